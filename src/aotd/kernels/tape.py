"""Runs a list of scalar operations on many stages at once, a stage to a vector lane.

Decoding an operation costs little beside doing it for all lanes, so this outruns compiled scalar
code, and needs no compiler. A row of the tape is (operation, out, a, b, c, d), with four numbers k.
Its last entry is its guard: the place in `flags` of an input, without which it can be skipped.
"""

import math
from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.elementary import ANGLE_LIMIT, EXPONENT_LIMIT, exponential, sine
from aotd.kernels.jit import strict_kernel
from aotd.kernels.special import remainder
from aotd.kernels.vectors import WIDTH, load, root, store, where

LANES = 64
FLAGS = 63  # a bit for each
PIECE = 2 * WIDTH  # of the lanes, for operations that need many registers
PART = 4 * WIDTH  # and for the others
AFFINE = 200  # k₀ a + k₁
LINEAR = 201  # k₀ a + k₁ b
BILINEAR = 202  # k₀ (a b) + k₁ c
TRILINEAR = 203  # k₀ (k₂ a + k₃ b) + k₁ c
PRODUCTS = 204  # k₀ (a b) + k₁ (c d)
# These two have in b a place among the tables' numbers, before which stands the table's length.
SEARCH = 205  # the last of the edges there that is at most a
GATHER = 206  # the number at a further places
# All others are CasADi's. An input or an output has (array, column) in b and c, and a factor k₀.
UNARY = (
    "SQRT SIN COS EXP TANH LOG TAN ASIN ACOS ATAN SINH COSH ASINH ACOSH ATANH LOG1P EXPM1 ERF "
    "FLOOR CEIL FABS SIGN NOT INV"
)
BINARY = (
    "MUL DIV POW CONSTPOW ATAN2 HYPOT FMOD REMAINDER FMIN FMAX COPYSIGN IF_ELSE_ZERO LT LE EQ NE "
    "AND OR"
)


@strict_kernel
def run(
    tape: Integers,
    numbers: Floats,
    tabled: Floats,
    flags: Integers,
    inputs: tuple[Floats, ...],
    outputs: tuple[Floats, ...],
    stages: int,
    work: Floats,
) -> None:
    U, skip = np.uintp, -(np.intp(work.ctypes.data) // 8) % 8  # to the start of a cache line
    work = work[skip:]
    for first in range(0, stages, LANES):
        count, is_on = min(LANES, stages - first), 1
        for flag in range(1, len(flags)):
            for stage in range(U(first), U(first + count)):
                is_on |= (inputs[flags[flag, 0]][stage, flags[flag, 1]] != 0) << flag
        for n in range(len(tape)):
            if not is_on >> tape[n, 6] & 1:
                continue
            operation, out, a, b, c = tape[n, 0], tape[n, 1], tape[n, 2], tape[n, 3], tape[n, 4]
            k0, k1 = numbers[n, 0], numbers[n, 1]
            if operation == LINEAR:
                for at in range(0, LANES, PART):
                    found = k0 * load(work, a + at, PART) + k1 * load(work, b + at, PART)
                    store(work, out + at, found)
            elif operation == BILINEAR:
                for at in range(0, LANES, PART):
                    found = load(work, a + at, PART) * load(work, b + at, PART)
                    store(work, out + at, k0 * found + k1 * load(work, c + at, PART))
            elif operation == TRILINEAR:
                k2, k3 = numbers[n, 2], numbers[n, 3]
                for at in range(0, LANES, PART):
                    found = k2 * load(work, a + at, PART) + k3 * load(work, b + at, PART)
                    store(work, out + at, k0 * found + k1 * load(work, c + at, PART))
            elif operation == PRODUCTS:
                d = tape[n, 5]
                for at in range(0, LANES, PART):
                    found = load(work, a + at, PART) * load(work, b + at, PART)
                    other = load(work, c + at, PART) * load(work, d + at, PART)
                    store(work, out + at, k0 * found + k1 * other)
            elif operation == ca.OP_MUL:
                for at in range(0, LANES, PART):
                    store(work, out + at, load(work, a + at, PART) * load(work, b + at, PART))
            elif operation == AFFINE:
                for at in range(0, LANES, PART):
                    store(work, out + at, k0 * load(work, a + at, PART) + k1)
            elif operation == ca.OP_OUTPUT:
                array = outputs[b]
                for lane in range(count):
                    array[U(first + lane), c] = k0 * work[U(a + lane)]
            elif operation == ca.OP_INPUT:
                array = inputs[b]
                for lane in range(count):
                    work[U(out + lane)] = k0 * array[U(first + lane), c]
                for lane in range(count, LANES):
                    work[U(out + lane)] = 1.0
            elif operation == ca.OP_CONST:
                for lane in range(LANES):
                    work[U(out + lane)] = k0
            elif operation == ca.OP_DIV:
                for at in range(0, count, PART):
                    store(work, out + at, load(work, a + at, PART) / load(work, b + at, PART))
            elif operation == ca.OP_SQRT:
                store(work, out, root(load(work, a, LANES)))
            elif operation == ca.OP_IF_ELSE_ZERO:
                store(work, out, where(load(work, a, LANES), load(work, b, LANES)))
            elif operation == GATHER:
                for lane in range(count):
                    work[U(out + lane)] = tabled[U(b + np.intp(work[U(a + lane)]))]
            elif operation == SEARCH:
                for lane in range(count):
                    work[U(out + lane)] = _cell(tabled, np.intp(b), work[U(a + lane)])
            else:
                _function(operation, work, np.intp(out), np.intp(a), np.intp(b), count)


@strict_kernel
def _cell(tabled: Floats, first: Any, x: float) -> int:
    """By bisection. The first and the last edge stand for infinity."""
    low, count = 0, int(tabled[first - 1]) - 1
    while count > 1:
        half = count // 2
        low += half * (tabled[np.uintp(first + low + half)] <= x)
        count -= half
    return low


@strict_kernel
def _function(operation: int, work: Floats, out: Any, a: Any, b: Any, count: int) -> None:
    limit, U = -1.0, np.uintp
    if operation == ca.OP_SIN or operation == ca.OP_COS:
        limit, phase = ANGLE_LIMIT, 1.0 * (operation == ca.OP_COS)
        for lane in range(0, count, PIECE):
            store(work, out + lane, sine(load(work, a + lane, PIECE), phase))
    elif operation == ca.OP_EXP:
        limit = EXPONENT_LIMIT
        for lane in range(0, count, PIECE):
            store(work, out + lane, exponential(load(work, a + lane, PIECE), 0.0))
    elif operation == ca.OP_TANH:
        limit = EXPONENT_LIMIT
        for lane in range(0, count, PIECE):
            rise = exponential(2.0 * load(work, a + lane, PIECE), 1.0)
            store(work, out + lane, rise / (rise + 2.0))
    is_within = True
    for lane in range(LANES):
        is_within &= abs(work[U(a + lane)]) <= limit
    for lane in range(0 if is_within else count):
        if not abs(work[U(a + lane)]) <= limit:
            work[U(out + lane)] = _scalar(operation, work[U(a + lane)], work[U(b + lane)])


@strict_kernel
def _scalar(operation: int, x: float, y: float) -> float:
    # fmt: off
    if operation == ca.OP_POW or operation == ca.OP_CONSTPOW: return x**y
    if operation == ca.OP_LOG: return math.log(x)
    if operation == ca.OP_LT: return 1.0 * (x < y)
    if operation == ca.OP_LE: return 1.0 * (x <= y)
    if operation == ca.OP_EQ: return 1.0 * (x == y)
    if operation == ca.OP_NE: return 1.0 * (x != y)
    if operation == ca.OP_NOT: return 1.0 * (x == 0)
    if operation == ca.OP_AND: return 1.0 * (x != 0 and y != 0)
    if operation == ca.OP_OR: return 1.0 * (x != 0 or y != 0)
    if operation == ca.OP_FMIN: return x if x < y or y != y else y
    if operation == ca.OP_FMAX: return x if x > y or y != y else y
    if operation == ca.OP_FABS: return abs(x)
    if operation == ca.OP_SIGN: return -1.0 if x < 0 else 1.0 if x > 0 else x
    if operation == ca.OP_INV: return 1 / x
    if operation == ca.OP_SIN: return math.sin(x)
    if operation == ca.OP_COS: return math.cos(x)
    if operation == ca.OP_TAN: return math.tan(x)
    if operation == ca.OP_EXP: return math.exp(x)
    if operation == ca.OP_ASIN: return math.asin(x)
    if operation == ca.OP_ACOS: return math.acos(x)
    if operation == ca.OP_ATAN: return math.atan(x)
    if operation == ca.OP_ATAN2: return math.atan2(x, y)
    if operation == ca.OP_SINH: return math.sinh(x)
    if operation == ca.OP_COSH: return math.cosh(x)
    if operation == ca.OP_TANH: return math.tanh(x)
    if operation == ca.OP_ASINH: return math.asinh(x)
    if operation == ca.OP_ACOSH: return math.acosh(x)
    if operation == ca.OP_ATANH: return math.atanh(x)
    if operation == ca.OP_LOG1P: return math.log1p(x)
    if operation == ca.OP_EXPM1: return math.expm1(x)
    if operation == ca.OP_ERF: return math.erf(x)
    if operation == ca.OP_HYPOT: return math.hypot(x, y)
    if operation == ca.OP_FLOOR: return np.floor(x)
    if operation == ca.OP_CEIL: return np.ceil(x)
    if operation == ca.OP_FMOD: return np.fmod(x, y)
    if operation == ca.OP_REMAINDER: return remainder(x, y)
    return math.copysign(x, y)
    # fmt: on
