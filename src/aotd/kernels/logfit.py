"""A robust least-squares fit, of sparse terms in the logarithms of some scales."""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import strict_kernel

ROUNDS = 8
SPREAD = 2.0  # A term within so many doublings of one counts fully.


@strict_kernel
def fit(
    logs: Floats, unknowns: Integers, powers: Floats, pulls: Floats, matrix: Floats, found: Floats
) -> None:
    """Bring each logs[t] + powers[t] · found[unknowns[t]] near zero, and each unknown by its pull.

    A term that is far too large counts less. One that is far too small hardly counts: it may be
    a zero, with rounding error. `matrix` is scratch space, with one more column than rows.
    """
    count = len(found)
    for round in range(ROUNDS):
        for i in range(count):
            for j in range(count + 1):
                matrix[i, j] = pulls[i] if i == j else 0.0
        for t in range(len(logs)):
            if not np.isfinite(logs[t]):
                continue
            miss = logs[t]
            for a in range(3):
                miss += powers[t, a] * found[unknowns[t, a]]
            size = abs(miss) / SPREAD if round else 0.0
            weight = 1 / (1 + size**2) if miss < 0 else 1 / max(size, 1.0)
            for a in range(3):
                matrix[unknowns[t, a], count] -= weight * powers[t, a] * logs[t]
                for b in range(3):
                    matrix[unknowns[t, a], unknowns[t, b]] += weight * powers[t, a] * powers[t, b]
        for pivot in range(count):
            for i in range(pivot + 1, count):
                factor = matrix[pivot, i] / matrix[pivot, pivot]
                for j in range(i, count + 1 if factor else 0):
                    matrix[i, j] -= factor * matrix[pivot, j]
        for i in range(count - 1, -1, -1):
            total = matrix[i, count]
            for j in range(i + 1, count):
                total -= matrix[i, j] * found[j]
            found[i] = total / matrix[i, i]
