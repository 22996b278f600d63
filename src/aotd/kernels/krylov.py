"""The vector work of the Krylov solvers, in chunks that stay in the cache."""

import numpy as np

from aotd.base.arrays import Floats
from aotd.kernels.jit import allocating_kernel

CHUNK = 2048


@allocating_kernel
def project(basis: Floats, vector: Floats) -> Floats:
    """basis @ vector."""
    weights = np.zeros(len(basis))
    for start in range(0, len(vector), CHUNK):
        part = vector[start : start + CHUNK]
        for row in range(len(basis)):
            other, total = basis[row, start : start + CHUNK], 0.0
            for i in range(len(part)):
                total += other[i] * part[i]
            weights[row] += total
    return weights


@allocating_kernel
def accumulate(basis: Floats, weights: Floats, vector: Floats) -> None:
    """vector += weights @ basis."""
    for start in range(0, len(vector), CHUNK):
        part = vector[start : start + CHUNK]
        for row in range(len(basis)):
            other, weight = basis[row, start : start + CHUNK], weights[row]
            for i in range(len(part)):
                part[i] += weight * other[i]


@allocating_kernel
def rotate(column: Floats, cosines: Floats, sines: Floats, target: Floats) -> None:
    """Make the newest Hessenberg column triangular by Givens rotations, and rotate the target."""
    last = len(column) - 2
    for i in range(last):
        upper, lower = column[i], column[i + 1]
        column[i] = cosines[i] * upper + sines[i] * lower
        column[i + 1] = cosines[i] * lower - sines[i] * upper
    length = np.hypot(column[last], column[last + 1])
    cosines[last], sines[last] = column[last] / length, column[last + 1] / length
    column[last], column[last + 1] = length, 0.0
    target[last + 1] = -sines[last] * target[last]
    target[last] *= cosines[last]
