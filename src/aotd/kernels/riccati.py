"""The Riccati recursion in plain loops: the backward sweep for tiny stages, and the forward one.

A backward sweep fills gains[k] = [K | k] and values[k] = [P | p], such that the Newton step obeys
u = −(K x + k) and λ = −(P x + p). It returns False if the reduced Hessian is not positive definite.
"""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import kernel


@kernel
def terminal_value(hessian: Floats, index: Integers, gradient: Floats, value: Floats) -> None:
    nx = len(value)
    value[:] = 0.0
    for entry in range(len(hessian)):
        if index[0, entry] < nx and index[1, entry] < nx:
            value[index[0, entry], index[1, entry]] = hessian[entry]
    for i in range(nx):
        value[i, nx] = gradient[nx + i]


@kernel
def backward_small(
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
    F = np.zeros((nx, nz + 1))  # [A B −c]
    for i in range(nx):
        for j in range(nz):
            F[i, j] = jacobian_constant[i, j]
    PF = np.empty((nx, nz + 1))
    M = np.empty((nz, nz + 1))  # [H + FᵀPF | its linear term]
    terminal_value(hessian[stages], hessian_index, gradient[stages], values[stages])

    for k in range(stages - 1, -1, -1):
        for entry in range(jacobian.shape[1]):
            F[jacobian_index[0, entry], jacobian_index[1, entry]] = jacobian[k, entry]
        for i in range(nx):
            F[i, nz] = -gradient[k + 1, i]
        for i in range(nx):
            for j in range(nz + 1):
                total = values[k + 1, i, nx] if j == nz else 0.0
                for inner in range(nx):
                    total += values[k + 1, i, inner] * F[inner, j]
                PF[i, j] = total
        for i in range(nz):
            for j in range(nz + 1):
                total = gradient[k, nx + i] if j == nz else 0.0
                for inner in range(nx):
                    total += F[inner, i] * PF[inner, j]
                M[i, j] = total
        for entry in range(hessian.shape[1]):
            M[hessian_index[0, entry], hessian_index[1, entry]] += hessian[k, entry]

        # Gauss–Jordan on the controls leaves the gain in their rows, and the value in the others.
        for pivot in range(nx, nz):
            if not 0.0 < M[pivot, pivot] < np.inf:
                return False
            inverse = 1.0 / M[pivot, pivot]
            for j in range(nz + 1):
                M[pivot, j] *= inverse
            for i in range(nz):
                if i != pivot:
                    factor = M[i, pivot]
                    for j in range(nz + 1):
                        M[i, j] -= factor * M[pivot, j]
        for i in range(nu):
            for j in range(nx):
                gains[k, i, j] = M[nx + i, j]
            gains[k, i, nx] = M[nx + i, nz]
        for i in range(nx):
            for j in range(nx):
                values[k, i, j] = 0.5 * (M[i, j] + M[j, i])
            values[k, i, nx] = M[i, nz]
    return True


@kernel
def forward(
    jacobian: Floats,
    jacobian_index: Integers,
    jacobian_constant: Floats,
    gradient: Floats,
    gains: Floats,
    values: Floats,
    step: Floats,
) -> None:
    stages, nu = gains.shape[:2]
    nx, nz = jacobian_constant.shape
    J = jacobian_constant.copy()
    z = np.zeros(nz)
    for i in range(nx):
        step[0, nx + i] = -gradient[0, i]

    for k in range(stages + 1):
        for i in range(nx):
            z[i] = step[k, nx + i]
        for i in range(nx):
            total = values[k, i, nx]
            for j in range(nx):
                total += values[k, i, j] * z[j]
            step[k, i] = -total
        if k == stages:
            break
        for i in range(nu):
            total = gains[k, i, nx]
            for j in range(nx):
                total += gains[k, i, j] * z[j]
            z[nx + i] = step[k, 2 * nx + i] = -total
        for entry in range(jacobian.shape[1]):
            J[jacobian_index[0, entry], jacobian_index[1, entry]] = jacobian[k, entry]
        for i in range(nx):
            total = -gradient[k + 1, i]
            for j in range(nz):
                total += J[i, j] * z[j]
            step[k + 1, nx + i] = total
    step[stages, 2 * nx :] = 0.0
