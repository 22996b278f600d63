"""Sines and exponentials of vectors: a reduction, then a Taylor series.

They are within 3 ulp, and take −0 for 0. Each holds for arguments up to its limit. Beyond that, the
caller uses the C library's.
"""

import math
from fractions import Fraction
from typing import Any

from aotd.kernels.jit import strict_kernel
from aotd.kernels.vectors import magnitude, multiply_add, shifted_to_exponent

ANGLE_LIMIT, EXPONENT_LIMIT = 1e5, 350.0
ROUNDER = 1.5 * 2.0**52  # Adding it rounds to an integer, which the lowest bits then hold.


def _pieces(digits: str) -> tuple[float, ...]:
    """A number as three doubles, the first two so short that whole multiples of them are exact."""
    rest, pieces = Fraction(digits), []
    for bits in (32, 64, 128):
        pieces.append(float(Fraction(round(rest * 2**bits), 2**bits)))
        rest -= Fraction(pieces[-1])
    return tuple(pieces)


HALF_PI = _pieces("1.570796326794896619231321691639751442098584699687")
LOG_TWO = _pieces("0.693147180559945309417232121458176568075500134360")
# Highest power first.
SINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(17, 1, -2))
COSINE = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(16, 0, -2))
EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(13, 1, -1))


@strict_kernel
def sine(x: Any, phase: float) -> Any:
    """sin(x + phase · π/2), for a whole `phase`."""
    turns = (x * (2 / math.pi) + ROUNDER) - ROUNDER
    r = ((x - turns * HALF_PI[0]) - turns * HALF_PI[1]) - turns * HALF_PI[2]
    square = r * r
    odd, even = multiply_add(square, SINE[0], SINE[1]), multiply_add(square, COSINE[0], COSINE[1])
    for n in range(2, len(SINE)):
        odd, even = multiply_add(odd, square, SINE[n]), multiply_add(even, square, COSINE[n])
    sin, cos = multiply_add(odd, square * r, r), multiply_add(even, square, 1.0)
    turns = turns + phase
    quarter = turns - 4.0 * ((turns * 0.25 + ROUNDER) - ROUNDER)  # −2 to 2
    return sin * (1.0 - magnitude(quarter)) + cos * (quarter * (2.0 - magnitude(quarter)))


@strict_kernel
def exponential(x: Any, less: float) -> Any:
    """exp(x) − less, which stays accurate near x = 0 for less = 1."""
    biased = x * (1 / math.log(2)) + (ROUNDER + 1023)
    doublings = biased - (ROUNDER + 1023)
    r = (x - doublings * LOG_TWO[0]) - doublings * LOG_TWO[1]
    series = multiply_add(r, EXPONENTIAL[0], EXPONENTIAL[1])
    for n in range(2, len(EXPONENTIAL)):
        series = multiply_add(series, r, EXPONENTIAL[n])
    power = shifted_to_exponent(biased)
    return multiply_add(power, multiply_add(series, r * r, r), power - less)
