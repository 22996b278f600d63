"""A function that CasADi has and Numba lacks."""

import math

import numpy as np

from aotd.kernels.jit import strict_kernel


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
