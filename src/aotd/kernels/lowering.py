"""From CasADi's instructions to a shorter tape whose arithmetic rounds in the same way.

A value is a row times a factor, and a constant is a factor with no row. So multiples cost nothing
until a sum takes them in, and signs and powers of two pass through products. Equal rows are one.
"""

import math
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import strict_kernel
from aotd.kernels.tape import (
    AFFINE,
    BILINEAR,
    GATHER,
    LANES,
    LINEAR,
    PRODUCTS,
    SEARCH,
    TRILINEAR,
)

NONE = np.int64(-1)
ROWS_PER_RECORD = 3  # at most: its own, and one for each operand

Value = tuple[Any, float]  # a row, and its factor


class Graph(NamedTuple):
    """Its first row counts the others."""

    rows: Integers  # the operation, four operands, and the array and column of an input or output
    numbers: Floats
    buckets: Integers  # a hash table of rows, whose length is a power of two


@strict_kernel
def _row(graph: Graph, key: tuple[Any, ...], k0: float, k1: float) -> int:
    """`key` is the operation, two operands, an array and a column."""
    rows, numbers, buckets = graph
    code = np.int64(math.frexp(k0 + 0.3 * k1)[0] * 2.0**53) if abs(k0 + k1) < np.inf else 0
    for part in key:
        code = (code ^ (code >> 29) ^ part) * 0x2545F4914F6CDD1D
    at = (code >> 32) & (len(buckets) - 1)
    while buckets[at]:
        n = buckets[at]
        is_same = (rows[n, 0], rows[n, 1], rows[n, 2], rows[n, 5], rows[n, 6]) == key
        is_same &= math.copysign(1, numbers[n, 0]) == math.copysign(1, k0)
        if is_same and numbers[n, 0] == k0 and numbers[n, 1] == k1:
            return int(n)
        at = (at + 1) & (len(buckets) - 1)
    n = rows[0, 0] + 1
    buckets[at] = rows[0, 0] = n
    rows[n, 0], rows[n, 1], rows[n, 2], rows[n, 5], rows[n, 6] = key
    rows[n, 3], rows[n, 4], numbers[n, 0], numbers[n, 1] = NONE, NONE, k0, k1
    return int(n)


@strict_kernel
def _is_exact(factor: float) -> bool:
    """Whether a product with it rounds nothing."""
    return abs(math.frexp(factor)[0]) == 0.5 and 2.0**-32 <= abs(factor) <= 2.0**32


@strict_kernel
def _stored(graph: Graph, value: Value) -> Value:
    """With the factor one."""
    row, factor = value
    if row >= 0 and factor == 1:
        return value
    operation = np.int64(AFFINE if row >= 0 else ca.OP_CONST)
    return _row(graph, (operation, row, NONE, NONE, NONE), factor, -0.0), 1.0


@strict_kernel
def _exact(graph: Graph, value: Value) -> Value:
    """With a row, and an exact factor."""
    return value if value[0] >= 0 and _is_exact(value[1]) else _stored(graph, value)


@strict_kernel
def _arithmetic(graph: Graph, operation: Any, x: Value, y: Value) -> Value:
    """A sum, a product or a quotient."""
    if operation != ca.OP_DIV and x[0] < y[0]:
        x, y = y, x
    if operation == ca.OP_ADD:
        x = x if x[0] >= 0 else _stored(graph, x)
        operation = np.int64(LINEAR if y[0] >= 0 else AFFINE)
        return _row(graph, (operation, x[0], y[0], NONE, NONE), x[1], y[1]), 1.0
    if operation == ca.OP_MUL and y[0] < 0:
        x = x if _is_exact(y[1]) else _exact(graph, x)
        return x[0], x[1] * y[1]
    x, y = _exact(graph, x), _exact(graph, y)
    factor = x[1] * y[1] if operation == ca.OP_MUL else x[1] / y[1]
    return _row(graph, (operation, x[0], y[0], NONE, NONE), 0.0, 0.0), factor


@strict_kernel
def read(
    records: Integers, constants: Floats, arities: Integers, graph: Graph, slots: Floats
) -> None:
    """A record is (operation, out, a, b), and a slot holds a value."""
    for n in range(len(records)):
        operation, out = np.int64(records[n, 0]), np.int64(records[n, 1])
        a, b, arity = np.int64(records[n, 2]), np.int64(records[n, 3]), arities[operation]
        x: Value = (np.int64(slots[a, 0]), slots[a, 1]) if arity else (NONE, constants[n])
        y = (np.int64(slots[b, 0]), slots[b, 1]) if arity == 2 else x
        if operation == ca.OP_NEG or operation == ca.OP_TWICE:
            x = x[0], x[1] * (-1 if operation == ca.OP_NEG else 2)
        elif operation in (ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_SQ, ca.OP_DIV):
            if operation == ca.OP_SUB:
                operation, y = ca.OP_ADD, (y[0], -y[1])
            x = _arithmetic(graph, ca.OP_MUL if operation == ca.OP_SQ else operation, x, y)
        elif operation == ca.OP_INPUT:
            x = _row(graph, (operation, NONE, NONE, a, b), 1.0, 0.0), 1.0
        elif operation == ca.OP_OUTPUT:
            x = x if x[0] >= 0 else _stored(graph, x)
            _row(graph, (operation, x[0], NONE, out, b), x[1], 0.0)
            continue
        elif operation != ca.OP_CONST and operation != ca.OP_ASSIGN:
            x, y = _stored(graph, x), _stored(graph, y)
            is_whole = graph.rows[x[0], 0] == SEARCH or graph.rows[x[0], 0] == GATHER
            place = b if operation in (SEARCH, GATHER) else NONE
            if not (operation == ca.OP_FLOOR and is_whole):
                x = _row(graph, (operation, x[0], y[0], place, NONE), 0.0, 0.0), 1.0
        slots[out, 0], slots[out, 1] = x


@strict_kernel
def fuse(graph: Graph, uses: Integers) -> None:
    """Count each row's uses. A sum takes in the products, or a sum, that nothing else uses."""
    rows, numbers, _ = graph
    for n in range(rows[0, 0], 0, -1):
        if uses[n] or rows[n, 0] == ca.OP_OUTPUT:
            uses[max(rows[n, 1], 0)] += 1
            uses[max(rows[n, 2], 0)] += 1
    for n in range(1, rows[0, 0] + 1):
        if rows[n, 0] != LINEAR or not uses[n]:
            continue
        a, b = rows[n, 1], rows[n, 2]
        first, second = rows[a, 0] * (uses[a] == 1), rows[b, 0] * (uses[b] == 1)
        if first != ca.OP_MUL and (second == ca.OP_MUL or first != LINEAR):
            a, b, first, second = b, a, second, first
            numbers[n, 0], numbers[n, 1] = numbers[n, 1], numbers[n, 0]
        rows[n, 1], rows[n, 2] = a, b
        if first == ca.OP_MUL or first == LINEAR:
            rows[n, 0], uses[a] = BILINEAR if first == ca.OP_MUL else TRILINEAR, 0
            rows[n, 1], rows[n, 2], rows[n, 3] = rows[a, 1], rows[a, 2], b
            numbers[n, 2], numbers[n, 3] = numbers[a, 0], numbers[a, 1]
        if first == second == ca.OP_MUL:
            rows[n, 0], rows[n, 3], rows[n, 4], uses[b] = PRODUCTS, rows[b, 1], rows[b, 2], 0


@strict_kernel
def guard(graph: Graph, uses: Integers, guards: Integers, flags: Integers) -> int:
    """Find the rows that count only where an input is not zero, as those of another phase do.

    Their guard is that input's place in `flags`, which starts at one. Returns how many there are.
    """
    rows, count = graph.rows, 1
    for n in range(len(guards)):
        guards[n] = NONE
    for n in range(rows[0, 0], 0, -1):
        if rows[n, 0] == ca.OP_OUTPUT:
            guards[n] = 0
        elif not uses[n]:
            continue
        inner, flag = guards[n], max(rows[n, 1], 0)
        if rows[n, 0] == ca.OP_IF_ELSE_ZERO and not inner and rows[flag, 0] == ca.OP_INPUT:
            flags[count, 0], flags[count, 1], inner = rows[flag, 5], rows[flag, 6], 1
            while flags[inner, 0] != flags[count, 0] or flags[inner, 1] != flags[count, 1]:
                inner += 1
            inner *= inner < len(flags) - 1
            count += inner == count
        for column in range(1, 5):
            operand, own = max(rows[n, column], 0), inner if column == 2 else guards[n]
            guards[operand] = own if guards[operand] == NONE or guards[operand] == own else 0
    return count


@strict_kernel
def write(
    graph: Graph, uses: Integers, guards: Integers, slots: Integers, free: Integers
) -> tuple[int, int]:
    """Overwrite the graph with the tape. Returns its length, and how many slots it needs."""
    rows, numbers, _ = graph
    length = count = spare = 0
    for n in range(1, rows[0, 0] + 1):
        if not (uses[n] or rows[n, 0] == ca.OP_OUTPUT):
            continue
        if spare:  # None of its operands has this slot.
            spare -= 1
            slots[n] = free[spare]
        else:
            slots[n], count = count, count + 1
        if not uses[n]:
            free[spare], spare = slots[n], spare + 1
        rows[length, 0], rows[length, 1] = rows[n, 0], LANES * slots[n]
        for column in range(4):
            operand, numbers[length, column] = rows[n, 1 + column], numbers[n, column]
            rows[length, 2 + column] = LANES * slots[max(operand, 0)]
            if operand >= 0:
                uses[operand] -= 1
                if not uses[operand]:
                    free[spare], spare = slots[operand], spare + 1
        if rows[n, 5] >= 0:
            rows[length, 3], rows[length, 4] = rows[n, 5], max(rows[n, 6], 0)
        rows[length, 6] = guards[n]
        length += 1
    return length, count
