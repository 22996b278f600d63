"""Bounds, slacks and their multipliers, eliminated stage by stage. `sides` has their layout."""

import math

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.cores import BARRIER, Cores, entries, exact_sum, rows
from aotd.kernels.jit import kernel, strict_kernel
from aotd.kernels.sides import Stages, bounds_row, distances, is_fixed, margins

REGULARISATION = 1e-8  # δ, for a row whose slope is one
LEAST_SLOPE = 1e-8  # δ follows the slope this far
DRIFT = 1e-5  # times μ: a pull on variables with one bound, which the barrier would push for ever
OF_VALUES = 1e-12  # So small a share of a row's terms is rounding error.


@strict_kernel
def _stiffness(slope: float, y: float) -> float:
    """1/δ. A constant one would be too soft for a row in large units, or with a huge multiplier."""
    return max(1 / (REGULARISATION * min(max(slope, LEAST_SLOPE), 1.0) ** 2), 100 * abs(y))


@kernel
def measure(
    cores: Cores,
    stages: Stages,
    costs: Floats,
    values: Floats,
    gradient: Floats,
    units: tuple[Floats, Floats],
    nx: int,
    sums: Floats,
) -> None:
    """The fields of `InteriorPoint`, for each core. Adds the bounds' terms to the gradient."""
    for core in range(len(sums)):
        (start, stop), span = rows(cores, core), entries(cores, core, nx, gradient.shape[1])
        sums[core, 0] = exact_sum(costs[start:stop])
        found = _measure(stages, (start, stop), span, values, gradient, units[0], units[1], nx)
        for field in range(len(found)):
            sums[core, 1 + field] = found[field]


@kernel
def _measure(
    stages: Stages,
    own: tuple[int, int],
    span: tuple[int, int],
    values: Floats,
    gradient: Floats,
    units: Floats,
    row_units: Floats,
    nx: int,
) -> tuple[float, ...]:
    point, duals, bounds, columns = stages.point, stages.duals, stages.bounds, stages.columns
    m, bounded = bounds.shape[1] // 2, len(columns)
    logarithms = theta = misses = squares = user_squares = gap = sides = multipliers = 0.0
    product, max_product, min_product = 1.0, 0.0, np.inf
    max_violation = max_infeasibility = max_stationarity = max_gap = 0.0

    for k in range(np.uintp(own[0]), np.uintp(own[1])):
        at, end = bounds_row(stages, k), int(stages.first + np.intp(k) == stages.horizon)
        for r in range(m):
            lower, upper = bounds[at, r], bounds[at, m + r]
            if lower == -np.inf and upper == np.inf:
                continue
            y = duals[k, m + r] - duals[k, r]
            if r < bounded:
                value = slack = point[k, columns[r]]
                gradient[k, columns[r]] += y
            else:
                value, slack = values[k, r - bounded], duals[k, 2 * m + r - bounded]
            is_equality = is_fixed(lower, upper)
            if r >= bounded or is_equality:
                violation = max(lower - value, value - upper, 0.0)
                miss = abs(value - (min(max(value, lower), upper) if is_equality else slack))
                theta, max_infeasibility = theta + miss, max(max_infeasibility, miss)
                misses, squares = misses + miss**2, squares + violation**2
                user_squares += (violation * row_units[end, r]) ** 2
                max_violation = max(max_violation, violation * row_units[end, r])
            multipliers += abs(y)
            if y != 0 and lower != upper:
                away = abs(value - (upper if y > 0 else lower))
                gap += abs(y) * away
                max_gap = max(max_gap, abs(y) * (away - OF_VALUES * abs(value)))
            if is_equality:
                continue
            below, above = distances(slack, lower, upper, r < bounded)
            low, high = margins(lower, upper, r < bounded)
            for distance, margin, z in ((below, low, duals[k, r]), (above, high, duals[k, m + r])):
                if distance < np.inf:
                    sides, product = sides + 1, product * distance
                    max_product = max(max_product, z * (distance - 2 * margin))
                    min_product = min(min_product, z * distance)
            if r < bounded and upper - lower == np.inf:
                logarithms -= DRIFT * min(below, above)
            if not 1e-100 < product < 1e100:  # One logarithm serves many distances.
                logarithms, product = logarithms + math.log(product), 1.0

    width = gradient.shape[1]
    for j in range(width):
        first, stop = -((j - span[0]) // width), -((j - span[1]) // width)
        column_sum = column_squares = largest = 0.0
        for k in range(np.uintp(first), np.uintp(stop)):
            entry = abs(gradient[k, j])
            column_sum, column_squares = column_sum + entry, column_squares + entry**2
            largest = max(largest, entry)
        squares += column_squares
        user_squares += column_squares * units[j] ** 2
        if j < nx:
            theta, max_infeasibility = theta + column_sum, max(max_infeasibility, largest)
            misses, max_violation = misses + column_squares, max(max_violation, largest * units[j])
            for k in range(np.uintp(own[0]), np.uintp(own[1])):
                multipliers += abs(point[k, j])
        else:
            max_stationarity = max(max_stationarity, largest)
    barrier_term = -logarithms - math.log(product)
    sums = barrier_term, theta, misses, squares, user_squares, gap, sides, multipliers
    maxima = max_violation, max_infeasibility, max_stationarity, max_gap
    return sums + maxima + (max_product, -min_product)


@kernel
def condense(
    stages: Stages,
    values: Floats,
    slopes: Floats,
    index: Integers,
    barrier: float,
    is_elastic: bool,
    diagonal: Integers,
    hessian: Floats,
    gradient: Floats,
    weights: Floats,
    offsets: Floats,
    shifts: Floats,
) -> None:
    """A row's multiplier changes by weight · (the row's change) + offset, and its slack by
    weight / Σ · (the row's change) + shift. Find those.

    The bounded variables' share goes straight into the system; `diagonal` is their Hessian entries.
    An elastic row may be missed at the price ½ miss², so its multiplier aims at its miss.
    """
    point, duals, bounds, columns = stages.point, stages.duals, stages.bounds, stages.columns
    m, bounded = bounds.shape[1] // 2, len(columns)
    for k in range(len(values)):
        at = bounds_row(stages, k)
        for r in range(m):  # For now, the weights hold each row's largest slope.
            weights[k, r] = 1.0 if r < bounded else 0.0
        for entry in range(slopes.shape[1]):
            weights[k, index[0, entry]] = max(weights[k, index[0, entry]], abs(slopes[k, entry]))
        for r in range(m):
            lower, upper, y = bounds[at, r], bounds[at, m + r], duals[k, m + r] - duals[k, r]
            value = point[k, columns[r]] if r < bounded else values[k, r - bounded]
            weight = offset = 0.0
            if is_fixed(lower, upper):
                miss = value - (upper if y > 0 else lower)
                weight = 1.0 if is_elastic else _stiffness(max(weights[k, r], abs(miss)), y)
                offset = weight * (miss - y if is_elastic else miss)
            elif lower > -np.inf or upper < np.inf:
                slack = value if r < bounded else duals[k, 2 * m + r - bounded]
                below, above = distances(slack, lower, upper, r < bounded)
                below, above = 1 / below, 1 / above
                weight = duals[k, r] * below + duals[k, m + r] * above  # Σ
                offset = barrier * (above - below) - y
                if r >= bounded:
                    miss, stiffness = value - slack, 1.0
                    if is_elastic:
                        miss -= y
                    else:
                        stiffness = _stiffness(max(weights[k, r], abs(miss)), y)
                    softening = stiffness / (stiffness + weight)
                    shifts[k, r] = softening * (miss - offset / stiffness)
                    offset = softening * (weight * miss + offset)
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
    `pairs` the place in the Hessian of each two entries of one row, in their order."""
    count, one = np.uintp(slopes.shape[1]), np.uintp(1)
    for k in range(len(slopes)):
        first = pair = np.uintp(0)
        while first < count:
            row, stop = index[0, first], first
            while stop < count and index[0, stop] == row:
                gradient[k, index[1, stop]] += slopes[k, stop] * offsets[k, row]
                stop += one
            for a in range(first, stop if len(pairs) and weights[k, row] else first):
                weighted, at = weights[k, row] * slopes[k, a], pair + (a - first) * (stop - first)
                for b in range(first, stop):
                    hessian[k, pairs[at + b - first]] += weighted * slopes[k, b]
            first, pair = stop, pair + (stop - first) * (stop - first)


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
    stages: Stages,
    weights: Floats,
    offsets: Floats,
    changes: Floats,
    dual_direction: Floats,
    left: Floats,
    implied: Floats,
) -> None:
    """For a direction and its rows' changes: the offsets for what δ has left of the equalities,
    and those that gave its multipliers, after whatever refinement it has had."""
    m = weights.shape[1]
    for k in range(len(weights)):
        at = bounds_row(stages, k)
        for r in range(m):
            left[k, r], implied[k, r] = 0.0, offsets[k, r]
            if is_fixed(stages.bounds[at, r], stages.bounds[at, m + r]):
                left[k, r] = weights[k, r] * changes[k, r] + offsets[k, r]
                implied[k, r] = dual_direction[k, m + r] - weights[k, r] * changes[k, r]


@kernel
def recover(
    cores: Cores,
    stages: Stages,
    eliminated: tuple[Floats, ...],
    barrier: float,
    cost_gradient: Floats,
    direction: Floats,
    dual_direction: Floats,
    sums: Floats,
) -> None:
    """Write the steps of the slacks and multipliers, and each core's sums from the barrier's slope
    on. `eliminated` has the changes, weights, first offsets, amended offsets and shifts."""
    nz = cost_gradient.shape[1]
    for core in range(len(sums)):
        own = rows(cores, core)
        found = _recover(stages, own, eliminated, barrier, dual_direction)
        for field in range(len(found)):
            sums[core, BARRIER + field] = found[field]
        slope, nx = 0.0, np.uintp(direction.shape[1] - nz)
        for k in range(np.uintp(own[0]), np.uintp(own[1])):
            for j in range(np.uintp(nz)):
                slope += cost_gradient[k, j] * direction[k, nx + j]
        sums[core, BARRIER] += slope


@kernel
def _recover(
    stages: Stages,
    own: tuple[int, int],
    eliminated: tuple[Floats, ...],
    barrier: float,
    dual_direction: Floats,
) -> tuple[float, ...]:
    point, duals, bounds, columns = stages.point, stages.duals, stages.bounds, stages.columns
    (changes, weights, first_offsets, offsets, shifts), m = eliminated, bounds.shape[1] // 2
    slope = before = after = primal_share = dual_share = 0.0
    bounded = len(columns)
    for k in range(np.uintp(own[0]), np.uintp(own[1])):
        at = bounds_row(stages, k)
        for r in range(m):
            lower, upper = bounds[at, r], bounds[at, m + r]
            z_lower, z_upper, step = duals[k, r], duals[k, m + r], changes[k, r]
            lower_change, upper_change = 0.0, weights[k, r] * step + offsets[k, r]
            if not is_fixed(lower, upper) and (lower > -np.inf or upper < np.inf):
                slack = point[k, columns[r]] if r < bounded else duals[k, 2 * m + r - bounded]
                below, above = distances(slack, lower, upper, r < bounded)
                below, above = 1 / below, 1 / above
                pull = barrier * (above - below)
                if r >= bounded:
                    step = weights[k, r] / (z_lower * below + z_upper * above) * step + shifts[k, r]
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
                if is_fixed(lower, upper):
                    miss = first_offsets[k, r] / weights[k, r]
                    before, after = before + miss**2, after + (miss + step) ** 2
                step = 0.0
            dual_direction[k, r], dual_direction[k, m + r] = lower_change, upper_change
            if r >= bounded:
                dual_direction[k, 2 * m + r - bounded] = step
    return slope, before, after, primal_share, dual_share


@kernel
def miss_slopes(
    stages: Stages, values: Floats, changes: Floats, dual_direction: Floats, slopes: Floats
) -> None:
    """Add that of ½‖misses‖² over each stage's rows."""
    point, duals, bounds, columns = stages.point, stages.duals, stages.bounds, stages.columns
    m, bounded = bounds.shape[1] // 2, len(columns)
    for k in range(len(changes)):
        at = bounds_row(stages, k)
        for r in range(m):
            lower, upper, slack = bounds[at, r], bounds[at, m + r], 2 * m + r - bounded
            value = point[k, columns[r]] if r < bounded else values[k, r - bounded]
            if is_fixed(lower, upper):
                slopes[k] += (value - lower) * changes[k, r]
            elif r >= bounded and (lower > -np.inf or upper < np.inf):
                slopes[k] += (value - duals[k, slack]) * (changes[k, r] - dual_direction[k, slack])


@kernel
def lagrangian_weights(duals: Floats, rows: int, y: Floats) -> None:
    """Each constraint's multiplier. The cost's weight follows them."""
    count = y.shape[1] - 1
    for k in range(len(y)):
        for r in range(count):
            y[k, r] = duals[k, 2 * rows - count + r] - duals[k, rows - count + r]
