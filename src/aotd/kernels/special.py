"""Two functions that CasADi has and Numba lacks."""

import math

import numpy as np

from aotd.kernels.jit import strict_kernel

WINITZKI = 0.147  # the constant of his approximation to erf, which is good to 0.2%


@strict_kernel
def remainder(x: float, y: float) -> float:
    """x less the nearest multiple of y, and the even one in a tie. Every step is exact."""
    size = abs(y)
    rest = abs(np.fmod(x, 2 * size))
    if 2 * rest > size:
        rest -= size
        if 2 * rest >= size:
            rest -= size
    return math.copysign(1.0, x) * rest


@strict_kernel
def inverse_erf(x: float) -> float:
    """By Halley's method."""
    size = abs(x)
    if not size < 1:
        return math.copysign(math.inf, x) if size == 1 else math.nan
    logarithm = math.log1p(-size * size)
    middle = 2 / (math.pi * WINITZKI) + logarithm / 2
    y = math.sqrt(max(math.sqrt(middle**2 - logarithm / WINITZKI) - middle, 0.0))
    for _ in range(3):
        miss = math.erf(y) - size if size < 0.5 else (1 - size) - math.erfc(y)
        step = miss * (math.sqrt(math.pi) / 2) * math.exp(y * y)
        y -= step / (1 + y * step)
    return math.copysign(y, x)
