"""The Schur complement S = G D Gᵀ of a window, for a diagonal D, as a sparse matrix."""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import allocating_kernel


@allocating_kernel
def schur_complement(
    jacobian: Floats,
    jacobian_index: Integers,
    jacobian_constant: Floats,
    weights: Floats,
    shift: float,
    data: Floats,
    indices: Integers,
    pointers: Integers,
) -> None:
    """Write S + shift·I in compressed form, without its zeros. Row k of `weights` is D_k."""
    stages = len(weights) - 1
    nx, nz = jacobian_constant.shape
    before, after = np.zeros((nx, nz)), np.zeros((nx, nz))  # [A B] of stages k − 1 and k
    row, scaled = np.empty(3 * nx), np.zeros(nz)
    count = pointers[0] = 0

    for k in range(stages + 1):
        before, after = after, before
        for i in range(nx):
            for j in range(nz):
                after[i, j] = jacobian_constant[i, j] if k < stages else 0.0
        if k < stages:
            for entry in range(jacobian.shape[1]):
                after[jacobian_index[0, entry], jacobian_index[1, entry]] = jacobian[k, entry]
        for i in range(nx):
            if k > 0:
                for j in range(nz):
                    scaled[j] = before[i, j] * weights[k - 1, j]
            for other in range(nx):
                total = 0.0
                for j in range(nz):
                    total += scaled[j] * before[other, j]
                row[other] = -scaled[other]
                row[nx + other] = total
                row[2 * nx + other] = -weights[k, i] * after[other, i]
            row[nx + i] += weights[k, i] + shift
            for j in range(3 * nx):
                if row[j] != 0.0:
                    data[count], indices[count] = row[j], (k - 1) * nx + j
                    count += 1
            pointers[k * nx + i + 1] = count


@allocating_kernel
def column_counts(
    jacobian: Floats, jacobian_index: Integers, jacobian_constant: Floats
) -> tuple[int, int]:
    """The number of nonzeros in G, and the sum of the squares of those numbers by column."""
    nx, nz = jacobian_constant.shape
    fixed, counts = np.zeros(nz, np.int64), np.empty(nz, np.int64)
    for j in range(nz):
        fixed[j] = j < nx  # the identity block
        for i in range(nx):
            fixed[j] += jacobian_constant[i, j] != 0.0
    nonzeros, squares = nx, nx  # the last state's columns
    for k in range(len(jacobian)):
        for j in range(nz):
            counts[j] = fixed[j]
        for entry in range(jacobian.shape[1]):
            counts[jacobian_index[1, entry]] += jacobian[k, entry] != 0.0
        for j in range(nz):
            nonzeros += counts[j]
            squares += counts[j] ** 2
    return nonzeros, squares
