"""One phase's equations, as functions of a node (x, z, u), the constants and a clock.

A *clock* is a node's fraction of its phase, then the data there. A stage has one for each point
of its scheme.
"""

from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.schemes import SCHEMES, Step
from aotd.modelling.statement import (
    NODE_KINDS,
    Entry,
    Kind,
    Leg,
    Row,
    Statement,
    Value,
    column,
    symbols_of,
)


class Flow:
    def __init__(self, statement: Statement, leg: Leg, values: list[Value]) -> None:
        """`values` are those that the problem uses."""
        self.leg, self.scheme, self.entries = leg, SCHEMES[leg.method], leg.of(*NODE_KINDS)
        self.rows = list(leg.rows)
        self.sided: list[Entry | Row] = [*self.entries, *self.rows]
        nx, nz = len(leg.of(Kind.STATE)), len(leg.of(Kind.ALGEBRAIC))
        self.x, self.z, self.u = slice(nx), slice(nx, nx + nz), slice(nx + nz, len(self.entries))
        own = [value for value in values if value.phase == leg.number]
        self.integrals = [value for value in own if value.how == "integral"]
        self.sums = [value for value in own if value.how != "integral"]  # over weighted nodes
        # A stage's unknowns are changes from its node. Each is at a point, and of a column.
        solved = range(0 if self.scheme.is_implicit else nx, nx + nz)
        last = len(self.scheme.inner)
        self.changes = [(point, i) for point in range(last + 1) for i in solved]
        self.changes += [(last, i) for i in range(nx + nz, len(self.entries))]

        data = symbols_of(leg.of(Kind.DATA) if leg.has_fixed_times else [])
        self.node, self.constants = symbols_of(self.entries), symbols_of(statement.constants)
        self.clock = ca.vertcat(ca.SX.sym("fraction"), data)
        self._statement = statement
        equations = [column(entry.equation for entry in leg.of(kind)) for kind in NODE_KINDS[:2]]
        integrands = column(value.expression for value in self.integrals)
        self.field = self.function(equations[0], integrands, equations[1])
        self.path = self.function(column(row.expression for row in self.rows), equations[1])
        # A side on the states, if held at the nodes alone, would let a linear control ring.
        others = symbols_of(self.entries[nx:])
        self.guarded = [
            owner
            for owner in self.sided
            if owner.lower < owner.upper
            and np.isfinite([owner.lower, owner.upper]).any()
            and not ca.depends_on(_expression(owner), others)
        ]
        self.guards = self.function(column(map(_expression, self.guarded)))
        self._duration = ca.Function(
            "duration", [self.constants], [self._plain(leg.duration.symbol)]
        )

    @property
    def inputs(self) -> list[ca.SX]:
        return [self.node, self.constants, self.clock]

    def function(self, *expressions: ca.SX) -> ca.Function:
        return ca.Function("at_node", self.inputs, [self._plain(each) for each in expressions])

    def step(self, node: Any, constants: Any, clocks: Any, changes: Any) -> Step:
        """`clocks` has one in each column."""
        table = ca.SX.zeros(len(self.entries), len(self.scheme.inner) + 1)
        for (point, index), change in zip(self.changes, ca.vertsplit(changes), strict=False):
            table[index, point] = change

        def field(point: int, x: Any, z: Any) -> Any:
            u = node[self.u, 0] + self.scheme.points[point] * table[self.u, -1]
            return self.field(ca.vertcat(x, z, u), constants, clocks[:, point])

        (duration,) = self._duration.call([constants])
        parts = [(each[self.x, 0], each[self.z, 0]) for each in ca.horzsplit(table)]
        h = (clocks[0, -1] - clocks[0, 0]) * duration
        return self.scheme.step(field, h, node[self.x, 0], node[self.z, 0], parts)

    def clocks(self, fractions: Floats) -> Floats:
        """With one more axis than the fractions."""
        leg = self.leg
        signals = leg.signals.values() if leg.has_fixed_times else ()
        data = [each.at(leg.begins[0] + leg.duration.lower * fractions) for each in signals]
        return np.concatenate([fractions[..., None], *data], axis=-1)

    def stage_clocks(self, starts: Floats, ends: Floats) -> Floats:
        """A row for each stage between these fractions."""
        fractions = starts[:, None] + np.outer(ends - starts, self.scheme.points)
        return self.clocks(fractions).reshape(len(starts), -1)

    def _plain(self, expression: ca.SX) -> ca.SX:
        """In terms of the inputs alone."""
        leg, legs = self.leg, self._statement.legs
        if leg.signals and not leg.has_fixed_times:  # The solver moves the nodes along the data.
            tables = (
                ca.interpolant("data", "linear", [times], values.ravel())
                for times, values in leg.signals.values()
            )
            data = column(table(leg.time.symbol) for table in tables)
            expression = ca.substitute(expression, symbols_of(leg.of(Kind.DATA)), data)
        begin = sum(earlier.duration.symbol for earlier in legs[: leg.number])
        now = begin + self.clock[0] * leg.duration.symbol
        return with_fixed_durations(
            self._statement, ca.substitute(expression, leg.time.symbol, now)
        )


def _expression(owner: Entry | Row) -> ca.SX:
    return owner.symbol if isinstance(owner, Entry) else owner.expression


def with_fixed_durations(statement: Statement, expression: ca.SX) -> ca.SX:
    fixed = [leg.duration for leg in statement.legs if leg.duration.lower == leg.duration.upper]
    return ca.substitute(expression, symbols_of(fixed), column(each.lower for each in fixed))
