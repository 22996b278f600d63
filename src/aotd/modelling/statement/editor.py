"""What a phase's calls do to the records, once for all of them."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats
from aotd.modelling.statement import arguments, sides, signals
from aotd.modelling.statement.records import (
    Entry,
    Formula,
    Kind,
    PhaseStatement,
    Row,
    Statement,
    Value,
    column,
    symbols_of,
)


class Editor(NamedTuple):
    statement: Statement
    phase: PhaseStatement

    def new(
        self, kind: Kind, name: Any, size: Any, bounds: Any = None, guess: Any = None
    ) -> tuple[list[Entry], list[Row]]:
        """A variable's entries, and the rows for its bounds. `declare` adds both to the phase."""
        entries = arguments.entries(self.statement, kind, self.phase, name, size, guess)
        role = f"the bounds of {name!r}"
        pairs = sides.split(role, (None, None) if bounds is None else bounds, len(entries))
        self.local(role, sides.expressions(pairs))
        return entries, sides.of_bounds(self.statement, entries, pairs)

    def declare(self, entries: list[Entry], rows: list[Row]) -> ca.SX:
        for entry in entries:
            self.statement.register(entry)
        self.phase.entries.extend(entries)
        self.phase.rows.extend(rows)
        self.statement.revision += 1
        return symbols_of(entries)

    def conditions(self, which: str, given: Any, entries: list[Entry], name: str = "") -> list[Any]:
        role = name or f"the {which} of {entries[0].name!r}"
        found = arguments.conditions(role, given, entries)
        expressions = column(each for each in found if isinstance(each, ca.SX))
        phases = self.phase.number + (which == "end")
        arguments.require_global(self.statement, role, expressions, phases)
        return found

    def impose(self, which: str, entries: list[Entry], conditions: list[Any]) -> None:
        """The starts or the ends of states that are declared."""
        for entry, each in zip(entries, conditions, strict=True):
            if not isinstance(each, ca.SX):
                setattr(entry, which, each)
            elif self.statement.is_known(each):
                self.statement.formulas.append(Formula(entry, which, each))
                setattr(entry, which, self.statement.number(each))
            else:
                entry.jump = each if which == "start" else entry.jump
                if which == "end" or self.phase.number == 0:
                    label = f"the {which} of {entry.label!r} in {self.phase.label}"
                    gap = self.values(f"at_{which}", entry.symbol) - each
                    self.statement.events.append(Row(label, gap, 0.0, 0.0))

    def continue_namesakes(self, entries: list[Entry]) -> None:
        name, number = entries[0].name, self.phase.number
        before = [] if self.phase.has_own_clock else self.statement.phases[number - 1].entries
        namesakes = [entry for entry in before if entry.name == name]
        if namesakes and namesakes[0].kind is not Kind.STATE:
            raise ValueError(
                f"the state {name!r} cannot go on from {self.statement.described(namesakes[0])}. "
                "Give it a start, such as that phase's at_end of it, or [None] for each free entry"
            )
        if len(namesakes) not in (0, len(entries)):
            raise ValueError(
                f"the state {name!r} has size {len(entries)}, but size {len(namesakes)} in the "
                "phase before. Give it a start, or another name"
            )
        for entry, namesake in zip(entries, namesakes, strict=False):
            entry.predecessor = namesake

    def own(self, symbol: Any, kind: Kind, call: str) -> list[Entry]:
        own, what = self.phase.of(kind), f"{kind}s of {self.phase.label}"
        return arguments.own_entries(self.statement, own, symbol, call, what)

    def equate(self, what: str, entries: list[Entry], expression: Any) -> None:
        role = f"the {what} of {entries[0].name!r}"
        given = arguments.sized(role, self.local(role, expression), len(entries))
        for entry in entries:
            if entry.equation is not None or entries.count(entry) > 1:
                raise ValueError(f"{self.statement.described(entry)} has a {what} already")
        for entry, each in zip(entries, ca.vertsplit(given), strict=True):
            entry.equation = each
        self.statement.revision += 1

    def memory(self, control: Entry) -> Entry:
        """A new state, which takes a held control's value whenever that may jump."""
        entry = self._internal(Kind.STATE, f"previous {control.label}")
        entry.remembers, entry.equation = control, ca.SX(0)
        entry.guess = lambda fractions: control.guessed(fractions)[:, None]
        return entry

    def softened(self, rows: list[Row], penalty: Any) -> list[Row]:
        """Each side gets a control that takes up its excess, at this price."""
        if not isinstance(penalty, ca.SX) and np.ndim(penalty) == 0:
            penalty = validation.real("penalty", penalty)
        prices, found = self.local("penalty", penalty), []
        if prices.numel() not in (1, len(rows)):
            raise ValueError(f"penalty must have size 1 or {len(rows)}, but has {prices.numel()}")
        if prices.is_constant() and not (ca.DM(prices).full() > 0).all():
            raise ValueError(f"penalty must be positive, but is {prices}")
        for row, price in zip(rows, ca.vertsplit(prices) * len(rows), strict=False):
            eased = row.expression
            for sign, side in zip((1, -1), row.sides, strict=True):
                if isinstance(side, ca.SX) or np.isfinite(side):
                    excess = self._internal(Kind.CONTROL, f"excess over {row.label}")
                    excess.lower, eased = 0.0, eased + sign * excess.symbol
                    self.statement.penalties += self.values("integral", price * excess.symbol)
            found.append(row._replace(expression=eased))
        return found

    def local(self, role: str, expression: Any, times: Floats | None = None) -> ca.SX:
        """Its data must cover these times, or else the phase."""
        given, phase = arguments.expression(role, expression), self.phase
        arguments.require_local(self.statement, phase, role, given)
        for name in self.signals_in(given) if times is None or len(times) else ():
            before = phase.uses.get(name, np.empty(0))
            needed = None if times is None or before is None else np.append(before, times)
            signals.require_cover(phase, name, phase.signals[name], needed)
            phase.uses[name] = needed
        return given

    def signals_in(self, expression: ca.SX) -> list[str]:
        owners = self.statement.owners("", expression) if self.phase.signals else ()
        return [each.name for each in owners if isinstance(each, Entry) and each.kind is Kind.DATA]

    def values(self, how: Any, expression: Any, times: Floats | None = None, **more: Any) -> ca.SX:
        """Asking twice for the same one gives the same symbol, and so costs no more."""
        given, made = self.local(f"the argument of {how}", expression, times), []
        times = np.empty(0) if times is None else times
        for each in ca.vertsplit(given):
            symbol = ca.SX.sym(f"{how}({arguments.printed(each, '…')})")
            new = Value(how, self.phase.number, symbol, each, times, **more)
            if (value := next((v for v in self.statement.values if _is_same(v, new)), new)) is new:
                self.statement.values.append(new)
                self.statement.register(new)
            made.append(value)
        return symbols_of(made)

    def _internal(self, kind: Kind, name: str) -> Entry:
        taken = {entry.name for entry in self.phase.entries}
        while name in taken:
            name += "'"
        entry = Entry(name, None, kind, self.phase.number, ca.SX.sym(name), is_internal=True)
        self.declare([entry], [])
        return entry


def _is_same(old: Value, new: Value) -> bool:
    return (
        (old.how, old.phase, old.replicate) == (new.how, new.phase, new.replicate)
        and ca.is_equal(old.expression, new.expression, 4)
        and np.array_equal(old.times, new.times)
        and np.array_equal(old.readings, new.readings)  # type: ignore[arg-type]
    )
