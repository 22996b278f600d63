"""Bounds, slacks and their multipliers, eliminated stage by stage.

A stage has m rows: its bounded variables, then its constraints. A row of `limits` holds their lower
sides, then their upper ones. A row of `duals` holds the multipliers z of those sides, then a slack
per constraint. An equality has no slack, and its multiplier stands in for the upper z. So every
row's multiplier is y = z_upper − z_lower.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import kernel, strict_kernel

REGULARISATION = 1e-8  # δ
PUSH = 1e-2  # how far inside its bounds a cold start lies
DRIFT = 1e-5  # times μ: a pull on variables with one bound, which the barrier would push for ever
MOST_DEVIATION = 1e10  # of a complementarity product from μ
# The barrier stands this far beyond a bound, which the iterate still never reaches. So it has a
# minimum even where the dynamics pin a state to its bound.
MARGIN = 1e-13


class Stages(NamedTuple):
    """Consecutive stages, and what they are held to."""

    point: Floats
    duals: Floats
    limits: Floats  # a row per stage or, if `is_uniform`, for the first, the middle and the last
    is_uniform: bool
    first: int
    horizon: int
    columns: Integers  # of `point`, for the bounded variables


@strict_kernel
def _limits_row(stages: Stages, k: int) -> Any:
    if not stages.is_uniform:
        return np.uintp(k)
    return np.uintp(0 if stages.first + k == 0 else 2 if stages.first + k == stages.horizon else 1)


@strict_kernel
def _margins(lower: float, upper: float) -> tuple[float, float]:
    room = min(1.0, upper - lower)
    return MARGIN * (min(abs(lower), 1e19) + room), MARGIN * (min(abs(upper), 1e19) + room)


@strict_kernel
def _distances(value: float, lower: float, upper: float) -> tuple[float, float]:
    below, above = _margins(lower, upper)
    return value - lower + below, upper - value + above


@strict_kernel
def _inside(value: float, lower: float, upper: float) -> float:
    below, above = _margins(lower, upper)
    floor, ceiling = lower + 3e-3 * below, upper - 3e-3 * above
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
    point, duals, limits, columns = stages.point, stages.duals, stages.limits, stages.columns
    m, bounded = limits.shape[1] // 2, len(columns)
    for k in range(len(point)):
        at = _limits_row(stages, k)
        for r in range(*rows):
            lower, upper = limits[at, r], limits[at, m + r]
            value = point[k, columns[r]] if r < bounded else values[k, r - bounded]
            y = duals[k, m + r] - duals[k, r] if is_warm else 0.0
            z_lower, z_upper = max(-y, 0.0), max(y, 0.0)
            if lower == upper:
                value, z_lower, z_upper = lower, 0.0, y
            else:
                below = PUSH * min(_push_size(lower), upper - lower)
                above = PUSH * min(_push_size(upper), upper - lower)
                if is_warm:
                    below = min(below, barrier / max(z_lower, math.sqrt(barrier)))
                    above = min(above, barrier / max(z_upper, math.sqrt(barrier)))
                value = _inside(min(max(value, lower + below), upper - above), lower, upper)
                below, above = _distances(value, lower, upper)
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
    limits, columns, (primal, dual) = stages.limits, stages.columns, lengths
    m, bounded, old = limits.shape[1] // 2, len(columns), stages.duals
    for k in range(len(point)):
        at = _limits_row(stages, k)
        for j in range(point.shape[1]):
            point[k, j] = stages.point[k, j] + primal * direction[k, j]
        for r in range(m):
            lower, upper, slack = limits[at, r], limits[at, m + r], np.uintp(2 * m + r - bounded)
            length = primal if lower == upper else dual
            z_lower = old[k, r] + length * dual_direction[k, r]
            z_upper = old[k, m + r] + length * dual_direction[k, m + r]
            value = point[k, columns[r]] if r < bounded else old[k, slack]
            if r >= bounded:
                value += primal * dual_direction[k, slack]
            if lower != upper and (lower > -np.inf or upper < np.inf):
                value = _inside(value, lower, upper)
                below, above = _distances(value, lower, upper)
                z_lower = _kept_near(z_lower, below, barrier) if lower > -np.inf else 0.0
                z_upper = _kept_near(z_upper, above, barrier) if upper < np.inf else 0.0
            duals[k, r], duals[k, m + r] = z_lower, z_upper
            if r < bounded:
                point[k, columns[r]] = value
            else:
                duals[k, slack] = value


@kernel
def measure(
    stages: Stages, values: Floats, gradient: Floats, units: Floats, row_units: Floats, nx: int
) -> tuple[float, ...]:
    """The fields of `InteriorPoint` after the cost. Adds the bounds' terms to the gradient."""
    point, duals, limits, columns = stages.point, stages.duals, stages.limits, stages.columns
    m, bounded = limits.shape[1] // 2, len(columns)
    logarithms = theta = squares = user_squares = gap = sides = multipliers = 0.0
    product, max_product, min_product = 1.0, 0.0, np.inf
    max_violation = max_infeasibility = max_stationarity = 0.0

    for k in range(len(values)):
        at, end = _limits_row(stages, k), int(stages.first + k == stages.horizon)
        for r in range(m):
            lower, upper = limits[at, r], limits[at, m + r]
            if lower == -np.inf and upper == np.inf:
                continue
            y = duals[k, m + r] - duals[k, r]
            if r < bounded:
                value = slack = point[k, columns[r]]
                gradient[k, columns[r]] += y
            else:
                value, slack = values[k, r - bounded], duals[k, 2 * m + r - bounded]
            if r >= bounded or lower == upper:
                miss = abs(value - (lower if lower == upper else slack))
                violation = max(lower - value, value - upper, 0.0)
                theta, max_infeasibility = theta + miss, max(max_infeasibility, miss)
                squares += violation**2
                user_squares += (violation * row_units[end, r]) ** 2
                max_violation = max(max_violation, violation * row_units[end, r])
            multipliers += abs(y)
            if lower == upper:
                continue
            if y != 0:
                gap += abs(y * (value - (upper if y > 0 else lower)))
            below, above = _distances(slack, lower, upper)
            for distance, z in ((below, duals[k, r]), (above, duals[k, m + r])):
                if distance < np.inf:
                    sides, product = sides + 1, product * distance
                    max_product = max(max_product, z * distance)
                    min_product = min(min_product, z * distance)
            if r < bounded and upper - lower == np.inf:
                logarithms -= DRIFT * min(below, above)
            if not 1e-100 < product < 1e100:  # One logarithm serves many distances.
                logarithms, product = logarithms + math.log(product), 1.0

    for k in range(len(gradient)):
        for j in range(gradient.shape[1]):
            entry = abs(gradient[k, j])
            squares += entry**2
            user_squares += (entry * units[j]) ** 2
            if j < nx:
                theta, max_infeasibility = theta + entry, max(max_infeasibility, entry)
                max_violation = max(max_violation, entry * units[j])
                multipliers += abs(point[k, j]) * (k < len(values))
            else:
                max_stationarity = max(max_stationarity, entry)
    sums = -logarithms - math.log(product), theta, squares, user_squares, gap, sides, multipliers
    return sums + (max_violation, max_infeasibility, max_stationarity, max_product, -min_product)


@kernel
def condense(
    stages: Stages,
    values: Floats,
    barrier: float,
    diagonal: Integers,
    hessian: Floats,
    gradient: Floats,
    weights: Floats,
    offsets: Floats,
) -> None:
    """A row's multiplier changes by weight · (the row's change) + offset. Find those.

    The bounded variables' share goes straight into the system; `diagonal` is their Hessian entries.
    """
    point, duals, limits, columns = stages.point, stages.duals, stages.limits, stages.columns
    m, bounded = limits.shape[1] // 2, len(columns)
    for k in range(len(values)):
        at = _limits_row(stages, k)
        for r in range(m):
            lower, upper, y = limits[at, r], limits[at, m + r], duals[k, m + r] - duals[k, r]
            value = point[k, columns[r]] if r < bounded else values[k, r - bounded]
            weight = offset = 0.0
            if lower == upper:
                weight, offset = 1 / REGULARISATION, (value - lower) / REGULARISATION
            elif lower > -np.inf or upper < np.inf:
                slack = value if r < bounded else duals[k, 2 * m + r - bounded]
                below, above = _distances(slack, lower, upper)
                below, above = 1 / below, 1 / above
                weight = duals[k, r] * below + duals[k, m + r] * above  # Σ
                offset = barrier * (above - below) - y
                if r >= bounded:
                    softening = 1 / (1 + REGULARISATION * weight)
                    offset = softening * (weight * (value - slack) + offset)
                    weight *= softening
                elif upper - lower == np.inf:
                    offset += DRIFT * barrier * (1 if upper == np.inf else -1)
            weights[k, r], offsets[k, r] = weight, offset
            if r < bounded:
                hessian[k, diagonal[r]] += weight
                gradient[k, columns[r]] += y + offset


@kernel
def add_rows(
    slopes: Floats,
    index: Integers,
    pairs: Integers,
    weights: Floats,
    offsets: Floats,
    hessian: Floats,
    gradient: Floats,
) -> None:
    """Add CᵀWC and Cᵀ offsets. `index` holds each entry's row and its column of the gradient, and
    `pairs` two entries of one row and their place in the Hessian."""
    for k in range(len(slopes)):
        for entry in range(slopes.shape[1]):
            gradient[k, index[1, entry]] += slopes[k, entry] * offsets[k, index[0, entry]]
        for pair in range(len(pairs)):
            a, b = pairs[pair, 0], pairs[pair, 1]
            hessian[k, pairs[pair, 2]] += weights[k, index[0, a]] * slopes[k, a] * slopes[k, b]


@kernel
def row_changes(
    slopes: Floats, index: Integers, columns: Integers, step: Floats, changes: Floats
) -> None:
    for k in range(len(slopes)):
        for r in range(changes.shape[1]):
            changes[k, r] = step[k, columns[r]] if r < len(columns) else 0.0
        for entry in range(slopes.shape[1]):
            changes[k, index[0, entry]] += slopes[k, entry] * step[k, index[1, entry]]


@kernel
def equalities(
    weights: Floats, offsets: Floats, changes: Floats, stages: int, more: Floats
) -> tuple[float, float]:
    """Their violation over the first stages, before and after a step; and offsets for the rest."""
    before = after = 0.0
    for k in range(len(weights)):
        for r in range(weights.shape[1]):
            more[k, r] = 0.0
            if weights[k, r] == 1 / REGULARISATION and k < stages:
                more[k, r] = changes[k, r] / REGULARISATION + offsets[k, r]
                before, after = before + offsets[k, r] ** 2, after + more[k, r] ** 2
    return REGULARISATION * math.sqrt(before), REGULARISATION * math.sqrt(after)


@kernel
def recover(
    stages: Stages,
    changes: Floats,
    weights: Floats,
    offsets: Floats,
    barrier: float,
    dual_direction: Floats,
) -> tuple[float, float, float]:
    """Write the steps of the slacks and multipliers. Returns the barrier's slope, and the largest
    share of its distance from zero that a full step takes from a distance, or a multiplier."""
    point, duals, limits, columns = stages.point, stages.duals, stages.limits, stages.columns
    m, bounded = limits.shape[1] // 2, len(columns)
    slope = primal_share = dual_share = 0.0
    for k in range(len(changes)):
        at = _limits_row(stages, k)
        for r in range(m):
            lower, upper = limits[at, r], limits[at, m + r]
            z_lower, z_upper, step = duals[k, r], duals[k, m + r], changes[k, r]
            change = weights[k, r] * step + offsets[k, r]  # of y
            lower_change, upper_change = 0.0, change
            if lower != upper and (lower > -np.inf or upper < np.inf):
                slack = point[k, columns[r]] if r < bounded else duals[k, 2 * m + r - bounded]
                below, above = _distances(slack, lower, upper)
                below, above = 1 / below, 1 / above
                pull = barrier * (above - below)
                if r >= bounded:
                    step = (change + z_upper - z_lower - pull) / (z_lower * below + z_upper * above)
                elif upper - lower == np.inf:
                    pull += DRIFT * barrier * (1 if upper == np.inf else -1)
                lower_change = (barrier - z_lower * step) * below - z_lower
                upper_change = (barrier + z_upper * step) * above - z_upper
                slope += pull * step
                primal_share = max(primal_share, -step * below, step * above)
                if -lower_change > dual_share * z_lower:
                    dual_share = -lower_change / z_lower
                if -upper_change > dual_share * z_upper:
                    dual_share = -upper_change / z_upper
            else:
                step = 0.0
            dual_direction[k, r], dual_direction[k, m + r] = lower_change, upper_change
            if r >= bounded:
                dual_direction[k, 2 * m + r - bounded] = step
    return slope, primal_share, dual_share


@kernel
def constraint_multipliers(duals: Floats, rows: int, y: Floats) -> None:
    bounded = rows - y.shape[1]
    for k in range(len(y)):
        for r in range(y.shape[1]):
            y[k, r] = duals[k, rows + bounded + r] - duals[k, bounded + r]
