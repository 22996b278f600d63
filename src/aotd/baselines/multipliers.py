"""The multipliers that fit a trajectory best."""

import numpy as np
from scipy.linalg import LinAlgError, solveh_banded

from aotd.base.arrays import Blocks, Floats
from aotd.model.prepared import Model

CHUNK = 1024


def least_squares(model: Model, parameters: Floats, x: Floats, u: Floats, shift: float) -> Floats:
    """λ from (GGᵀ + shift·I) λ = −G∇g, or zero if that cannot be solved."""
    sizes, nx = model.sizes, model.sizes.states
    point = np.zeros((len(x), sizes.width))
    point[:, sizes.state], point[:-1, sizes.control] = x, u
    gradient, _, blocks, *_ = model.second_order(point, parameters, True)
    slopes = gradient[:, sizes.primal]

    # band[k, j, d] is the entry d rows below the diagonal, in column j of block k.
    band, right_side = np.zeros((len(x), nx, 2 * nx)), -slopes[:, :nx]
    band[:, :, 0] = 1 + shift
    for start in range(0, len(u), CHUNK):
        own = slice(start, min(start + CHUNK, len(u)))
        following, J = slice(own.start + 1, own.stop + 1), _dense_jacobians(blocks, own)
        right_side[following] += np.einsum("kij,kj->ki", J, slopes[own])
        gram = J @ J.transpose(0, 2, 1)
        for j in range(nx):
            band[following, j, : nx - j] += gram[:, j, j:]
            band[own, j, nx - j : 2 * nx - j] = -J[:, :, j]
    try:
        lower = band.reshape(-1, 2 * nx).T
        found = solveh_banded(lower, right_side.ravel(), lower=True, overwrite_ab=True)
    except (LinAlgError, ValueError):
        return np.zeros_like(x)
    return found.reshape(x.shape)


def _dense_jacobians(blocks: Blocks, stages: slice) -> Floats:
    dense = np.tile(blocks.jacobian_constant, (stages.stop - stages.start, 1, 1))
    dense[:, blocks.jacobian_index[0], blocks.jacobian_index[1]] = blocks.jacobian[stages]
    return dense
