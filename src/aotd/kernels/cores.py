"""Sums over each core of a run of stages. They depend on the core alone, and not on the run.

Inside a core, the whole horizon's Newton residual equals the window's own. Only the core's last
stage, its seam, also involves the next window. So that stage alone is kept until the neighbour's
step is known, and no other matrix has to outlive its window's solve.
"""

from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import allocating_kernel, kernel, strict_kernel
from aotd.kernels.products import dot, hessian_form, weighted_dots

# The first columns of a direction's sums
RESIDUAL, OUTFLOW, MISMATCH, LAGRANGIAN, FEASIBILITY, STATIONARITY, LENGTH, BARRIER = range(8)
GRADIENT, OWN_RESIDUAL = range(2)  # of a seam: its primal rows, then the next defect
BLOCK = 256


class Cores(NamedTuple):
    knots: Integers  # one more than there are cores
    first: int  # the stage of the arrays' first row
    horizon: int


@strict_kernel
def rows(cores: Cores, core: int) -> tuple[int, int]:
    """The last core has the terminal stage too."""
    stop = cores.knots[core + 1] + (cores.knots[core + 1] == cores.horizon)
    return cores.knots[core] - cores.first, stop - cores.first


@strict_kernel
def entries(cores: Cores, core: int, nx: int, width: int) -> tuple[int, int]:
    """Those of ∇L that its stages determine, in the flat array. The first core has x₀'s too."""
    start, stop = rows(cores, core)
    has_successor = cores.knots[core + 1] < cores.horizon
    return start * width + nx * (cores.knots[core] > 0), stop * width + nx * has_successor


@kernel
def _plain_sum(values: Floats) -> float:
    found = 0.0
    for k in range(len(values)):
        found += values[k]
    return found


@strict_kernel
def exact_sum(values: Floats) -> float:
    """By blocks, with Kahan's compensation: near a solution, costs differ in their last digits."""
    found = error = 0.0
    for start in range(0, len(values), BLOCK):
        term = _plain_sum(values[start : start + BLOCK]) - error
        before, found = found, found + term
        error = (found - before) - term if abs(found) < np.inf else 0.0
    return found


@strict_kernel
def stepped(point: Floats, direction: Floats, length: float, out: Floats) -> None:
    for at in range(len(out)):
        out[at] = point[at] + length * direction[at]


@allocating_kernel
def measure(
    cores: Cores,
    point: Floats,
    gradient: Floats,
    costs: Floats,
    nx: int,
    units: Floats,
    sums: Floats,
) -> None:
    """The fields of `Point`."""
    width = gradient.shape[1]
    for core in range(len(sums)):
        (start, stop), (a, b) = rows(cores, core), entries(cores, core, nx, width)
        found = weighted_dots(point.ravel()[a:b], gradient.ravel()[a:b], a % width, nx, units)
        sums[core, 0], sums[core, 1] = exact_sum(costs[start:stop]), found[0]
        sums[core, 2], sums[core, 3], sums[core, 4] = found[2:]


@allocating_kernel
def slopes(
    cores: Cores, gradient: Floats, direction: Floats, product: Any, nx: int, sums: Floats
) -> None:
    """But for each seam's defect. Without a product Γ·direction, that is minus the gradient."""
    width, g = gradient.shape[1], gradient.ravel()
    weights = np.ones(width)
    for core in range(len(sums)):
        a, b = entries(cores, core, nx, width)[0], rows(cores, core)[1] * width
        found = weighted_dots(direction.ravel()[a:b], g[a:b], a % width, nx, weights)
        sums[core, LAGRANGIAN] = found[0] + found[1]
        sums[core, FEASIBILITY], sums[core, STATIONARITY] = -found[2], -found[3]
        if product is not None:
            own = product.ravel()[a:b]
            found = weighted_dots(g[a:b], own, a % width, nx, weights)
            sums[core, FEASIBILITY], sums[core, STATIONARITY] = found[:2]
            for at in range(len(own)):
                sums[core, RESIDUAL] += (own[at] + g[a + at]) ** 2


@kernel
def unmodify(
    cores: Cores,
    hessians: tuple[Floats, Floats],
    index: Integers,
    gradient: Floats,
    direction: Floats,
    nx: int,
    sums: Floats,
) -> None:
    """Turn the slopes for the second Hessian into those for the first."""
    for core in range(len(sums)):
        a, b = rows(cores, core)
        for side in range(2):
            form = hessian_form(hessians[side][a:b], index, nx, gradient[a:b], direction[a:b])
            sums[core, STATIONARITY] += -form if side else form


@allocating_kernel
def keep(
    cores: Cores,
    step: Floats,
    knot_steps: Floats,
    jacobian: Floats,
    gradient: Floats,
    product: Any,
    nx: int,
    base: Floats,
    direction: Floats,
    kept_knot_steps: Floats,
    sums: Floats,
    seams: Floats,
    seam_jacobians: Floats,
) -> int:
    """Write each core's step, length and seam. Returns the first that is not finite, or else −1.

    If `base` has rows, the step is added to them, and to the knots' steps that were kept.
    """
    width = gradient.shape[1]
    for core in range(len(sums)):
        start, stop = rows(cores, core)
        for k in range(np.uintp(start), np.uintp(stop)):
            for j in range(np.uintp(width)):
                direction[k, j] = step[k, j] + base[k, j] if len(base) else step[k, j]
        for j in range(2 * nx):
            before = kept_knot_steps[core, j] if len(base) else 0.0
            kept_knot_steps[core, j] = knot_steps[core, j] + before
        for field in range(sums.shape[1]):
            sums[core, field] = 0.0
        own = direction[start:stop].ravel()
        sums[core, LENGTH] = dot(own, own)
        if not sums[core, LENGTH] < np.inf:
            return core
        if cores.knots[core + 1] < cores.horizon:
            for entry in range(jacobian.shape[1]):
                seam_jacobians[core, entry] = jacobian[stop - 1, entry]
            for j in range(width):
                at = (stop - 1) * width + nx + j
                seams[core, GRADIENT, j], seams[core, OWN_RESIDUAL, j] = gradient.flat[at], 0.0
                if product is not None:
                    seams[core, OWN_RESIDUAL, j] = product.flat[at] + gradient.flat[at]
    return -1


@allocating_kernel
def close(
    cores: Cores,
    seams: Floats,
    seam_jacobians: Floats,
    index: Integers,
    constant: Floats,
    knot_steps: Floats,
    direction: Floats,
    sums: Floats,
) -> None:
    """Add what the gap does between each window's own step at its next knot and the neighbour's."""
    nx, nz = constant.shape
    change = np.empty(nz + nx)
    for core in range(len(sums) - (cores.knots[-1] == cores.horizon)):
        composed, own = direction[cores.knots[core + 1] - cores.first], knot_steps[core]
        g, residual = seams[core, GRADIENT], seams[core, OWN_RESIDUAL]
        change[:] = 0
        for i in range(nx):
            change[nz + i] = composed[nx + i] - own[nx + i]
            for j in range(nz):
                change[j] -= constant[i, j] * (composed[i] - own[i])
        for entry in range(index.shape[1]):
            i = index[0, entry]
            change[index[1, entry]] -= seam_jacobians[core, entry] * (composed[i] - own[i])
        sums[core, MISMATCH] = dot(change, change)
        for j in range(nz):
            sums[core, RESIDUAL] += change[j] * (change[j] + 2 * residual[j])
            sums[core, STATIONARITY] += change[j] * g[j]
        for j in range(nz, nz + nx):
            sums[core, OUTFLOW] += (residual[j] + change[j]) ** 2
            sums[core, FEASIBILITY] += (residual[j] + change[j] - g[j]) * g[j]
            sums[core, LAGRANGIAN] += composed[j - nz] * g[j]
