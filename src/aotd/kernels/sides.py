"""Keeps variables and slacks between their sides, and their multipliers positive.

A stage has m rows: its bounded variables, then its constraints. A row of `bounds` holds their lower
sides, then their upper ones. A row of `duals` holds the multipliers z of those sides, then a slack
per constraint. A fixed row has no slack, and its multiplier stands in for the upper z. So every
row's multiplier is y = z_upper − z_lower.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import strict_kernel

PUSH = 1e-2  # how far inside its bounds a cold start lies
MOST_DEVIATION = 1e10  # of a complementarity product from μ
NARROWEST = 1e-8  # In a narrower range, the barrier's curvature would drown the model's.
# The barrier stands this far beyond a bound, which the iterate still never reaches. So it has a
# minimum even where the dynamics pin a state to its bound.
MARGIN = 1e-13


class Stages(NamedTuple):
    """Consecutive stages, and what they are held to."""

    point: Floats
    duals: Floats
    bounds: Floats  # a row per stage or, if `is_uniform`, for the first, the middle and the last
    is_uniform: bool
    first: int
    horizon: int
    columns: Integers  # of `point`, for the bounded variables


@strict_kernel
def bounds_row(stages: Stages, k: int) -> Any:
    if not stages.is_uniform:
        return np.uintp(k)
    stage = stages.first + np.intp(k)
    return np.uintp(0 if stage == 0 else 2 if stage == stages.horizon else 1)


@strict_kernel
def is_fixed(lower: float, upper: float) -> bool:
    """Such a row is solved as an equality, at the side that its multiplier points to."""
    return upper - lower <= NARROWEST + MARGIN * min(abs(lower), 1e19)


@strict_kernel
def margins(lower: float, upper: float, is_bound: bool) -> tuple[float, float]:
    """Nothing pins a slack, so its margin only has to outweigh rounding error."""
    room = min(1.0, upper - lower) if is_bound else 0.0
    return MARGIN * (min(abs(lower), 1e19) + room), MARGIN * (min(abs(upper), 1e19) + room)


@strict_kernel
def distances(value: float, lower: float, upper: float, is_bound: bool) -> tuple[float, float]:
    below, above = margins(lower, upper, is_bound)
    return value - lower + below, upper - value + above


@strict_kernel
def _inside(value: float, lower: float, upper: float) -> float:
    floor = lower + (3e-16 * min(abs(lower), 1e19) + 1e-24)
    ceiling = upper - (3e-16 * min(abs(upper), 1e19) + 1e-24)
    return floor if value < floor else ceiling if value > ceiling else value


@strict_kernel
def _push_size(bound: float) -> float:
    """A large bound may only tell where the origin is."""
    return max(1.0, abs(bound)) if abs(bound) < 200 else max(1.0, 1e-7 * min(abs(bound), 1e19))


@strict_kernel
def centre(
    stages: Stages, values: Floats, rows: tuple[int, int], barrier: float, is_warm: bool
) -> None:
    """Move these rows inside their bounds, and give them multipliers; if warm, near their own."""
    point, duals, bounds, columns = stages.point, stages.duals, stages.bounds, stages.columns
    m, bounded = bounds.shape[1] // 2, len(columns)
    for k in range(len(point)):
        at = bounds_row(stages, k)
        for r in range(*rows):
            lower, upper = bounds[at, r], bounds[at, m + r]
            value = point[k, columns[r]] if r < bounded else values[k, r - bounded]
            y = duals[k, m + r] - duals[k, r] if is_warm else 0.0
            z_lower, z_upper = max(-y, 0.0), max(y, 0.0)
            if is_fixed(lower, upper):
                value, z_lower, z_upper = min(max(value, lower), upper), 0.0, y
            elif upper - lower < PUSH and not is_warm:  # Off its middle, no step could be long.
                value = (lower + upper) / 2
                z_lower = z_upper = barrier / (upper - value)
            else:
                below = PUSH * min(_push_size(lower), upper - lower)
                above = PUSH * min(_push_size(upper), upper - lower)
                if is_warm:
                    below = min(below, barrier / max(z_lower, math.sqrt(barrier)))
                    above = min(above, barrier / max(z_upper, math.sqrt(barrier)))
                value = _inside(min(max(value, lower + below), upper - above), lower, upper)
                below, above = distances(value, lower, upper, r < bounded)
                if is_warm:
                    z_lower = max(z_lower * (lower > -np.inf), barrier / below)
                    z_upper = max(z_upper * (upper < np.inf), barrier / above)
                else:
                    z_lower, z_upper = min(1.0, 100 / below), min(1.0, 100 / above)
            duals[k, r], duals[k, m + r] = z_lower, z_upper
            if r < bounded:
                point[k, columns[r]] = value
            else:
                duals[k, 2 * m + r - bounded] = value


@strict_kernel
def forget_equalities(stages: Stages) -> None:
    """Set their multipliers to zero."""
    duals, bounds, m = stages.duals, stages.bounds, stages.bounds.shape[1] // 2
    for k in range(len(duals)):
        at = bounds_row(stages, k)
        for r in range(m):
            if is_fixed(bounds[at, r], bounds[at, m + r]):
                duals[k, r] = duals[k, m + r] = 0.0


@strict_kernel
def restart_multipliers(stages: Stages, barrier: float, most: float) -> None:
    """Each side's becomes μ over its distance, up to `most`."""
    point, duals, bounds, columns = stages.point, stages.duals, stages.bounds, stages.columns
    m, bounded = bounds.shape[1] // 2, len(columns)
    for k in range(len(point)):
        at = bounds_row(stages, k)
        for r in range(m):
            lower, upper = bounds[at, r], bounds[at, m + r]
            if not is_fixed(lower, upper):
                value = point[k, columns[r]] if r < bounded else duals[k, 2 * m + r - bounded]
                below, above = distances(value, lower, upper, r < bounded)
                duals[k, r] = min(barrier / below, most)
                duals[k, m + r] = min(barrier / above, most)


@strict_kernel
def _elastic_cost(value: float, slack: float, lower: float, upper: float, barrier: float) -> float:
    below, above = distances(slack, lower, upper, False)
    product = (below if below < np.inf else 1.0) * (above if above < np.inf else 1.0)
    return (value - slack) ** 2 / 2 - barrier * math.log(product)


@strict_kernel
def settle_slacks(stages: Stages, values: Floats, barrier: float) -> None:
    """Move each to where ½ miss² and the barrier of its nearer side are least, if that gains."""
    duals, bounds, bounded = stages.duals, stages.bounds, len(stages.columns)
    m = bounds.shape[1] // 2
    for k in range(len(duals)):
        at = bounds_row(stages, k)
        for r in range(bounded, m):
            lower, upper, value = bounds[at, r], bounds[at, m + r], values[k, r - bounded]
            room = min(value - lower, upper - value)
            if is_fixed(lower, upper) or not room < np.inf:
                continue
            inward = 2 * barrier / (abs(room) + math.sqrt(room**2 + 4 * barrier))
            inward *= 1 if value - lower < upper - value else -1
            slack = _inside(min(max(value, lower), upper) + inward, lower, upper)
            before = _elastic_cost(value, duals[k, 2 * m + r - bounded], lower, upper, barrier)
            if _elastic_cost(value, slack, lower, upper, barrier) < before:
                below, above = distances(slack, lower, upper, False)
                duals[k, r], duals[k, m + r] = barrier / below, barrier / above
                duals[k, 2 * m + r - bounded] = slack


@strict_kernel
def _kept_near(z: float, distance: float, barrier: float) -> float:
    if z * distance < barrier / MOST_DEVIATION:
        return barrier / (MOST_DEVIATION * distance)
    return MOST_DEVIATION * barrier / distance if z * distance > MOST_DEVIATION * barrier else z


@strict_kernel
def move(
    stages: Stages,
    direction: Floats,
    dual_direction: Floats,
    lengths: tuple[float, ...],
    barrier: float,
    point: Floats,
    duals: Floats,
) -> None:
    """Write the stages after a primal-dual step to `point` and `duals`, which may be theirs."""
    bounds, columns, (primal, dual) = stages.bounds, stages.columns, lengths
    m, bounded, old = bounds.shape[1] // 2, len(columns), stages.duals
    for entry in range(np.uintp(point.size)):
        point.flat[entry] = stages.point.flat[entry] + primal * direction.flat[entry]
    for k in range(len(point)):
        at = bounds_row(stages, k)
        for r in range(m):
            lower, upper, slack = bounds[at, r], bounds[at, m + r], np.uintp(2 * m + r - bounded)
            length = primal if is_fixed(lower, upper) else dual
            z_lower = old[k, r] + length * dual_direction[k, r]
            z_upper = old[k, m + r] + length * dual_direction[k, m + r]
            value = point[k, columns[r]] if r < bounded else old[k, slack]
            if r >= bounded:
                value += primal * dual_direction[k, slack]
            if not is_fixed(lower, upper) and (lower > -np.inf or upper < np.inf):
                value = _inside(value, lower, upper)
                below, above = distances(value, lower, upper, r < bounded)
                z_lower = _kept_near(z_lower, below, barrier) if lower > -np.inf else 0.0
                z_upper = _kept_near(z_upper, above, barrier) if upper < np.inf else 0.0
            duals[k, r], duals[k, m + r] = z_lower, z_upper
            if r < bounded:
                point[k, columns[r]] = value
            else:
                duals[k, slack] = value
