"""The Riccati recursion over the seams between cores. `local.coupling` explains the symbols."""

import math

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.dense import add, eliminate, free_start
from aotd.kernels.jit import strict_kernel

GUESS, CURVATURE, TRANSITION, GRAMIAN = range(4)  # P̂, P, Φ and W, in a core's response
START, SLOPE, DRIFT = range(3)  # x, p and c in its offsets; x and q in its boundary
RANK = 1e-14  # What is left of a diagonal entry of W below this share of it is rounding error.


@strict_kernel
def _multiply(left: Floats, right: Floats, out: Floats, is_transposed: bool) -> None:
    """out += left right, or leftᵀ right."""
    for i in range(len(right)):
        for j in range(len(right)):
            add(right[j], left[j, i] if is_transposed else left[i, j], out[i])


@strict_kernel
def _symmetrise(matrix: Floats) -> None:
    for i in range(len(matrix)):
        for j in range(i):
            matrix[i, j] = matrix[j, i] = (matrix[i, j] + matrix[j, i]) / 2


@strict_kernel
def _is_convex(W: Floats, D: Floats, rest: Floats, root: Floats, M: Floats) -> bool:
    """Whether I + WD has positive eigenvalues. With W = RᵀR, they are those of I + RDRᵀ."""
    nx, rank = len(W), 0
    for i in range(nx):
        for j in range(nx):
            rest[i, j] = W[i, j]
    while rank < nx:
        pivot, share = -1, RANK
        for i in range(nx):
            if rest[i, i] > share * W[i, i] > 0:
                pivot, share = i, rest[i, i] / W[i, i]
        if pivot < 0:
            break
        for j in range(nx):
            root[rank, j] = rest[pivot, j] / math.sqrt(rest[pivot, pivot])
        for i in range(nx):
            add(root[rank], -root[rank, i], rest[i])
        rank += 1
    for a in range(rank):
        rest[0, :] = 0.0
        for j in range(nx):
            add(D[j], root[a, j], rest[0])
        for b in range(rank):
            M[a, b] = a == b
            for j in range(nx):
                M[a, b] += rest[0, j] * root[b, j]
    return eliminate(M, rank, rank, True)


@strict_kernel
def factorise(
    responses: Floats, curvatures: Floats, E: Floats, errors: Floats, work: Floats, M: Floats
) -> int:
    """The last core at whose end the curvature is negative, or else −1. `errors` are each D."""
    nx, gain, pushed = len(M), work[0], work[1]
    for core in range(len(responses) - 1, -1, -1):
        own, D, curvature = responses[core], errors[core], curvatures[core]
        for i in range(nx):
            for j in range(nx):
                curvature[i, j], E[core, i, j] = own[CURVATURE, i, j], i == j
        if core == len(responses) - 1:
            continue
        for i in range(nx):
            for j in range(nx):
                D[i, j] = curvatures[core + 1, i, j] - own[GUESS, i, j]
        _multiply(own[GRAMIAN], D, E[core], False)
        if not _is_convex(own[GRAMIAN], D, work[0], work[1], M):
            return core
        for i in range(nx):
            for j in range(nx):
                M[i, j], M[i, nx + j] = E[core, j, i], D[i, j]
        if not eliminate(M, nx, 2 * nx, False):
            return core
        for i in range(nx):
            for j in range(nx):
                gain[i, j], pushed[i, j] = M[i, nx + j], 0.0
        _symmetrise(gain)
        _multiply(gain, own[TRANSITION], pushed, False)
        _multiply(own[TRANSITION], pushed, curvature, True)
        _symmetrise(curvature)
        for entry in curvature.flat:
            if not abs(entry) < np.inf:
                return core
    return -1


@strict_kernel
def _apply(matrix: Floats, vector: Floats, factor: float, out: Floats) -> None:
    for i in range(len(out)):
        for j in range(len(vector)):
            out[i] += factor * matrix[i, j] * vector[j]


@strict_kernel
def _slope(E: Floats, D: Floats, following: Floats, end: Floats, M: Floats, q: Floats) -> None:
    """q = E⁻ᵀ(p⁺ + D · end), for a core that would end there without it."""
    for i in range(len(q)):
        M[i, len(q)] = following[i]
        for j in range(len(q)):
            M[i, j] = E[j, i]
            M[i, len(q)] += D[i, j] * end[j]
    eliminate(M, len(q), len(q) + 1, False)
    for i in range(len(q)):
        q[i] = M[i, len(q)]


@strict_kernel
def solve(
    responses: Floats,
    factors: tuple[Floats, Floats, Floats],
    offsets: Floats,
    free: Integers,
    M: Floats,
    boundaries: Floats,
) -> None:
    """Fill `boundaries`, which are zero. The offsets' slopes become the true ones."""
    (curvatures, E, D), last = factors, len(responses) - 1
    for core in range(last - 1, -1, -1):
        q = boundaries[core, SLOPE]
        _slope(E[core], D[core], offsets[core + 1, SLOPE], offsets[core, DRIFT], M, q)
        for i in range(len(q)):
            add(responses[core, TRANSITION, i], q[i], offsets[core, SLOPE])
    add(offsets[0, START], 1.0, boundaries[0, START])
    free_start(curvatures[0], offsets[0, SLOPE], boundaries[0, START], free, M)
    for core in range(last):
        q, end = boundaries[core, SLOPE], boundaries[core + 1, START]
        add(offsets[core, DRIFT], 1.0, end)
        _apply(responses[core, TRANSITION], boundaries[core, START], 1.0, end)
        _slope(E[core], D[core], offsets[core + 1, SLOPE], end, M, q)
        _apply(responses[core, GRAMIAN], q, -1.0, end)
