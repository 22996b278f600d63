"""One phase's equations, as functions of a node (x, z, u), the constants, and the time and data.

The time is a fraction of the phase. The parameters stand among the data. A stage has the time and
data at each point of its scheme.
"""

import functools
from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.model.tables import inlined
from aotd.modelling.statement.records import (
    NODE_KINDS,
    Entry,
    Kind,
    PhaseStatement,
    Row,
    Statement,
    Value,
    column,
    is_constant,
    symbols_of,
)
from aotd.modelling.transcription.schemes import SCHEMES, Step


class PhaseModel:
    def __init__(
        self, statement: Statement, phase: PhaseStatement, values: list[Value], method: str
    ) -> None:
        """`values` are those that the problem uses."""
        self.phase, self.scheme, self.entries = phase, SCHEMES[method], phase.of(*NODE_KINDS)
        self.rows = list(phase.rows)
        self.sided: list[Entry | Row] = [*self.entries, *self.rows]
        nx, nz = len(phase.of(Kind.STATE)), len(phase.of(Kind.ALGEBRAIC))
        self.x, self.z, self.u = slice(nx), slice(nx, nx + nz), slice(nx + nz, len(self.entries))
        own = [value for value in values if value.phase == phase.number]
        self.integrals = [value for value in own if value.how == "integral"]
        self.sums = [value for value in own if value.how != "integral"]  # over weighted nodes
        # A stage's unknowns are changes from its node. Each is at a point, and of a column.
        solved = range(0 if self.scheme.is_implicit else nx, nx + nz)
        last = len(self.scheme.inner)
        self.changes = [(point, i) for point in range(last + 1) for i in solved]
        self.changes += [(last, i) for i in range(nx + nz, len(self.entries))]

        data = symbols_of(phase.of(Kind.DATA) if phase.has_fixed_times else [])
        self.node, self.constants = symbols_of(self.entries), symbols_of(statement.constants)
        self.parameters = symbols_of(statement.parameters)
        self.time_and_data = ca.vertcat(ca.SX.sym("fraction"), self.parameters, data)
        self.held = [index for index, entry in enumerate(self.entries) if entry.holds is not None]
        self.is_linear = len(self.held) < len(self.entries[self.u])  # whether any control is
        self._statement = statement
        self._duration = with_fixed_durations(statement, phase.duration.symbol)
        # If nothing else can jump, a stage may end in a jump. It then holds some rows just before.
        self.holds_all = bool(self.held) and not (self.is_linear or nz)
        # Whether each row stays the same from one jump to the next, and whether it does across one
        owners = [list(statement.owners("", row.expression)) for row in self.rows]
        self.is_stepwise = [all(map(self._is_held, each)) for each in owners]
        self.is_continuous = [all(map(_is_continuous, each)) for each in owners]
        kinds = enumerate(zip(self.is_stepwise, self.is_continuous, strict=True))
        self.closing = [index for index, either in kinds if self.holds_all and not any(either)]
        equations = [column(entry.equation for entry in phase.of(kind)) for kind in NODE_KINDS[:2]]
        integrands = column(value.expression for value in self.integrals)
        self.projection = None if self.held else _projection(self.rows, self.node[self.u, 0])
        parts = [equations[0], integrands, equations[1]]
        if self.projection is not None:
            parts = ca.substitute(parts, [self.node[self.u, 0]], [self.projection])
        self.field = self.function(*parts)
        self.path = self.function(column(row.expression for row in self.rows), equations[1])
        # A side on the states, if held at the nodes alone, would let a linear control ring.
        others = symbols_of(self.entries[nx:])
        guarded = [
            owner
            for owner in self.sided
            if owner.lower < owner.upper
            and np.isfinite([owner.lower, owner.upper]).any()
            and not ca.depends_on(_expression(owner), others)
        ]
        self.guards = self.function(column(map(_expression, guarded)))
        # Beyond its sides a model may have poles, which the solver would find at any inner point.
        self.middles = guarded * (len(self.scheme.points) - 2)

    @property
    def inputs(self) -> list[ca.SX]:
        return [self.node, self.constants, self.time_and_data]

    def own_data(self, value: Value) -> int:
        """How many numbers a sum needs at each node, beside its weight: its data, and readings."""
        has_data = value.how in ("sum_at", "misfit") and bool(self.phase.signals)
        data = self.time_and_data.numel() - 1 - self.parameters.numel()
        return has_data * data + 2 * (value.how == "misfit")

    def _is_held(self, owner: Any) -> bool:
        if owner.kind is Kind.DATA:
            return self.phase.signals[owner.name].is_held
        return is_constant(owner) or owner.holds is not None or bool(owner.remembers)

    def function(self, *expressions: ca.SX) -> ca.Function:
        return inlined(ca.Function("at_node", self.inputs, self._plain(list(expressions))))

    def step(self, node: Any, constants: Any, times_and_data: Any, changes: Any) -> Step:
        """`times_and_data` has one in each column."""
        change, *middles, integrals, collocation, residuals = self._step.call(
            [node, constants, times_and_data, changes], True, False
        )
        return Step(change, middles, integrals, collocation, residuals)

    @functools.cached_property
    def _step(self) -> ca.Function:
        node, constants, points = self.node, self.constants, self.scheme.points
        times_and_data = ca.SX.sym("times_and_data", self.time_and_data.numel(), len(points))
        changes = ca.SX.sym("changes", len(self.changes))
        table = ca.SX.zeros(len(self.entries), len(self.scheme.inner) + 1)
        for (point, index), change in zip(self.changes, changes.elements(), strict=True):
            table[index, point] = 0 if index in self.held else change
        first, ramp = node[self.u, 0], table[self.u, -1]
        controls = [first + point * ramp for point in points]

        def field(point: int, x: Any, z: Any) -> Any:
            at_point = ca.vertcat(x, z, controls[point])
            return self.field(at_point, constants, times_and_data[:, point])

        parts = [(each[self.x, 0], each[self.z, 0]) for each in ca.horzsplit(table)]
        h = (times_and_data[0, -1] - times_and_data[0, 0]) * self._duration
        change, middles, *rest = self.scheme.step(field, h, node[self.x, 0], node[self.z, 0], parts)
        inputs = [node, constants, times_and_data, changes]
        return ca.Function("step", inputs, [change, *middles, *rest])

    def times_and_data(self, fractions: Floats) -> Floats:
        """With one more axis than the fractions."""
        phase, values = self.phase, self._statement.parameter_values
        found = np.empty((*fractions.shape, self.time_and_data.numel()))
        found[..., 0], found[..., 1 : 1 + len(values)] = fractions, values
        if phase.signals and phase.has_fixed_times:
            given = phase.begins[0], phase.duration.lower, fractions
            data = [each.along(*given) for each in phase.signals.values()]
            found[..., 1 + len(values) :] = np.concatenate(data, axis=-1)
        return found

    def stage_times_and_data(self, starts: Floats, ends: Floats) -> Floats:
        """A row for each stage between these fractions."""
        fractions = starts[:, None] + np.outer(ends - starts, self.scheme.points)
        return self.times_and_data(fractions).reshape(len(starts), -1)

    def _plain(self, expressions: list[ca.SX]) -> Any:
        """In terms of the inputs alone."""
        return ca.substitute(expressions, *self._definitions)

    @functools.cached_property
    def _definitions(self) -> tuple[list[ca.SX], list[ca.SX]]:
        """The symbols that are no inputs, and what they stand for."""
        statement, phase, phases = self._statement, self.phase, self._statement.phases
        first = next(each for each in phases[phase.number :: -1] if each.has_own_clock)
        before = (each.duration.symbol for each in phases[first.number : phase.number])
        now = sum(before, first.begins[0]) + self.time_and_data[0] * phase.duration.symbol
        now, fixed = with_fixed_durations(statement, now), _fixed_durations(statement)
        symbols = [phase.time.symbol, *(each.symbol for each in fixed)]
        meanings = [now, *(ca.SX(each.lower) for each in fixed)]
        if phase.signals and not phase.has_fixed_times:  # The solver moves the nodes along them.
            tables = (
                ca.interpolant("data", "linear", [times], values.ravel())
                for times, values, *_ in phase.signals.values()
            )
            symbols.append(symbols_of(phase.of(Kind.DATA)))
            meanings.append(column(table(now) for table in tables))
        return symbols, meanings


def _projection(rows: list[Row], controls: ca.SX) -> ca.SX | None:
    """The controls after a Newton step towards each curved equality on them alone, as |u|² = 1.

    A straight line between two nodes leaves it, and only a very fine mesh would make up for that.
    """
    found, own = controls, {each.element_hash() for each in ca.symvar(controls)}
    for row in (row for row in rows if row.lower == row.upper):
        miss = row.expression - row.lower
        if {each.element_hash() for each in ca.symvar(miss)} <= own and not ca.is_linear(
            miss, controls
        ):
            curvature, slope = ca.hessian(miss, controls)
            # The second term keeps the step finite where the slope vanishes, as at u = 0.
            length = ca.sqrt(ca.sumsqr(slope) ** 2 + miss**2 * ca.sumsqr(curvature) + 1e-200)
            found = found - miss / length * slope
    return None if found is controls else found


def _is_continuous(owner: Any) -> bool:
    return is_constant(owner) or (owner.kind is Kind.STATE and not owner.remembers)


def _expression(owner: Entry | Row) -> ca.SX:
    return owner.symbol if isinstance(owner, Entry) else owner.expression


def _fixed_durations(statement: Statement) -> list[Entry]:
    return [
        each.duration for each in statement.phases if each.duration.lower == each.duration.upper
    ]


def with_fixed_durations(statement: Statement, expression: ca.SX) -> ca.SX:
    if not (fixed := _fixed_durations(statement)) or expression.is_constant():
        return expression
    return ca.substitute(expression, symbols_of(fixed), ca.SX([each.lower for each in fixed]))
