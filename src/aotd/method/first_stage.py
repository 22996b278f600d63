"""Path constraints that x₀ alone decides at stage 0, since no control enters them."""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Workspace
from aotd.decomposition.evidence import OF_VALUES
from aotd.model.prepared import Model
from aotd.problem import Problem, parameter_rows, row_names
from aotd.status import Ending, Status

SOFTEN = (
    "No control can change that. Lift that side at stage 0, by giving it a row per stage. Or "
    "soften the constraint, with a control that takes up the excess at a price, as in the tutorial."
)


class FirstStage(NamedTuple):
    # A barrier would find no room inside such a row where x₀ lies on its side, so it is left out.
    settled: tuple[int, ...] = ()
    violation: float = 0.0  # of those rows, which is within the tolerance
    claim: Ending | None = None  # if x₀ breaks one


def examine(problem: Problem, model: Model, tolerance: float) -> FirstStage:
    if not problem.path_constraints:
        return FirstStage()
    path, nx, units = model.functions.path, problem.n_x, model.units
    rows, states = path.jac_sparsity(0, 0).get_triplet()
    movable = {row for row, state in zip(rows, states, strict=True) if state in problem.free_x0}
    movable |= set(path.jac_sparsity(0, 1).row())
    if not (settled := [row for row in range(path.numel_out(0)) if row not in movable]):
        return FirstStage()

    point = np.zeros((2, model.sizes.width))
    point[:, model.sizes.state] = problem.x0 / units.primal[:nx]
    try:
        with np.errstate(all="ignore"):
            found = model.second_order(point, parameter_rows(problem)[:2], False, Workspace())
    except RuntimeError:  # The solve itself will meet this, or start from another control.
        return FirstStage()
    (places, columns), terms = model.patterns.row_index, np.abs(found.values[0])
    np.add.at(terms, places, np.abs(found.row_slopes[0] * point[0, nx + columns]))
    values, terms = ((each * units.rows[0])[settled] for each in (found.values[0], terms))
    if not np.isfinite(terms).all():
        return FirstStage()
    lower, upper = (
        np.concatenate([np.atleast_2d(getattr(c, side))[0] for c in problem.path_constraints])
        for side in ("lower", "upper")
    )
    nearest = np.clip(values, lower[settled], upper[settled])
    excess = np.maximum(np.abs(values - nearest) - OF_VALUES * terms, 0)
    shares = excess / np.minimum(units.rows[0, settled], 1)  # Tiny data get a tiny tolerance.
    if np.linalg.norm(shares) <= tolerance:
        return FirstStage(tuple(settled), float(np.linalg.norm(excess)))
    worst = int(shares.argmax())
    seen = (
        f"x0 breaks {row_names(problem, 'path_constraints')[settled[worst]]}, at stage 0: its "
        f"value is {values[worst]:.10g}, and its side is {nearest[worst]:.10g}."
    )
    return FirstStage(claim=Ending(Status.INFEASIBLE, seen, SOFTEN))
