"""The composed direction's residual and slopes, gathered one window at a time.

Inside a core, the global Newton residual equals the window's own. Only the core's last stage also
involves the next window, so that stage alone is kept until the neighbour's step is known. No
matrix has to outlive its window's solve.
"""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats
from aotd.decomposition.sums import CoreSums
from aotd.decomposition.windows import Window
from aotd.kernels.products import hessian_form, norm, split_dot
from aotd.local.system import LocalSystem


class Seam(NamedTuple):
    """A core's last stage. Vectors hold its primal rows, then the next constraint."""

    jacobian: Floats
    product: Floats  # Γ step
    gradient: Floats
    knot_step: Floats  # this window's own step at the next knot


def measure_core(
    system: LocalSystem, exact: Blocks, step: Floats, window: Window, is_last: bool
) -> tuple[CoreSums, Seam | None]:
    """Sums over the core without its seam, and the seam. Overwrites the system's gradient."""
    sizes, nx = exact.sizes, exact.sizes.states
    stop = window.next_knot - window.start
    core = slice(window.knot - window.start, stop + is_last)
    product, gradient = system.product(step), system.gradient

    lagrangian = sum(split_dot(gradient[core], step[core], nx))
    unmodify = 0.0
    if system.blocks.hessian is not exact.hessian:
        for sign, blocks in ((1, exact), (-1, system.blocks)):
            hessian, index = blocks.hessian[core], blocks.hessian_index
            unmodify += sign * hessian_form(hessian, index, nx, gradient[core], step[core])

    seam = None
    if not is_last:
        rows = slice((stop - 1) * sizes.width + nx, stop * sizes.width + nx)
        kept = (array.ravel()[rows].copy() for array in (product, gradient))
        seam = Seam(exact.dense_jacobian(stop - 1), next(kept), next(kept), step[stop].copy())
        product[stop - 1, sizes.primal] = gradient[stop - 1, sizes.primal] = 0
    if window.knot > 0:  # That constraint belongs to the previous core's seam.
        product[core.start, sizes.multiplier] = gradient[core.start, sizes.multiplier] = 0

    feasibility, stationarity = split_dot(gradient[core], product[core], nx)
    product[core] += gradient[core]
    residual, length = (sum(split_dot(v[core], v[core], nx)) for v in (product, step))
    return CoreSums(residual, 0, 0, lagrangian, feasibility, stationarity + unmodify, length), seam


def close_seam(sums: CoreSums, seam: Seam, composed_knot_step: Floats) -> CoreSums:
    nx, nz = seam.jacobian.shape
    gap = composed_knot_step - seam.knot_step
    correction = np.append(-(seam.jacobian * gap[:nx, None]).sum(axis=0), gap[nx : 2 * nx])
    product = seam.product + correction
    residual, slopes = product + seam.gradient, product * seam.gradient
    return sums._replace(
        residual=sums.residual + norm(residual[:nz]) ** 2,
        outflow=norm(residual[nz:]) ** 2,
        mismatch=norm(correction) ** 2,
        feasibility_slope=sums.feasibility_slope + slopes[nz:].sum(),
        stationarity_slope=sums.stationarity_slope + slopes[:nz].sum(),
    )
