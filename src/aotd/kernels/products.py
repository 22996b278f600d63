"""Products with the stage blocks of a KKT matrix, and sums over stages."""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import kernel


@kernel
def kkt_product(
    jacobian: Floats,
    jacobian_index: Integers,
    jacobian_constant: Floats,
    hessian: Floats,
    hessian_index: Integers,
    vector: Floats,
    out: Floats,
) -> None:
    """out = Γ vector, with Γ = [H Gᵀ; G 0]."""
    stages = len(vector) - 1
    nx, nz = jacobian_constant.shape
    J = jacobian_constant.copy()
    z, row = np.empty(nz), np.empty(nz)
    for i in range(nx):
        out[0, i] = vector[0, nx + i]

    for k in range(stages + 1):
        for j in range(nz):
            z[j] = vector[k, nx + j]
            row[j] = vector[k, j] if j < nx else 0.0
        for entry in range(hessian.shape[1]):
            row[hessian_index[0, entry]] += hessian[k, entry] * z[hessian_index[1, entry]]
        if k < stages:
            for entry in range(jacobian.shape[1]):
                J[jacobian_index[0, entry], jacobian_index[1, entry]] = jacobian[k, entry]
            for i in range(nx):
                multiplier, total = vector[k + 1, i], 0.0
                for j in range(nz):
                    total += J[i, j] * z[j]
                    row[j] -= J[i, j] * multiplier
                out[k + 1, i] = vector[k + 1, nx + i] - total
        for j in range(nz):
            out[k, nx + j] = row[j]


@kernel
def hessian_form(hessian: Floats, index: Integers, nx: int, left: Floats, right: Floats) -> float:
    """leftᵀ H right, over the primal entries of as many stages as `left` has."""
    total = 0.0
    for k in range(len(left)):
        for entry in range(hessian.shape[1]):
            row, column = nx + index[0, entry], nx + index[1, entry]
            total += left[k, row] * hessian[k, entry] * right[k, column]
    return total


@kernel
def dominance(hessian: Floats, index: Integers) -> Floats:
    """By how much each row's diagonal entry outweighs its others, at each stage."""
    margins = np.zeros((len(hessian), index.max() + 1))
    for k in range(len(hessian)):
        for entry in range(hessian.shape[1]):
            row, value = index[0, entry], hessian[k, entry]
            margins[k, row] += value if row == index[1, entry] else -abs(value)
    return margins


@kernel
def split_dot(left: Floats, right: Floats, nx: int) -> tuple[float, float]:
    """The inner product over the multipliers' entries, and that over the primal ones."""
    dual, primal = 0.0, 0.0
    for k in range(len(left)):
        for j in range(np.uintp(nx)):
            dual += left[k, j] * right[k, j]
        for j in range(np.uintp(nx), np.uintp(left.shape[1])):
            primal += left[k, j] * right[k, j]
    return dual, primal


@kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


def norm(array: Floats) -> float:
    flat = array.reshape(-1)
    return dot(flat, flat) ** 0.5
