"""Finds the sides that the problem itself decides. A barrier would have no room inside them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.kernels.barrier import OF_VALUES
from aotd.model.prepared import SYMBOLIC_LOCK, Model
from aotd.problem import Constraint, Problem, parameter_rows, row_names
from aotd.status import Ending, Status

SOFTEN = (
    "No control can change that. Lift that side at stage 0, by giving it a row per stage. Or "
    "soften the constraint, with a control that takes up the excess at a price, as in the tutorial."
)


class Presolve(NamedTuple):
    settled: tuple[int, ...] = ()  # the path constraints that x₀ alone decides at stage 0
    violation: float = 0.0  # of those rows, which is within the tolerance
    claim: Ending | None = None  # if x₀ breaks one
    pinned: tuple[tuple[int, int], ...] = ()  # each side and state where an equality holds x_N

    def state(self) -> dict[str, Any]:
        return {"settled_rows": np.array(self.settled, int), "is_pinned": bool(self.pinned)}

    def as_stored(self, state: dict[str, Any]) -> "Presolve":
        """A solve must go on with the sides that it began with."""
        if "is_only_a_guess" in state:
            return self
        kept = self if len(state["settled_rows"]) else Presolve(claim=self.claim)
        return kept._replace(pinned=self.pinned if state["is_pinned"] else ())


def examine(problem: Problem, model: Model, tolerance: float) -> Presolve:
    return _first_stage(problem, model, tolerance)._replace(pinned=_pinned(problem, model))


def _pinned(problem: Problem, model: Model) -> tuple[tuple[int, int], ...]:
    """By a terminal equality that is linear in one state, as where a flight ends on the ground."""
    if not (problem.terminal_constraints and problem.x_bounds):
        return ()
    terminal, found = model.functions.terminal, []
    lower, upper = _sides(problem.terminal_constraints)
    with SYMBOLIC_LOCK:
        rows, states = terminal.jac_sparsity(0, 0).get_triplet()
    entries = zip(rows, states, strict=True)
    pairs = [(r, i) for r, i in entries if rows.count(r) == 1 and lower[r] == upper[r]]
    for side, bounds in enumerate(np.atleast_2d(each)[-1] for each in problem.x_bounds):
        if not (bounded := [(row, i) for row, i in pairs if np.isfinite(bounds[i])]):
            continue
        at_bounds = np.where(np.isfinite(bounds), bounds, problem.x0)
        try:
            values = terminal(at_bounds, parameter_rows(problem)[-1]).full().ravel()
        except RuntimeError:  # The model need not be defined there.
            continue
        found += [(row, side, i) for row, i in bounded if values[row] == lower[row]]
    if not found:
        return ()
    with SYMBOLIC_LOCK:
        is_curved = terminal.which_depends(terminal.name_in(0), terminal.name_out(), 2, True)
    return tuple((side, i) for row, side, i in found if not is_curved[row])


def _sides(constraints: Sequence[Constraint]) -> list[Floats]:
    """The lower and the upper ones, at the first stage that has them."""
    return [
        np.concatenate([np.atleast_2d(side)[0] for side in sides])
        for sides in zip(*((each.lower, each.upper) for each in constraints), strict=True)
    ]


def _first_stage(problem: Problem, model: Model, tolerance: float) -> Presolve:
    if not problem.path_constraints:
        return Presolve()
    path, nx, units = model.functions.path, problem.n_x, model.units
    rows, states = path.jac_sparsity(0, 0).get_triplet()
    movable = {row for row, state in zip(rows, states, strict=True) if state in problem.free_x0}
    movable |= set(path.jac_sparsity(0, 1).row())
    if not (settled := [row for row in range(path.numel_out(0)) if row not in movable]):
        return Presolve()

    point = np.zeros((2, model.sizes.width))
    point[:, model.sizes.state] = problem.x0 / units.primal[:nx]
    try:
        with np.errstate(all="ignore"):
            found = model.second_order(point, parameter_rows(problem)[:2], False)
    except RuntimeError:  # The solve itself will meet this, or start from another control.
        return Presolve()
    (places, columns), terms = model.patterns.row_index, np.abs(found.values[0])
    np.add.at(terms, places, np.abs(found.row_slopes[0] * point[0, nx + columns]))
    values, terms = ((each * units.rows[0])[settled] for each in (found.values[0], terms))
    if not np.isfinite(terms).all():
        return Presolve()
    lower, upper = _sides(problem.path_constraints)
    nearest = np.clip(values, lower[settled], upper[settled])
    excess = np.maximum(np.abs(values - nearest) - OF_VALUES * terms, 0)
    shares = excess / np.minimum(units.rows[0, settled], 1)  # Tiny data get a tiny tolerance.
    if np.linalg.norm(shares) <= tolerance:
        return Presolve(tuple(settled), float(np.linalg.norm(excess)))
    worst = int(shares.argmax())
    seen = (
        f"x0 breaks {row_names(problem, 'path_constraints')[settled[worst]]}, at stage 0: its "
        f"value is {values[worst]:.10g}, and its side is {nearest[worst]:.10g}."
    )
    return Presolve(claim=Ending(Status.INFEASIBLE, seen, SOFTEN))
