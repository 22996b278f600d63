"""One phase of a problem in continuous time, as its user states it."""

from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.statement import arguments
from aotd.modelling.statement.records import (
    Entry,
    Kind,
    PhaseStatement,
    Row,
    Statement,
    Value,
    column,
    symbols_of,
)


class Phase:
    """`Ocp.phase` makes one. Its symbols are CasADi's SX, and so are the expressions it takes."""

    def __init__(self, statement: Statement, phase: PhaseStatement) -> None:
        self._statement, self._phase = statement, phase

    @property
    def t(self) -> ca.SX:
        """The time since the first phase began."""
        return ca.SX(self._phase.time.symbol)

    @property
    def duration(self) -> ca.SX:
        return ca.SX(self._phase.duration.symbol)

    def state(
        self,
        name: str,
        size: int = 1,
        *,
        start: Any = None,
        end: Any = None,
        bounds: Any = None,
        guess: Any = None,
    ) -> ca.SX:
        """In `start` and `end`, None leaves an entry free.

        With no `start`, it goes on from its namesake in the phase before, or else is free. A start
        may be an expression of unknowns, and of the values of earlier phases.
        """
        entries = arguments.entries(Kind.STATE, self._phase, name, size, bounds, guess)
        starts = self._conditions("start", start, entries, phases=self._phase.number)
        ends = self._conditions("end", end, entries, phases=self._phase.number + 1)
        if start is None:
            self._continue(entries)
        symbol = self._declared(entries)
        for entry, first, last in zip(entries, starts, ends, strict=True):
            entry.start, entry.end = (c if isinstance(c, float) else None for c in (first, last))
            if isinstance(first, ca.SX):
                entry.jump = first
                if self._phase.number == 0:
                    self._tie("start", entry, self.at_start(entry.symbol) - first)
            if isinstance(last, ca.SX):
                self._tie("end", entry, self.at_end(entry.symbol) - last)
        return symbol

    def control(self, name: str, size: int = 1, *, bounds: Any = None, guess: Any = None) -> ca.SX:
        """It is linear between the nodes of the mesh."""
        return self._declared(
            arguments.entries(Kind.CONTROL, self._phase, name, size, bounds, guess)
        )

    def algebraic(
        self, name: str, size: int = 1, *, bounds: Any = None, guess: Any = None
    ) -> ca.SX:
        """A variable that `define` fixes."""
        made = arguments.entries(Kind.ALGEBRAIC, self._phase, name, size, bounds, guess)
        return self._declared(made)

    def data(self, name: str, times: Any, values: Any = None) -> ca.SX:
        """A signal that is linear between its samples. A pandas Series may stand for both."""
        signal = arguments.signal(self._phase, name, times, values)
        made = arguments.entries(Kind.DATA, self._phase, name, signal.values.shape[1])
        symbol = self._declared(made)
        self._phase.signals[name] = signal
        return symbol

    def rate(self, state: ca.SX, expression: Any) -> None:
        """dx/dt, for a state or for some of its entries."""
        self._equate("rate", self._own(state, Kind.STATE, "rate"), expression)

    def define(self, algebraic: ca.SX, residual: Any) -> None:
        """The variable is whatever makes the residual zero."""
        self._equate("residual", self._own(algebraic, Kind.ALGEBRAIC, "define"), residual)

    def constrain(
        self, expression: Any, lower: Any = None, upper: Any = None, *, name: str | None = None
    ) -> None:
        """Keep it between these sides throughout the phase. Messages use the name."""
        given, rows = self._local("a constraint", expression), self._phase.rows
        rows += arguments.rows(given, lower, upper, name, rows)
        self._statement.revision += 1

    def at_start(self, expression: Any) -> ca.SX:
        return self._values("at_start", expression)

    def at_end(self, expression: Any) -> ca.SX:
        return self._values("at_end", expression)

    def integral(self, expression: Any) -> ca.SX:
        return self._values("integral", expression)

    def sum_at(self, times: Any, expression: Any) -> ca.SX:
        """The sum of its values at these times, at which the mesh gets nodes."""
        phase, times = self._phase, arguments.instants("the times of sum_at", times)
        if not phase.has_fixed_times:
            raise ValueError(
                f"sum_at needs a fixed duration, in {phase.label} and in all before it"
            )
        first, last = phase.begins[0], phase.ends[0]
        is_outside = np.abs(times - np.clip(times, first, last)) > arguments.SAME_TIME * last
        for time in times[is_outside][:1]:
            raise ValueError(
                f"the times of sum_at must lie in {phase.label}, from t = {first:.10g} to "
                f"{last:.10g}, but one is {time:.10g}"
            )
        return self._values("sum_at", expression, times)

    def set_start(self, state: ca.SX, start: Any) -> None:
        """Other numbers for a start, with no need to prepare the model again."""
        entries = self._own(state, Kind.STATE, "set_start")
        starts = arguments.conditions(f"the start of {entries[0].name!r}", start, entries)
        if any(isinstance(each, ca.SX) for each in starts):
            raise TypeError(f"the new start of {entries[0].name!r} must be numbers")
        for entry in entries:
            if entry.jump is not None or entry.predecessor:
                raise ValueError(
                    f"{entry.label!r} takes its start from elsewhere, so has none to set"
                )
        for entry, each in zip(entries, starts, strict=True):
            entry.start = each

    def set_data(self, signal: ca.SX, times: Any, values: Any = None) -> None:
        """Other samples. The model is prepared again only if the phase's times are free."""
        name = self._own(signal, Kind.DATA, "set_data")[0].name
        new, old = arguments.signal(self._phase, name, times, values), self._phase.signals[name]
        self._phase.signals[name] = arguments.reordered(name, new, old)
        self._statement.revision += not self._phase.has_fixed_times

    def __repr__(self) -> str:
        names = dict.fromkeys(entry.name for entry in self._phase.entries)
        return f"Phase({self._phase.label}, with {', '.join(names) or 'no variables'})"

    def _declared(self, entries: list[Entry]) -> ca.SX:
        arguments.require_new(entries, self._statement, [self._phase])
        for entry in entries:
            self._statement.register(entry)
        self._phase.entries += entries
        self._statement.revision += 1
        return symbols_of(entries)

    def _conditions(self, which: str, given: Any, entries: list[Entry], phases: int) -> list[Any]:
        role = f"the {which} of {entries[0].name!r}"
        found = arguments.conditions(role, given, entries)
        expressions = column(each for each in found if isinstance(each, ca.SX))
        arguments.require_global(self._statement, role, expressions, phases)
        return found

    def _continue(self, entries: list[Entry]) -> None:
        name, number = entries[0].name, self._phase.number
        before = self._statement.phases[number - 1].entries if number else []
        namesakes = [entry for entry in before if entry.name == name]
        if namesakes and namesakes[0].kind is not Kind.STATE:
            raise ValueError(
                f"the state {name!r} cannot go on from {self._statement.described(namesakes[0])}. "
                "Give it a start, such as that phase's at_end of it, or [None] for each free entry"
            )
        if len(namesakes) not in (0, len(entries)):
            raise ValueError(
                f"the state {name!r} has size {len(entries)}, but size {len(namesakes)} in the "
                "phase before. Give it a start, or another name"
            )
        for entry, namesake in zip(entries, namesakes, strict=False):
            entry.predecessor = namesake

    def _tie(self, which: str, entry: Entry, gap: ca.SX) -> None:
        label = f"the {which} of {entry.label!r} in {self._phase.label}"
        self._statement.events.append(Row(label, gap, 0.0, 0.0))

    def _own(self, symbol: Any, kind: Kind, call: str) -> list[Entry]:
        role, statement = f"the first argument of {call}", self._statement
        given = arguments.expression(role, symbol)
        if not (given.numel() and given.is_valid_input()):
            raise TypeError(f"{role} must be a symbol of {self._phase.label}, but is {given!s:.80}")
        own, found = self._phase.of(kind), []
        for owner in (o for each in ca.vertsplit(given) for o in statement.owners(role, each)):
            if not (isinstance(owner, Entry) and owner in own):
                raise ValueError(
                    f"{call} takes one of the {kind}s of {self._phase.label}, but is given "
                    f"{statement.described(owner)}"
                )
            found.append(owner)
        return found

    def _equate(self, what: str, entries: list[Entry], expression: Any) -> None:
        role = f"the {what} of {entries[0].name!r}"
        given = arguments.sized(role, self._local(role, expression), len(entries))
        for entry in entries:
            if entry.equation is not None or entries.count(entry) > 1:
                raise ValueError(f"{self._statement.described(entry)} has a {what} already")
        for entry, each in zip(entries, ca.vertsplit(given), strict=True):
            entry.equation = each
        self._statement.revision += 1

    def _local(self, role: str, expression: Any) -> ca.SX:
        given = arguments.expression(role, expression)
        arguments.require_local(self._statement, self._phase, role, given)
        return given

    def _values(self, how: Any, expression: Any, times: Floats | None = None) -> ca.SX:
        """Asking twice for the same one gives the same symbol, and so costs no more."""
        statement, number, made = self._statement, self._phase.number, []
        times = np.empty(0) if times is None else times
        for each in ca.vertsplit(self._local(f"the argument of {how}", expression)):
            same = (
                value
                for value in statement.values
                if (value.how, value.phase) == (how, number)
                and ca.is_equal(value.expression, each, 4)
                and np.array_equal(value.times, times)
            )
            if (value := next(same, None)) is None:
                symbol = ca.SX.sym(f"{how}({arguments.printed(each, '…')})")
                statement.values.append(value := Value(how, number, symbol, each, times))
                statement.register(value)
            made.append(value)
        return symbols_of(made)
