"""Errors that travel through linear steps, under a feedback that keeps them small."""

import numpy as np

from aotd.base.arrays import Floats
from aotd.kernels.jit import allocating_kernel


@allocating_kernel
def _product(left: Floats, right: Floats, out: Floats) -> None:
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = 0.0
        for k in range(len(right)):
            factor = left[i, k]
            if factor != 0:
                for j in range(out.shape[1]):
                    out[i, j] += factor * right[k, j]


@allocating_kernel
def _transposed_product(left: Floats, right: Floats, out: Floats) -> None:
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = 0.0
        for k in range(len(right)):
            factor = left[k, i]
            if factor != 0:
                for j in range(out.shape[1]):
                    out[i, j] += factor * right[k, j]


@allocating_kernel
def feedback(
    steps: Floats, defects: Floats, weights: Floats, price: float, gains: Floats, effects: Floats
) -> None:
    """Riccati's recursion for Σ w(|e|² + price²|v|²), where each of the `steps` is [B A].

    It fills in each stage's K, and √(dᵀPd) for its first defect d.
    """
    count, n, width = steps.shape
    m = width - n
    P, PF, H = np.zeros((n, n)), np.empty((n, width)), np.empty((width, width))
    for k in range(count - 1, -1, -1):
        square = 0.0
        for i in range(n):
            P[i, i] += weights[k]
            for j in range(n):
                square += defects[k, i, 0] * P[i, j] * defects[k, j, 0]
        effects[k] = np.sqrt(abs(square))
        _product(P, steps[k], PF)
        _transposed_product(steps[k], PF, H)
        for i in range(m):
            H[i, i] = H[i, i] * (1 + 1e-13) + weights[k] * price**2
        # Gauss-Jordan on the controls leaves -K beside them, and the next P below that.
        for pivot in range(m):
            inverse = 1 / H[pivot, pivot]
            for j in range(width):
                H[pivot, j] *= inverse
            for i in range(width):
                factor = H[i, pivot] * (i != pivot)
                if factor != 0:
                    for j in range(width):
                        H[i, j] -= factor * H[pivot, j]
        for j in range(n):
            for i in range(m):
                gains[k, i, j] = -H[i, m + j]
            for i in range(n):
                P[i, j] = (H[m + i, m + j] + H[m + j, m + i]) / 2


@allocating_kernel
def largest_errors(steps: Floats, gains: Floats, defects: Floats, worst: Floats) -> None:
    """For each column of the defects, the largest |e| or |Ke| along e ← (A + BK)e + d."""
    count, n, width = steps.shape
    m = width - n
    both, following = np.zeros((width, len(worst))), np.empty((n, len(worst)))
    for k in range(count):
        _product(gains[k], both[m:], both[:m])
        _product(steps[k], both, following)
        for column in range(len(worst)):
            for i in range(width):
                size = abs(both[i, column] if i < m else following[i - m, column])
                worst[column] = max(worst[column], size if size < 1 else 1.0)
            for i in range(n):
                both[m + i, column] = following[i, column] + defects[k, i, column]
