"""Other ways to state a convex problem. None changes its answer."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from aotd import Status
from benchmarks.problems.convex import BALL, PLANE, ROWS, Case, Statement, random_case

Restatement = Callable[[Generator, Case, Statement], Statement]
STATUSES = Status.CONVERGED, Status.CONVERGED, Status.CONVERGED, Status.INFEASIBLE, Status.UNBOUNDED


def lifted_sides(rng: Generator, case: Case, s: Statement) -> Statement:
    """Sides that the answer does not need become huge, at most stages."""
    (nx, nz), is_lifted = s.F.shape, (case.y == 0) & (rng.random((len(s.q), 1)) < 0.8)
    is_lifted[:, nx:nz] = is_lifted[-1] = False
    lower = np.where(is_lifted & np.isfinite(s.lower), -1e8, s.lower)
    return s._replace(lower=lower, upper=np.where(is_lifted & np.isfinite(s.upper), 1e8, s.upper))


def narrow_bounds(rng: Generator, case: Case, s: Statement) -> Statement:
    nx, upper = len(s.F), s.upper.copy()
    stages = np.flatnonzero(case.y[:, nx] < 0)[:3]
    upper[stages, nx] = s.lower[stages, nx] + 10 ** rng.uniform(-15, -6, len(stages))
    return s._replace(upper=upper)


def price_spike(rng: Generator, case: Case, s: Statement) -> Statement:
    """At one stage, a control that is on its bound is pressed far harder against it."""
    nx, q = len(s.F), s.q.copy()
    stages = rng.permutation(np.flatnonzero(case.y[:, nx]))[:1]
    q[stages, nx] -= 10 ** rng.uniform(6, 10) * np.sign(case.y[stages, nx])
    return s._replace(q=q)


def bound_as_row(rng: Generator, case: Case, s: Statement) -> Statement:
    (nx, nz), C, lower, upper = s.F.shape, s.C.copy(), s.lower.copy(), s.upper.copy()
    C[:-1, PLANE + 1, nx] = 1
    for side, absent in ((lower, -np.inf), (upper, np.inf)):
        side[:-1, nz + PLANE + 1], side[:, nx] = side[:-1, nx], absent
    return s._replace(C=C, lower=lower, upper=upper)


def repeated_row(rng: Generator, case: Case, s: Statement) -> Statement:
    nz, C, lower, upper = s.F.shape[1], s.C.copy(), s.lower.copy(), s.upper.copy()
    C[:, -1], lower[:, -1], upper[:, -1] = C[:, PLANE], lower[:, nz + PLANE], upper[:, nz + PLANE]
    return s._replace(C=C, lower=lower, upper=upper)


def other_units(rng: Generator, case: Case, s: Statement) -> Statement:
    nx, units = len(s.F), 10 ** rng.uniform(-4, 4, len(s.units))
    matrices = units[:nx, None] * s.F / units, s.L / units, s.D / units, s.C / units, s.q / units
    sides = (side * np.pad(units, (0, ROWS), constant_values=1) for side in (s.lower, s.upper))
    return Statement(*matrices, *sides, s.w0 * units[:nx], s.origin, units)


def scaled_rows(rng: Generator, case: Case, s: Statement) -> Statement:
    factors = rng.choice([1e-6, 1e6], ROWS)
    padded = np.append(np.ones(len(s.units)), factors)
    matrices = {"C": s.C * factors[:, None], "D": s.D * factors[BALL] ** 0.5}
    return s._replace(**matrices, lower=s.lower * padded, upper=s.upper * padded)


def scaled_cost(rng: Generator, case: Case, s: Statement) -> Statement:
    factor = rng.choice([1e-8, 1e8])
    return s._replace(L=s.L * factor**0.5, q=s.q * factor)


def offset_states(rng: Generator, case: Case, s: Statement) -> Statement:
    is_state = np.arange(len(s.units)) < len(s.F)
    return s._replace(origin=rng.choice([300, 5e5]) * is_state * s.units)


def far_bounds(rng: Generator, case: Case, s: Statement) -> Statement:
    """±3e12 stands for no bound, unless that would bound the cost."""
    far = np.inf if case.status is Status.UNBOUNDED else 3e12
    return s._replace(lower=np.maximum(s.lower, -far), upper=np.minimum(s.upper, far))


def added_constant(rng: Generator, case: Case, s: Statement) -> Statement:
    return s._replace(constant=1e9)


# In the order in which they apply.
RESTATEMENTS: tuple[Restatement, ...] = (
    *(lifted_sides, narrow_bounds, price_spike, bound_as_row, repeated_row, other_units),
    *(scaled_rows, scaled_cost, offset_states, far_bounds, added_constant),
)
CHOICES = [chosen for count in range(3) for chosen in itertools.combinations(RESTATEMENTS, count)]


def restated_case(seed: int) -> tuple[Case, Statement, list[str]]:
    """Consecutive seeds go through every status with no, each and each pair of restatements."""
    rng, chosen = np.random.default_rng(seed), CHOICES[seed % len(CHOICES)]
    case = random_case(rng, STATUSES[seed % len(STATUSES)])
    statement = case.statement
    for restate in chosen:
        statement = restate(rng, case, statement)
        if (
            restate is lifted_sides
        ):  # A linear program may now have further points at its best cost.
            case = case._replace(statement=statement)
    return case, statement, [restate.__name__ for restate in chosen]
