"""The backward Riccati sweep on vector tiles. `kernels.riccati` says what it computes.

Columns are ordered (u, padding, x, linear term, padding), so that one blocked Cholesky step on the
upper triangle of M = H + FᵀPF eliminates the controls and leaves the next P behind.
"""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import kernel
from aotd.kernels.riccati import terminal_value
from aotd.kernels.tiles import TILE, tile_product


@kernel
def _padded(size: int) -> int:
    return (size + TILE - 1) // TILE * TILE


@kernel
def _aligned_zeros(rows: int, columns: int) -> Floats:
    """A matrix whose tiles never straddle two cache lines."""
    storage = np.zeros(rows * columns + TILE)
    skip = -(np.intp(storage.ctypes.data) // 8) % TILE
    return storage[skip : skip + rows * columns].reshape(rows, columns)


@kernel
def _invert_cholesky(M: Floats, at: int, work: Floats, inverse: Floats) -> bool:
    """Write L⁻¹ to a diagonal tile of `inverse`, where LLᵀ is that tile of M."""
    for i in range(TILE):
        for j in range(TILE):
            work[i * 2 * TILE + j] = M[at + i, at + j]
            work[i * 2 * TILE + TILE + j] = 1.0 if i == j else 0.0
    for pivot in range(TILE):
        row = pivot * 2 * TILE
        if not 0.0 < work[row + pivot] < np.inf:
            return False
        reciprocal = 1.0 / work[row + pivot]
        for i in range(pivot + 1, TILE):
            factor = work[row + i] * reciprocal
            for j in range(2 * TILE):
                work[i * 2 * TILE + j] -= factor * work[row + j]
    for i in range(TILE):
        scale = 1.0 / np.sqrt(work[i * 2 * TILE + i])
        for j in range(TILE):
            inverse[at + i, at + j] = scale * work[i * 2 * TILE + TILE + j]
    return True


@kernel
def backward_tiled(
    jacobian: Floats,
    jacobian_index: Integers,
    jacobian_constant: Floats,
    hessian: Floats,
    hessian_index: Integers,
    gradient: Floats,
    gains: Floats,
    values: Floats,
) -> bool:
    stages, nu = gains.shape[:2]
    nx, nz = jacobian_constant.shape
    first_state = _padded(nu)
    linear = first_state + nx
    rows, columns = _padded(linear), _padded(linear + 1)

    P = _aligned_zeros(_padded(nx), _padded(nx))
    F = _aligned_zeros(nx, columns)
    PF = _aligned_zeros(_padded(nx), columns)
    M = _aligned_zeros(rows, columns)
    inverse = _aligned_zeros(first_state, first_state)
    work = _aligned_zeros(TILE, 2 * TILE).ravel()
    Pt, Ft, Mt, inverse_t = P.T, F.T, M.T, inverse.T
    F_flat, M_flat = F.ravel(), M.ravel()

    place = np.empty(nz, np.uint32)
    for j in range(nz):
        place[j] = first_state + j if j < nx else j - nx
        for i in range(nx):
            F[i, place[j]] = jacobian_constant[i, j]
    jacobian_place = np.empty(jacobian.shape[1], np.uint32)
    for entry in range(len(jacobian_place)):
        jacobian_place[entry] = jacobian_index[0, entry] * columns + place[jacobian_index[1, entry]]
    hessian_place = np.empty(hessian.shape[1], np.uint32)
    for entry in range(len(hessian_place)):
        row, column = place[hessian_index[0, entry]], place[hessian_index[1, entry]]
        hessian_place[entry] = row * columns + column

    terminal_value(hessian[stages], hessian_index, gradient[stages], values[stages])
    for i in range(nx):
        for j in range(nx):
            P[i, j] = values[stages, i, j]

    for k in range(stages - 1, -1, -1):
        for entry in range(len(jacobian_place)):
            F_flat[jacobian_place[entry]] = jacobian[k, entry]
        for i in range(nx):
            F[i, linear] = -gradient[k + 1, i]

        for i in range(0, nx, TILE):
            for j in range(0, columns, TILE):
                tile_product(PF, Pt, F, (i, j, 0, nx), 1.0, False)
        for i in range(nx):
            PF[i, linear] += values[k + 1, i, nx]
        for i in range(0, rows, TILE):
            for j in range(i, columns, TILE):
                tile_product(M, Ft, PF, (i, j, 0, nx), 1.0, False)
        for entry in range(len(hessian_place)):
            M_flat[hessian_place[entry]] += hessian[k, entry]
        for i in range(nz):
            M[place[i], linear] += gradient[k, nx + i]
        for i in range(nu, first_state):
            M[i, i] = 1.0

        for i in range(0, rows, TILE):
            if i > 0:
                for j in range(i, columns, TILE):
                    tile_product(M, Mt, M, (i, j, 0, min(i, nu)), -1.0, True)
            if i < first_state:
                if not _invert_cholesky(M, i, work, inverse):
                    return False
                for j in range(i + TILE, columns, TILE):
                    tile_product(M, inverse, M, (i, j, i, i + TILE), 1.0, False)
        # Back substitution turns the control rows into the gain.
        for i in range(first_state - TILE, -1, -TILE):
            for j in range(first_state, columns, TILE):
                if i + TILE < nu:
                    tile_product(M, M, M, (i, j, i + TILE, nu), -1.0, True)
                tile_product(M, inverse_t, M, (i, j, i, i + TILE), 1.0, False)

        # Unsigned indices spare Numba its test for negative ones, which blocks vectorisation.
        offset, count = np.uintp(first_state), np.uintp(nx)
        for a in range(np.uintp(nu)):
            for b in range(count + np.uintp(1)):
                gains[k, a, b] = M[a, offset + b]
        for a in range(count):
            for b in range(a, count):
                P[a, b] = P[b, a] = M[offset + a, offset + b]
        for a in range(count):
            for b in range(count):
                values[k, a, b] = P[a, b]
            values[k, a, count] = M[offset + a, offset + count]
    return True
