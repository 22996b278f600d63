"""What a verdict rests on, measured one core at a time by the worker that holds it."""

import functools
from typing import Any

import numpy as np

from aotd.base.arrays import Blocks, Floats, Structure
from aotd.kernels import barrier
from aotd.kernels.barrier import OF_VALUES
from aotd.local.system import cut, product
from aotd.stages.iterate import Iterate, Sides
from aotd.stages.segment import Segment
from aotd.stages.sums import Leftovers, Ray

# For rounding error, a residual may keep OF_VALUES of |g| + |J||z| in a violation or a distance,
# and of |H||z| in ∇L.
OF_FORCES = 1e-9  # It may keep this share of |∇f| + |J|ᵀ|y| in ∇L.
GROSS = 1e6  # times the allowance
RAY_STEPS = 1e4
CANCELLED = 1e-6  # of its terms: a row that changes less along a ray stays where it is
HUGE = 2.0**21  # in the solver's units, which keep any offset below this


def leftovers(iterate: Iterate, segment: Segment, next_knot: int) -> Leftovers:
    """Of the core from the first of these stages to `next_knot`, given with the stage after that.

    A change of units multiplies a residual and its allowance alike, so ours leave no trace.
    """
    found, nx = iterate.second_order(segment, next_knot), iterate.sizes.states
    blocks, count = cut(found.blocks), len(found.values)
    point, residuals = segment.point[:count], found.gradient[:count]
    own = slice(count - (next_knot < iterate.horizon))

    sides = iterate.sides(segment, found.values)
    residuals[:, sides.columns] += sides.y[:, : len(sides.columns)]
    is_primal = np.arange(iterate.sizes.width) >= nx
    cost_slopes = residuals - product(blocks, point * ~is_primal)
    cost_slopes -= _pulls(sides, found.row_slopes, sides.y, point)
    forces = _pulls(sides, np.abs(found.row_slopes), np.abs(sides.y), point)
    terms = np.abs(sides.values) + _changes(sides, np.abs(found.row_slopes), np.abs(point))

    allowances = product(
        _absolute(blocks), np.abs(point) * np.where(is_primal, OF_VALUES, OF_FORCES)
    )
    allowances += OF_FORCES * (forces + np.abs(cost_slopes)) * is_primal
    units, misses = iterate.model.units, np.abs(residuals)
    violations = np.abs(sides.values - np.clip(sides.values, sides.lower, sides.upper))

    def violation(factor: float) -> float:
        defects = misses[:, :nx] - factor * allowances[:, :nx]
        outside = (violations - factor * OF_VALUES * terms)[own]
        return _squares(defects, units.gradient[:nx]) + _squares(outside, sides.units[own])

    has_product = (sides.y != 0) & (sides.lower != sides.upper)
    distances = np.abs(sides.values - np.where(sides.y > 0, sides.upper, sides.lower))
    products = np.where(has_product, np.abs(sides.y) * (distances - OF_VALUES * terms), 0)
    return Leftovers(
        violation(1),
        violation(GROSS),
        _squares((misses - allowances)[own, nx:], units.gradient[nx:]),
        units.cost * float(products[own].max(initial=0)),
    )


def ray(iterate: Iterate, segment: Segment, next_knot: int, is_outward: bool) -> Ray:
    """Of a core, given as for `leftovers`. It follows the last step, or else the huge entries.

    Each row is judged against its own terms, so that no choice of units can hide a side.
    """
    nx, core = iterate.sizes.states, segment.part(segment.first, next_knot + 1)
    here = iterate.first_order(core)
    sides = iterate.sides(core, here.values)
    step = _outward(core.point, sides) if is_outward else core.direction.copy()
    step[:, :nx] = 0
    there = iterate.first_order(far := core._replace(point=core.point + RAY_STEPS * step))
    moves = (iterate.sides(far, there.values).values - sides.values) / RAY_STEPS
    defects = (there.gradient - here.gradient)[:, :nx] / RAY_STEPS
    rise = np.sum(there.costs - here.costs) / RAY_STEPS + np.sum(sides.y * moves)
    rise += np.sum(core.point[:, :nx] * defects)

    found = iterate.second_order(segment, next_knot)
    slopes = found.row_slopes[: len(moves)]
    rates, terms = _changes(sides, slopes, step), _changes(sides, np.abs(slopes), np.abs(step))
    obstacles = sum(
        np.sum(_has_side_ahead(sides, change) & ~(np.abs(change) <= share * terms))
        for change, share in ((rates, CANCELLED), (moves, RAY_STEPS * CANCELLED))
    )
    if is_outward:  # Unlike a Newton step, this direction need not keep to the dynamics.
        terms = product(_absolute(cut(found.blocks)), np.abs(step))[:, :nx]
        obstacles += np.sum(~(np.abs(defects) <= CANCELLED * terms))
    return Ray(float(rise), float(np.abs(step).max()), int(obstacles))


def check_finite(iterate: Iterate, segment: Segment, next_knot: int) -> None:
    """End the solve if the model is not finite in this core, naming the first such stage."""
    gradient, values, costs = iterate.first_order(
        core := segment.part(segment.first, next_knot + 1)
    )
    by_stage = np.roll(gradient.ravel(), -iterate.sizes.states).reshape(gradient.shape)
    iterate.require_finite(core, by_stage, values, costs)


def _outward(point: Floats, sides: Sides) -> Floats:
    """The huge entries that have no bound further out."""
    step, count = point * (np.abs(point) > HUGE), len(sides.values)
    step[:count, sides.columns] *= ~_has_side_ahead(sides, sides.values)[:, : len(sides.columns)]
    return step


def _has_side_ahead(sides: Sides, changes: Floats) -> Any:
    return np.isfinite(np.where(changes > 0, sides.upper, sides.lower))


def _changes(sides: Sides, row_slopes: Floats, step: Floats) -> Floats:
    """Of whatever has sides."""
    found = np.empty((len(row_slopes), sides.values.shape[1]))
    if found.size:
        barrier.row_changes(row_slopes, sides.row_index, sides.columns, step, found)
    return found


def _pulls(sides: Sides, row_slopes: Floats, y: Floats, point: Floats) -> Floats:
    """What these multipliers of the sides add to ∇L."""
    found = np.zeros_like(point)
    found[:, sides.columns] = y[:, : len(sides.columns)]
    if row_slopes.size:
        barrier.add_rows(row_slopes, sides.row_index, sides.columns[:0], y, y, y, found)
    return found


def _squares(excess: Floats, units: Floats) -> float:
    return float(np.sum((np.maximum(excess, 0) * units) ** 2))


def _absolute(blocks: Blocks) -> Blocks:
    """Those of |Γ|, in which [A B] has a minus sign."""
    return blocks._replace(
        jacobian=-np.abs(blocks.jacobian),
        jacobian_constant=_absolute_constant(Structure(blocks)),
        hessian=np.abs(blocks.hessian),
    )


@functools.lru_cache(maxsize=16)
def _absolute_constant(structure: Structure) -> Floats:
    return -np.abs(structure.arrays[1])
