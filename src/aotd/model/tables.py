"""`casadi.interpolant` as a polynomial in each cell, whose look-ups a tape can run.

A look-up is a CasADi function, so CasADi can still evaluate the result. Its forward mode leaves
such a call's derivative undefined. So a look-up gives whole numbers, which pass through `floor`,
whose derivative is plainly zero. The polynomials are then differentiated like any expression.
"""

import functools
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats

KINDS = "LinearInterpolant", "BSplineInterpolant"
# The look-ups' names. The first two find a cell among edges, and the last a cell's numbers.
KINKS, KNOTS, ROW = LOOK_UPS = "aotd_kinks", "aotd_knots", "aotd_row"
MOST_DIMENSIONS, MOST_COEFFICIENTS = 3, 2**22
WHOLE = 2.0**500  # It makes a whole number of any that matters.
AGREEMENT = 1e-11  # with CasADi's values, of the largest one
# CasADi tells a table's grid only in the C code that it generates.
CALLS = (
    r"casadi_interpn\([^,]+, ?\d+, ?(casadi_c\d+), ?(casadi_s\d+)",
    r"nd_boor_eval\)?\([^,]+, ?\d+, ?(casadi_c\d+), ?(casadi_s\d+)",
)


class Axis(NamedTuple):
    """It has a cell beyond each end."""

    edges: Floats
    degree: int

    @property
    def cells(self) -> Floats:
        """Each one's middle and half its width. The outer ones are as wide as their neighbours."""
        e = np.pad(self.edges, 1, "reflect", reflect_type="odd")
        return np.column_stack([e[1:] + e[:-1], e[1:] - e[:-1]]) / 2


class Table:
    def __init__(self, function: ca.Function, axes: list[Axis]) -> None:
        self._shape = [axis.degree + 1 for axis in axes]
        self._counts = [len(axis.edges) + 1 for axis in axes]
        self._axes = [(_search(axis), _row(axis.cells ** [1, -1])) for axis in axes]
        self._coefficients = _row(_fitted(function, axes))

    def __call__(self, arguments: list[ca.SX]) -> list[ca.SX]:
        index, places = 0, list[ca.SX]()
        for x, count, (search, cell) in zip(arguments, self._counts, self._axes, strict=True):
            own = ca.floor(search(x))
            middle, scale = ca.vertsplit(ca.floor(cell(own)) * (1 / WHOLE))
            index, places = index * count + own, [*places, (x - middle) * scale]
        terms = ca.floor(self._coefficients(index)) * (1 / WHOLE)
        for place, count in zip(places, self._shape, strict=True):  # Horner's rule
            powers = ca.vertsplit(terms, terms.numel() // count)
            terms = powers[-1]
            for power in powers[-2::-1]:
                terms = terms * place + power
        return list(ca.vertsplit(terms))


def are_readable(function: ca.Function) -> bool:
    """Whether every table that it calls can be inlined."""
    return all(map(_table, _interpolants(function)))


def inlined(function: ca.Function) -> ca.Function:
    """A function of scalar operations with polynomials for its tables, if they all allow that."""
    if not (_interpolants(function) and are_readable(function)):
        return function
    inputs, nodes, slots = function.sx_in(), function.instructions_sx(), dict[int, ca.SX]()
    outputs = [ca.SX(function.sparsity_out(i)) for i in range(function.n_out())]
    for n in range(function.n_instructions()):
        operation = function.instruction_id(n)
        operands, out = function.instruction_input(n), function.instruction_output(n)
        if operation == ca.OP_OUTPUT:
            outputs[out[0]].nz[out[1]] = slots[operands[0]]
        elif operation == ca.OP_INPUT:
            slots[out[0]] = inputs[operands[0]].nz[operands[1]]
        elif operation == ca.OP_CONST:
            slots[out[0]] = ca.SX(function.instruction_constant(n))
        elif operation != ca.OP_CALL:
            apply = ca.SX.binary if len(operands) == 2 else ca.SX.unary
            slots[out[0]] = apply(operation, *(slots[each] for each in operands))
        elif table := _table(_Key.of(called := nodes[n].which_function())):
            slots.update(zip(out, table([slots[each] for each in operands]), strict=True))
        elif called.name() in LOOK_UPS:
            slots.update(zip(out, ca.vertsplit(called(slots[operands[0]])), strict=True))
        else:
            return function
    return ca.Function(function.name(), inputs, outputs)


def users_operations(graph: ca.Function) -> list[int]:
    """Those of its instructions, with an assignment for each `floor` of a look-up."""
    found = list(map(graph.instruction_id, range(graph.n_instructions())))
    if graph.is_a("SXFunction") and ca.OP_CALL in found:
        nodes = graph.instructions_sx()
        for n in np.flatnonzero(np.equal(found, ca.OP_FLOOR)).tolist():
            if (given := nodes[n].dep(0)).is_output() and given.dep(
                0
            ).which_function().name() in LOOK_UPS:
                found[n] = ca.OP_ASSIGN
    return found


def linear_tables(*functions: ca.Function) -> list[str]:
    """Their name in a message, if these functions call any."""
    parts = [part for function in functions for part in function.find_functions()]
    return ["a linear interpolant"] * any(p.is_a(KINDS[0]) or p.name() == KINKS for p in parts)


def numbers_of(look_up: ca.Function) -> Floats:
    """A search's edges, between two that stand for infinity; or a row for each cell."""
    nodes = map(look_up.instruction_MX, range(look_up.n_instructions()))
    largest = max((node for node in nodes if node.is_constant()), key=ca.MX.numel)
    return np.reshape(largest.to_DM().nonzeros(), (-1, look_up.numel_out(0)))


@dataclass(frozen=True)
class _Key:
    """A cache that holds it keeps the function alive, and so its address its own."""

    address: int
    function: ca.Function = field(compare=False)

    @classmethod
    def of(cls, function: ca.Function) -> "_Key":
        return cls(function.__hash__(), function)


def _interpolants(function: ca.Function) -> list[_Key]:
    return [_Key.of(part) for part in function.find_functions() if part.class_name() in KINDS]


@functools.lru_cache(maxsize=32)
def _table(key: _Key) -> Table | None:
    """None unless it is a table of fixed numbers, which the polynomials then match."""
    function = key.function
    if function.class_name() not in KINDS or function.n_in() != 1 or not (axes := _axes(function)):
        return None
    size = function.numel_out(0) * np.prod([(len(a.edges) + 1.0) * (a.degree + 1) for a in axes])
    if not (function.numel_in(0) == len(axes) <= MOST_DIMENSIONS and size <= MOST_COEFFICIENTS):
        return None
    table, x, rng = Table(function, axes), ca.SX.sym("x", len(axes)), np.random.default_rng(0)
    values = ca.vertcat(*table(ca.vertsplit(x)))
    ours = ca.Function("table", [x], [values])
    inside = [np.interp(rng.random(32), np.linspace(0, 1, len(a.edges)), a.edges) for a in axes]
    ends = [a.edges[[0, -1, 0, -1]] + a.cells[[0, -1, 0, -1], 1] * [0, 0, -3, 3] for a in axes]
    found, expected = (_values(f, np.hstack([inside, ends])) for f in (ours, function))
    is_same = np.abs(found - expected) <= AGREEMENT * np.abs(expected).max(axis=0)
    return table if is_same.all() else None


def _axes(function: ca.Function) -> list[Axis]:
    generator = ca.CodeGenerator("table")
    generator.add(function)
    source = generator.dump()
    if not (call := re.search(CALLS[KINDS.index(function.class_name())], source)):
        return []
    lists = [re.search(rf"{name}\[\d+\] =\s*{{([^}}]*)}}", source) for name in call.groups()]
    grid, offsets = (np.array(each[1].split(",") if each else [], float) for each in lists)
    # A B-spline's first knot is there once for each of its coefficients.
    axes = np.split(grid, offsets[1:-1].astype(int)) if offsets.size else []
    return [Axis(np.unique(knots), max(int(np.sum(knots == knots[0])) - 1, 1)) for knots in axes]


def _fitted(function: ca.Function, axes: list[Axis]) -> Floats:
    """Each cell's coefficients by their powers, from its values at Chebyshev's points."""
    nodes = [np.cos(np.pi * (np.arange(a.degree + 1) + 0.5) / (a.degree + 1)) for a in axes]
    lines = [a.cells[:, :1] + a.cells[:, 1:] * own for a, own in zip(axes, nodes, strict=True)]
    points = np.reshape(np.meshgrid(*lines, indexing="ij"), (len(axes), -1))
    found = _values(function, points).reshape(*(n for line in lines for n in line.shape), -1)
    for number, own in enumerate(nodes):
        inverse, axis = np.linalg.inv(np.vander(own, increasing=True)), 2 * number + 1
        found = np.moveaxis(np.tensordot(inverse, found, (1, axis)), 0, axis)
    count = 2 * len(axes)
    found = found.transpose(*range(0, count, 2), *range(1, count, 2), count)
    return found.reshape(np.prod([len(line) for line in lines]), -1)


def _values(function: ca.Function, points: Floats) -> Floats:
    """A row for each column."""
    given, found = (
        np.ascontiguousarray(points.T),
        np.empty((points.shape[1], function.numel_out(0))),
    )
    buffer, evaluate = function.map(len(given)).buffer()
    buffer.set_arg(0, given.data)
    buffer.set_res(0, found.data)
    evaluate()
    return found


def _search(axis: Axis) -> ca.Function:
    """The last edge belongs to the cell before it."""
    x, largest = ca.MX.sym("x"), np.finfo(float).max
    edges = np.r_[-largest, axis.edges[:-1], np.nextafter(axis.edges[-1], np.inf), largest]
    cell = ca.low(ca.MX(edges), x, {"lookup_mode": "binary"})
    return _look_up(KINKS if axis.degree == 1 else KNOTS, x, cell)


def _row(rows: Floats) -> ca.Function:
    index, width = ca.MX.sym("index"), rows.shape[1]
    return _look_up(ROW, index, ca.MX(WHOLE * rows.ravel()).nz[index * width + np.arange(width)])


def _look_up(name: str, argument: ca.MX, result: Any) -> ca.Function:
    settings = {"is_diff_in": [False], "is_diff_out": [False], "never_inline": True}
    return ca.Function(name, [argument], [result], settings)
