"""Products with the stage blocks of a KKT matrix, and sums over stages."""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import allocating_kernel, kernel, strict_kernel
from aotd.kernels.moves import scatter
from aotd.kernels.vectors import WIDTH, load, multiply_add, store, summed


@strict_kernel
def kkt_product(
    jacobian: Floats,
    jacobian_moves: tuple[Integers, ...],
    hessian: Floats,
    hessian_index: Integers,
    work: Floats,
    vector: Floats,
    out: Floats,
) -> None:
    """out = Γ vector, with Γ = [H Gᵀ; G 0].

    `work` has padded rows: those of [A B], with its constants in place, and two of zeros.
    """
    stages, nx, S, U = len(vector) - 1, len(work) - 2, work.shape[1], np.uintp
    nz, z, row = vector.shape[1] - nx, U(nx), U(nx + 1)
    for i in range(nx):
        out[0, i] = vector[0, nx + i]

    for k in range(stages + 1):
        for j in range(U(nz)):
            work[z, j], work[row, j] = vector[U(k), z + j], 0.0
        for j in range(z):
            work[row, j] = vector[U(k), j]
        for entry in range(hessian.shape[1]):
            product = hessian[U(k), U(entry)] * work[z, hessian_index[1, entry]]
            work[row, hessian_index[0, entry]] += product
        if k < stages:
            scatter(jacobian, k, jacobian_moves, work)
            for i in range(nx):
                pull, total = -vector[U(k + 1), U(i)], load(work, 0, WIDTH) * 0.0
                for j in range(0, S, WIDTH):
                    entries, at = load(work, i * S + j, WIDTH), (nx + 1) * S + j
                    total = multiply_add(entries, load(work, nx * S + j, WIDTH), total)
                    store(work, at, multiply_add(entries, pull, load(work, at, WIDTH)))
                out[U(k + 1), U(i)] = vector[U(k + 1), U(nx + i)] - summed(total)
        for j in range(U(nz)):
            out[U(k), z + j] = work[row, j]


@kernel
def hessian_form(hessian: Floats, index: Integers, nx: int, left: Floats, right: Floats) -> float:
    """leftᵀ H right, over the primal entries of as many stages as `left` has."""
    total = 0.0
    for k in range(len(left)):
        for entry in range(hessian.shape[1]):
            row, column = nx + index[0, entry], nx + index[1, entry]
            total += left[k, row] * hessian[k, entry] * right[k, column]
    return total


@allocating_kernel
def dominance(hessian: Floats, index: Integers) -> Floats:
    """By how much each row's diagonal entry outweighs its others, at each stage."""
    margins = np.zeros((len(hessian), index.max() + 1))
    for k in range(len(hessian)):
        for entry in range(hessian.shape[1]):
            row, value = index[0, entry], hessian[k, entry]
            margins[k, row] += value if row == index[1, entry] else -abs(value)
    return margins


@kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


def norm(array: Floats) -> float:
    flat = array.reshape(-1)
    return dot(flat, flat) ** 0.5


@kernel
def count_nonzeros(array: Floats) -> int:
    count = 0
    for i in range(len(array)):
        count += array[i] != 0.0
    return count


@kernel
def terminal_value(hessian: Floats, index: Integers, gradient: Floats, values: Floats) -> None:
    """The last stage's [P | p]."""
    nx = values.shape[1]
    for i in range(nx):
        for j in range(values.shape[2]):
            values[-1, i, j] = gradient[-1, nx + i] if j == nx else 0.0
    for entry in range(hessian.shape[1]):
        if index[0, entry] < nx and index[1, entry] < nx:
            values[-1, index[0, entry], index[1, entry]] = hessian[-1, entry]


@allocating_kernel
def weighted_dots(
    left: Floats, right: Floats, column: int, nx: int, weights: Floats
) -> tuple[float, ...]:
    """leftᵀright and rightᵀright, each over the multipliers' entries and over the primal ones;
    then rightᵀright with each column times its weight. Both are flat, and begin in this column."""
    width = len(weights)
    span = width * max(1, 64 // width)  # whole rows, and enough of them to fill vectors
    mixed, own = np.zeros(span), np.zeros(span)
    for start in range(0, len(left), span):
        a, b = left[start : start + span], right[start : start + span]
        for j in range(len(a)):
            mixed[j] += a[j] * b[j]
            own[j] += b[j] * b[j]
    dual = primal = dual_squares = primal_squares = weighted = 0.0
    for j in range(span):
        if (column + j) % width < nx:
            dual, dual_squares = dual + mixed[j], dual_squares + own[j]
        else:
            primal, primal_squares = primal + mixed[j], primal_squares + own[j]
        weighted += own[j] * weights[(column + j) % width] ** 2
    return dual, primal, dual_squares, primal_squares, weighted


@kernel
def first_row(values: Floats, gradient: Floats, step: Floats) -> None:
    """The first stage's state and multiplier, from its [P | p]; and no control at the last."""
    nx = values.shape[1]
    for i in range(nx):
        step[0, nx + i], step[0, i] = -gradient[0, i], -values[0, i, nx]
        for j in range(nx):
            step[0, i] += values[0, i, j] * gradient[0, j]
    for j in range(2 * nx, step.shape[1]):
        step[-1, j] = 0.0


@strict_kernel
def plus_diagonal(hessian: Floats, index: Integers, amount: float, out: Floats) -> None:
    for k in range(len(out)):
        for entry in range(out.shape[1]):
            out[k, entry] = hessian[k, entry] + amount * (index[0, entry] == index[1, entry])
