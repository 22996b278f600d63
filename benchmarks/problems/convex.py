"""Random convex problems whose answers are known by construction.

A solvable one is built around a trajectory and multipliers, with the prices that make them optimal.
An infeasible one asks for an end state just out of reach. An unbounded one has a free lunch.
"""

import functools
from typing import NamedTuple

import casadi as ca
import numpy as np

import aotd
from aotd import Status
from aotd.base.arrays import Floats

SHAPES, HORIZONS = ((2, 2), (3, 2), (4, 3)), (5, 20, 60)
BALL, PLANE, ROWS = 0, 1, 4  # Restatements use the other two rows.
ACCURACY = 1e-4  # of a right answer's cost and violation, in the units of its construction


class Statement(NamedTuple):
    """With w = (x, u) − origin, each stage has

        x⁺ = origin + F w,   cost = ½‖L w‖² + q·w,   rows = C w + (‖D w‖², 0, 0, 0).

    The last stage has no controls. Sides have a column per variable, and then per row.
    """

    F: Floats
    L: Floats
    D: Floats
    C: Floats  # by stage, as are the next three
    q: Floats
    lower: Floats
    upper: Floats
    w0: Floats
    origin: Floats
    units: Floats  # w over that of the construction
    constant: float = 0.0

    def problem(self) -> aotd.Problem:
        (nx, nz), stages = self.F.shape, len(self.q)
        shared = np.concatenate([a.ravel("F") for a in (self.F, self.L, self.D, self.origin)])
        own = self.C.transpose(0, 2, 1).reshape(stages, -1), self.q
        *model, path, terminal = functions(nx, nz)
        lower, upper = (side + np.pad(self.origin, (0, ROWS)) for side in (self.lower, self.upper))
        return aotd.Problem(
            *model,
            self.w0 + self.origin[:nx],
            stages - 1,
            np.hstack([np.tile([*shared, self.constant], (stages, 1)), *own]),
            x_bounds=(lower[:, :nx], upper[:, :nx]),
            u_bounds=(lower[:-1, nx:nz], upper[:-1, nx:nz]),
            path_constraints=aotd.Constraint(path, lower[:-1, nz:], upper[:-1, nz:]),
            terminal_constraints=aotd.Constraint(terminal, lower[-1, nz:], upper[-1, nz:]),
        )

    def values(self, w: Floats) -> Floats:
        """Of whatever has sides."""
        rows = np.einsum("kij,kj->ki", self.C, w)
        rows[:, BALL] += np.sum((w @ self.D.T) ** 2, axis=1)
        return np.hstack([w, rows])

    def cost(self, w: Floats) -> float:
        return float(np.sum((w @ self.L.T) ** 2) / 2 + np.sum(self.q * w))

    def violation(self, w: Floats) -> float:
        values, nx = self.values(w), len(self.F)
        defects = w[:, :nx] - np.vstack([self.w0, w[:-1] @ self.F.T])
        return max(abs(defects).max(), abs(values - np.clip(values, self.lower, self.upper)).max())


class Case(NamedTuple):
    status: Status
    statement: Statement
    w: Floats  # the optimum, if there is one
    y: Floats  # the multipliers of its sides

    def is_optimal(self, restated: Statement, x: Floats, u: Floats) -> bool:
        w = np.hstack([x, np.vstack([u, restated.origin[x.shape[1] :]])]) - restated.origin
        w, best = w / restated.units, self.statement.cost(self.w)
        error = abs(self.statement.cost(w) - best) / (1 + abs(best))
        return bool(error <= ACCURACY and self.statement.violation(w) <= ACCURACY)


@functools.cache
def functions(nx: int, nz: int) -> tuple[ca.Function, ...]:
    """All numbers are parameters, so that thousands of problems share their derivatives."""
    x, u, constant = ca.SX.sym("x", nx), ca.SX.sym("u", nz - nx), ca.SX.sym("constant")
    F, L, D, C = (ca.SX.sym("m", rows, nz) for rows in (nx, nz, nz, ROWS))
    origin, q = ca.SX.sym("origin", nz), ca.SX.sym("q", nz)
    p = ca.veccat(F, L, D, origin, constant, C, q)
    w, end = ca.vertcat(x, u) - origin, ca.vertcat(x - origin[:nx], ca.SX(nz - nx, 1))
    costs = [ca.sumsqr(L @ v) / 2 + ca.dot(q, v) for v in (w, end)]
    rows = [C @ v + ca.vertcat(ca.sumsqr(D @ v), ca.SX(ROWS - 1, 1)) for v in (w, end)]
    return (
        ca.Function("dynamics", [x, u, p], [origin[:nx] + F @ w]),
        ca.Function("stage_cost", [x, u, p], [costs[0]]),
        ca.Function("terminal_cost", [x, p], [costs[1] + constant]),
        ca.Function("path", [x, u, p], [rows[0]]),
        ca.Function("end", [x, p], [rows[1]]),
    )


def random_case(rng: np.random.Generator, status: Status) -> Case:
    (nx, nu), stages = SHAPES[rng.integers(len(SHAPES))], rng.choice(HORIZONS) + 1
    nz, is_linear = nx + nu, rng.random() < 0.4
    F, L, D, C = (rng.standard_normal((rows, nz)) for rows in (nx, nz, nz, ROWS))
    F[:, :nx] *= rng.uniform(0.5, 1) / np.abs(np.linalg.eigvals(F[:, :nx])).max()
    L, D, C = L / 2 * (not is_linear), D / 2 * (rng.random() < 0.5), np.tile(C, (stages, 1, 1))
    C[:, PLANE + 1 :] = 0
    lunch = np.zeros(nz)  # a direction that changes nothing but the prices' sum
    if status is Status.UNBOUNDED:
        lunch[-2:] = rng.choice([0, -1]), 1
        for matrix in (F, L, D, C):
            matrix[..., -1] = -lunch[-2] * matrix[..., -2]
    w0, nothing = rng.standard_normal(nx), np.zeros((stages, nz))
    statement = Statement(F, L, D, C, nothing, nothing, nothing, w0, np.zeros(nz), np.ones(nz))

    w, inner = (_rolled_out(statement, rng.uniform(-size, size, (stages, nu))) for size in (1, 0.3))
    across = w[-1] - inner[-1]
    C[-1, PLANE] -= across * (C[-1, PLANE] @ across) / (across @ across)  # Both end on this plane.
    lower, upper, y = _sides(rng, statement.values(w), statement.values(inner), nx, nz)
    is_kept = rng.random(nz + ROWS) < 0.5
    is_kept[nx:nz] |= is_linear or status is Status.INFEASIBLE
    is_kept[nx] = True
    is_kept[:nz] &= lunch == 0
    is_kept[nz + PLANE + 1 :] = False
    lower[:, ~is_kept], upper[:, ~is_kept], y[:, ~is_kept] = -np.inf, np.inf, 0
    if rng.random() < 0.5:
        at = -1, nz + PLANE
        lower[at] = upper[at] = statement.values(w)[at]
        y[at] = rng.standard_normal()

    statement = statement._replace(lower=lower, upper=upper, q=_prices(rng, statement, w, y))
    if status is Status.INFEASIBLE:
        lower[-1, nz + PLANE] = _reach(statement) + 10 ** rng.uniform(-2, 0)
        upper[-1, nz + PLANE] = rng.choice([np.inf, lower[-1, nz + PLANE]])
    if status is Status.UNBOUNDED:
        statement.q[:-1, -1] -= 1 + statement.q[:-1] @ lunch
        lower[:-1, nz - 1] = rng.choice([-np.inf, -1])
    return Case(status, statement, w, y)


def _rolled_out(statement: Statement, u: Floats) -> Floats:
    nx = len(statement.F)
    w = np.hstack([np.tile(statement.w0, (len(u), 1)), u])
    for k in range(len(u) - 1):
        w[k + 1, :nx] = statement.F @ w[k]
    w[-1, nx:] = 0
    return w


def _sides(
    rng: np.random.Generator, values: Floats, inner: Floats, nx: int, nz: int
) -> tuple[Floats, Floats, Floats]:
    """Sides that `inner` lies well within and that hold some of `values`, with multipliers."""
    lower = np.minimum(values, inner) - rng.uniform(0.1, 1, values.shape)
    upper = np.maximum(values, inner) + rng.uniform(0.1, 1, values.shape)
    chances = np.where(np.isin(range(nz + ROWS), range(nx, nz)), 0.5, 0.1)
    is_active = (rng.random(values.shape) < chances) & (np.abs(values - inner) > 0.05)
    y = is_active * np.sign(values - inner) * rng.uniform(0.1, 1, values.shape)
    y[:, nz + BALL] = np.maximum(y[:, nz + BALL], 0)
    lower, upper = np.where(y < 0, values, lower), np.where(y > 0, values, upper)
    lower[:, nz + BALL] = -np.inf
    return lower, upper, y


def _prices(rng: np.random.Generator, statement: Statement, w: Floats, y: Floats) -> Floats:
    """The q at which the Lagrangian's gradient vanishes, for random multipliers of the dynamics."""
    (F, L, D, C, *_), (nx, nz) = statement, statement.F.shape
    multipliers = rng.standard_normal((len(w), nx))
    gradient = w @ L.T @ L + y[:, :nz] + np.einsum("kij,ki->kj", C, y[:, nz:])
    gradient += 2 * y[:, [nz + BALL]] * (w @ D.T @ D)
    gradient[:, :nx] += multipliers
    gradient[:-1] -= multipliers[1:] @ F
    return -gradient


def _reach(statement: Statement) -> float:
    """The most that the controls' bounds allow the last stage's plane."""
    nx, nz = statement.F.shape
    weights, total = statement.C[-1, PLANE, :nx], 0.0
    for lower, upper in zip(statement.lower[-2::-1], statement.upper[-2::-1], strict=True):
        weights, gains = np.split(weights @ statement.F, [nx])
        total += gains @ np.where(gains > 0, upper[nx:nz], lower[nx:nz])
    return float(total + weights @ statement.w0)
