"""Small dense systems, for kernels that cannot call LAPACK."""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import strict_kernel


@strict_kernel
def eliminate(M: Floats, size: int, width: int, is_symmetric: bool) -> bool:
    """Solve with M[:size, :size] for the columns from there to `width`, in place.

    False if that is singular, or if it is symmetric and not positive definite.
    """
    for pivot in range(size):
        if not is_symmetric:
            best = pivot
            for i in range(pivot + 1, size):
                best = i if abs(M[i, pivot]) > abs(M[best, pivot]) else best
            for j in range(pivot, width):
                M[pivot, j], M[best, j] = M[best, j], M[pivot, j]
        if not 0 < (M[pivot, pivot] if is_symmetric else abs(M[pivot, pivot])) < np.inf:
            return False
        for i in range(pivot + 1, size):
            add(M[pivot, pivot + 1 : width], -M[i, pivot] / M[pivot, pivot], M[i, pivot + 1 :])
    for pivot in range(size - 1, -1, -1):
        for j in range(size, width):
            M[pivot, j] /= M[pivot, pivot]
        for i in range(pivot):
            add(M[pivot, size:width], -M[i, pivot], M[i, size:])
    return True


@strict_kernel
def add(source: Floats, factor: float, target: Floats) -> None:
    """target += factor · source."""
    for j in range(len(source)):
        target[j] += factor * source[j]


@strict_kernel
def free_start(P: Floats, slopes: Floats, x: Floats, free: Integers, M: Floats) -> bool:
    """Set the free entries of x to where ½xᵀPx + slopesᵀx is least. False if it has no minimum."""
    count = len(free)
    for i in range(count):
        x[free[i]] = 0.0
    for i in range(count):
        M[i, count] = slopes[free[i]]
        for j in range(len(x)):
            M[i, count] += P[free[i], j] * x[j]
        for j in range(count):
            M[i, j] = P[free[i], free[j]]
    is_convex = eliminate(M, count, count + 1, True)
    for i in range(count):
        x[free[i]] = -M[i, count]
    return is_convex
