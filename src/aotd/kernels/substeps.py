"""Thousands of tiny linear systems, for which a call of LAPACK costs more than the solve."""

from typing import Any

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import strict_kernel

# The (1, 2) Padé form of exp, which is L-stable
POLE, RESIDUE = 2 + 2**0.5 * 1j, -1 + 5j / 2**0.5


@strict_kernel
def _eliminate(M: Any) -> bool:
    """Solve with its first columns for the others, in place. False if they are singular.

    An unknown that has no pivot becomes zero.
    """
    size, width, is_regular = np.uintp(M.shape[0]), np.uintp(M.shape[1]), True
    for pivot in range(size):
        best, largest, after = pivot, 0.0, pivot + np.uintp(1)
        for i in range(pivot, size):
            if abs(M[i, pivot].real) + abs(M[i, pivot].imag) > largest:
                best, largest = i, abs(M[i, pivot].real) + abs(M[i, pivot].imag)
        is_regular &= largest > 0
        factor = 1 / M[best, pivot] if largest else 0.0
        for j in range(pivot, width):
            M[best, j], M[pivot, j] = M[pivot, j], M[best, j] * factor
        for i in range(after, size):
            entry = M[i, pivot]
            if entry != 0:
                for j in range(after, width):
                    M[i, j] -= entry * M[pivot, j]
    for pivot in range(len(M) - 1, 0, -1):
        for i in range(np.uintp(pivot)):
            entry = M[i, pivot]
            if entry != 0:
                for j in range(size, width):
                    M[i, j] -= entry * M[np.uintp(pivot), j]
    return is_regular


@strict_kernel
def solve_each(matrices: Floats, sides: Floats, M: Floats) -> None:
    """Overwrite the sides. A singular matrix gives NaN, but not for a right side of zero."""
    size, count = np.uintp(sides.shape[1]), np.uintp(sides.shape[2])
    for n in range(len(matrices)):
        for i in range(size):
            for j in range(size):
                M[i, j] = matrices[n, i, j]
            for j in range(count):
                M[i, size + j] = sides[n, i, j]
        is_regular = _eliminate(M)
        for i in range(size):
            for j in range(count):
                sides[n, i, j] = M[i, size + j] if is_regular else np.nan if sides[n, i, j] else 0.0


@strict_kernel
def join(
    stages: Integers,
    slopes: Floats,
    durations: Floats,
    misses: Floats,
    states: int,
    sizes: Floats,
    steps: Floats,
    inside: Floats,
    M: Any,
    before: Floats,
) -> None:
    """Take each substep's stage through the step of E v̇ = [J G] (v, w), and add its misses.

    v is the states, the algebraic variables and the integrals, on which nothing depends. `sizes`
    are those of the first two. `steps` has each stage's derivatives by (v, w), and then its miss.
    """
    width, solved, columns = len(M), len(sizes), steps.shape[2] - 1
    for n in range(len(stages)):
        own = steps[stages[n]]
        for i in range(width):
            mass, factor = (0.0, 1.0) if states <= i < solved else (1.0, durations[n])
            for j in range(width):
                M[i, j], M[i, width + j] = POLE * mass * (i == j), mass * (i == j)
            for j in range(slopes.shape[2]):
                slope = factor * slopes[n, i, j] if abs(slopes[n, i, j]) < np.inf else 0.0
                if j < solved:
                    M[i, j] -= slope
                else:
                    M[i, 2 * width + j - solved] = slope * (1 / POLE)
        _eliminate(M)
        for i in range(width):
            for j in range(columns + 1):
                before[i, j] = own[i, j]
        for i in range(width):
            for j in range(columns):
                own[i, j] = 2 * (RESIDUE * M[i, width + j]).real if j >= width else 0.0
            own[i, columns] = misses[n, i]
            for a in range(width):
                entry = 2 * (RESIDUE * M[i, width + a]).real
                for j in range(np.uintp(columns + 1)):
                    own[i, j] += entry * before[a, j]
        for i in range(solved):
            error = abs(own[i, columns]) / sizes[i]
            if error > inside[stages[n]] or error != error:
                inside[stages[n]] = error
