"""The Riccati recursion on vector tiles, for stages of any size.

Columns are ordered (u, x, 1). Each stage forms the upper triangle of M = H + FᵀPF, with
F = [B A −c], and eliminates the controls from it. That leaves values[k] = [P | p], such that
λ = −(P x + p), and rows of gains, such that u_i = Σ_{j > i} gains[k, i, j] · (u, x, 1)_j.
gains[k, i, i] is −1 over the pivot, so that another gradient needs no new elimination.
"""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import strict_kernel
from aotd.kernels.moves import scatter
from aotd.kernels.tiles import ROWS, band
from aotd.kernels.vectors import WIDTH, load, multiply_add, prefetch, store, summed

LINE = 8  # numbers in a cache line
FADED = 1e-36  # ‖Φ‖². What is left to carry is far below rounding error.


@strict_kernel
def _fetch(array: Floats, start: int, count: int) -> None:
    for at in range(start, start + count, LINE):
        prefetch(array, at)


@strict_kernel
def backward(
    jacobian: Floats,
    jacobian_moves: tuple[Integers, Integers],
    hessian: Floats,
    hessian_moves: tuple[Integers, Integers],
    gradient: Floats,
    gains: Floats,
    values: Floats,
    work: Floats,
) -> int:
    """The last stage at which the reduced Hessian is not positive definite, or else −1.

    `work` has six equal parts, zero but for F's constants: F over the gains, H, PF over M in two,
    P, and zeros. Stacked like this, one product both forms and eliminates four rows of M.
    """
    stages, nu, S = gains.shape
    nx, value_stride = values.shape[1:]
    nz, size = nx + nu, len(work) // 6
    F, H, PF, P, zeros = 0, size, 2 * size, 4 * size, 5 * size
    L, M, U = F + nx * S, PF + nx * S, np.uintp
    share = jacobian.shape[1] // -(-nz // ROWS)
    for i in range(nx):
        for j in range(nx + 1):
            work[U(P + i * S + j)] = values[stages, i, j]

    for k in range(stages - 1, -1, -1):
        scatter(jacobian, k, jacobian_moves, work)
        scatter(hessian, k, hessian_moves, work)
        for i in range(nx):
            work[U(F + i * S + nz)] = -gradient[U(k + 1), U(i)]
            work[U(H + (nu + i) * S + nz)] = gradient[U(k), U(nx + i)]
        for i in range(nu):
            work[U(H + i * S + nz)] = gradient[U(k), U(2 * nx + i)]
        for i in range(0, nx, ROWS):
            band(work, (PF + i * S, zeros, P + i, F), S, nx, S // WIDTH)
        for i in range(nx):
            work[U(PF + i * S + nz)] += work[U(P + i * S + nx)]

        for i in range(0, nz, ROWS):
            first = i // WIDTH * WIDTH
            # A long window's matrices outgrow the cache, so the next ones are asked for early.
            _fetch(jacobian, (k - 1) * jacobian.shape[1] + i // ROWS * share, share)
            if i < nu:
                _fetch(gains, ((k - 1) * nu + i) * S, ROWS * S)
            if i + ROWS > nu:
                _fetch(values, (k * nx + i - nu) * value_stride, ROWS * value_stride)
            places = M + i * S + first, H + i * S + first, F + i, PF + first
            band(work, places, S, nx + min(i, nu), (S - first) // WIDTH)
            for pivot in range(i, min(i + ROWS, nu)):
                row = M + pivot * S
                if not 0.0 < work[U(row + pivot)] < np.inf:
                    return k
                factor = -1.0 / work[U(row + pivot)]
                for j in range(first, S, WIDTH):
                    gain = load(work, row + j, WIDTH) * factor
                    store(work, L + pivot * S + j, gain)
                    store(gains, (k * nu + pivot) * S + j, gain)
                gains[U(k), U(pivot), U(pivot)] = factor
                for below in range(pivot + 1, min(i + ROWS, nz)):
                    weight = work[U(row + below)] * factor
                    for j in range(first, S, WIDTH):
                        before = load(work, M + below * S + j, WIDTH)
                        store(
                            work,
                            M + below * S + j,
                            multiply_add(load(work, row + j, WIDTH), weight, before),
                        )

        for i in range(nx):
            row = M + (nu + i) * S + nu
            for j in range(i // WIDTH * WIDTH, nx + 1, WIDTH):
                store(work, P + i * S + j, load(work, row + j, WIDTH))
            for j in range(i):
                work[U(P + i * S + j)] = work[U(M + (nu + j) * S + nu + i)]
        for i in range(nx):
            for j in range(0, value_stride, WIDTH):
                store(values, (k * nx + i) * value_stride + j, load(work, P + i * S + j, WIDTH))
    return -1


@strict_kernel
def _dot(left: Floats, at: int, right: Floats, start: int, count: int) -> float:
    total = load(left, at, WIDTH) * load(right, start, WIDTH)
    for j in range(WIDTH, count, WIDTH):
        total = multiply_add(load(left, at + j, WIDTH), load(right, start + j, WIDTH), total)
    return summed(total)


@strict_kernel
def _add_row(source: Floats, at: int, factor: float, work: Floats, to: int, vectors: range) -> None:
    """In an elimination this spoils the entries up to the pivot, which are not read again."""
    for j in vectors:
        before = load(work, to + j, WIDTH)
        store(work, to + j, multiply_add(load(source, at + j, WIDTH), factor, before))


@strict_kernel
def substitute(
    jacobian: Floats,
    jacobian_moves: tuple[Integers, Integers],
    gradient: Floats,
    gains: Floats,
    values: Floats,
    work: Floats,
) -> None:
    """The last columns of `gains` and `values`, for another gradient."""
    stages, nu, S = gains.shape
    nx, U = values.shape[1], np.uintp
    nz, m, stride = nx + nu, 2 * (len(work) // 6), values.shape[2]  # M's last column, where PF was
    c = m + S  # (−c, 1)
    for j in range(S):
        work[c + j] = 1.0 if j == nx else 0.0
    for k in range(stages - 1, -1, -1):
        scatter(jacobian, k, jacobian_moves, work)
        for i in range(nx):
            work[U(m + nu + i)] = gradient[U(k), U(nx + i)]
            work[U(c + i)] = -gradient[U(k + 1), U(i)]
        for i in range(nu):
            work[U(m + i)] = gradient[U(k), U(2 * nx + i)]
        for i in range(nz, S):
            work[U(m + i)] = 0.0
        for i in range(nx):
            _fetch(values, (k * nx + i) * stride, stride)
            pull = _dot(values, ((k + 1) * nx + i) * stride, work, c, stride)
            _add_row(work, i * S, pull, work, m, range(0, S, WIDTH))
        for i in range(nu):
            _fetch(gains, ((k - 1) * nu + i) * S, S)
            entry = work[U(m + i)]
            _add_row(gains, (k * nu + i) * S, entry, work, m, range(i // WIDTH * WIDTH, S, WIDTH))
            gains[U(k), U(i), U(nz)] = entry * gains[U(k), U(i), U(i)]
        for i in range(nx):
            values[U(k), U(i), U(nx)] = work[U(m + nu + i)]


@strict_kernel
def carry(
    jacobian: Floats,
    jacobian_moves: tuple[Integers, Integers],
    gradient: Floats,
    gains: Floats,
    work: Floats,
    carried: Floats,
) -> int:
    """Turn [I 0 0] into [Φ W c]. It is `substitute`, for a unit slope in each last state.

    Returns the stage at which that slope has faded, or else −1.
    """
    stages, nu, S = gains.shape
    nx, size, U = len(carried), len(work) // 6, np.uintp
    nz, m, W, transposed, zeros = nx + nu, 2 * size, 3 * size, 4 * size, 5 * size
    for at in range(W, W + nx * S):
        work[at] = 0.0
    faded = -1
    for k in range(stages - 1, -1, -1):
        scatter(jacobian, k, jacobian_moves, work)
        squares = 0.0
        for i in range(nx):
            work[U(i * S + nz)] = -gradient[U(k + 1), U(i)]
            for j in range(nx):
                work[U(transposed + j * S + i)] = entry = carried[U(i), U(j)]
                squares += entry * entry
        if not FADED < squares < np.inf:
            faded = k
            break
        for i in range(0, nx, ROWS):
            band(work, (m + i * S, zeros, transposed + i, 0), S, nx, S // WIDTH)
        for pivot in range(nu):
            column, at = transposed, (k * nu + pivot) * S
            _fetch(gains, at - nu * S, S)
            for i in range(nx):
                work[U(column + i)] = work[U(m + i * S + pivot)]
            for i in range(nx):
                entry = work[U(column + i)]
                _add_row(gains, at, entry, work, m + i * S, range(pivot // WIDTH * WIDTH, S, WIDTH))
                entry *= -gains[U(k), U(pivot), U(pivot)]
                _add_row(work, column, entry, work, W + i * S, range(0, i + 1, WIDTH))
        for i in range(nx):
            carried[U(i), U(2 * nx)] += work[U(m + i * S + nz)]
            for j in range(nx):
                carried[U(i), U(j)] = work[U(m + i * S + nu + j)]
    for i in range(nx):
        for j in range(nx):
            carried[i, nx + j] = work[W + max(i, j) * S + min(i, j)]
    return faded


@strict_kernel
def forward(
    jacobian: Floats,
    jacobian_moves: tuple[Integers, Integers],
    gradient: Floats,
    gains: Floats,
    values: Floats,
    work: Floats,
    step: Floats,
) -> None:
    stages, nu, S = gains.shape
    nx, value_stride = values.shape[1:]
    nz, U, first = nx + nu, np.uintp, nu // WIDTH * WIDTH
    x = len(work) // 6  # (x, 1), where H was; z is (u, x, 1)
    z = x + S
    for j in range(2 * S):
        work[x + j] = 0.0
    work[x + nx] = work[z + nz] = 1.0
    for i in range(nx):
        step[0, nx + i] = -gradient[0, i]
        work[i * S + nz] = 0.0

    for k in range(stages + 1):
        for i in range(nx):
            work[U(x + i)] = work[U(z + nu + i)] = step[U(k), U(nx + i)]
        for i in range(nu):
            work[U(z + i)] = step[U(k), U(2 * nx + i)] = 0.0
        if k < stages:
            scatter(jacobian, k, jacobian_moves, work)
        for i in range(nx):
            _fetch(values, ((k + 1) * nx + i) * value_stride, value_stride)
            step[U(k), U(i)] = -_dot(values, (k * nx + i) * value_stride, work, x, value_stride)
        if k == stages:
            break
        for i in range(nu):
            _fetch(gains, ((k + 1) * nu + i) * S, S)
            free = _dot(gains, (k * nu + i) * S + first, work, z + first, S - first)
            step[U(k), U(2 * nx + i)] = free
        for j in range(nu - 1, -1, -1):
            work[U(z + j)] = control = step[U(k), U(2 * nx + j)]
            for i in range(j):
                step[U(k), U(2 * nx + i)] += gains[U(k), U(i), U(j)] * control
        for i in range(nx):
            step[U(k + 1), U(nx + i)] = _dot(work, i * S, work, z, S) - gradient[U(k + 1), U(i)]
