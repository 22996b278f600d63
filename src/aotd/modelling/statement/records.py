"""What a user has stated, as plain records."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats

Profile = Callable[[Floats], Floats]  # from fractions of a phase to a row for each


class Kind(StrEnum):
    """Stored results hold these."""

    STATE = "state"
    ALGEBRAIC = "algebraic variable"
    CONTROL = "control"
    DATA = "signal"
    TIME = "time"
    UNKNOWN = "unknown"
    DURATION = "duration"


NODE_KINDS = Kind.STATE, Kind.ALGEBRAIC, Kind.CONTROL  # in the order of a node's columns


class Signal(NamedTuple):
    times: Floats
    values: Floats  # a row for each
    columns: tuple[Any, ...] = ()  # their names, if they came in a table

    def at(self, times: Floats) -> Floats:
        return np.stack([np.interp(times, self.times, each) for each in self.values.T], axis=-1)


@dataclass(eq=False)
class Entry:
    """One number of a variable."""

    name: str
    index: int | None  # None if the variable has no other
    kind: Kind
    phase: int | None
    symbol: ca.SX
    lower: float = -np.inf
    upper: float = np.inf
    guess: Profile | None = None  # of the whole variable
    start: float | None = None
    end: float | None = None
    jump: ca.SX | None = None  # the start, from earlier phases
    predecessor: "Entry | None" = None  # if it goes on from that
    equation: ca.SX | None = None  # a state's rate, or an algebraic variable's residual

    @property
    def label(self) -> str:
        return self.name if self.index is None else f"{self.name}[{self.index}]"

    def guessed(self, fractions: Floats) -> Floats:
        """From its own arguments alone."""
        if self.guess:
            return self.guess(fractions)[:, self.index or 0]
        ends = [each for each in (self.start, self.end) if each is not None] or [0.0]
        return np.interp(fractions, [0, 1], [ends[0], ends[-1]]).clip(self.lower, self.upper)


@dataclass(eq=False)
class Value:
    """One number that a phase's whole trajectory decides."""

    how: Literal["at_start", "at_end", "integral", "sum_at"]
    phase: int
    symbol: ca.SX
    expression: ca.SX
    times: Floats

    @property
    def label(self) -> str:
        return self.symbol.name()


class Row(NamedTuple):
    """One constraint."""

    label: str
    expression: ca.SX
    lower: float
    upper: float


@dataclass(eq=False)
class PhaseStatement:
    """The record of a phase."""

    number: int
    label: str
    time: Entry
    duration: Entry
    begins: tuple[float, float]  # at the earliest, and at the latest
    stages: int | None
    method: str
    entries: list[Entry] = field(default_factory=list)
    signals: dict[str, Signal] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)

    @property
    def ends(self) -> tuple[float, float]:
        return self.begins[0] + self.duration.lower, self.begins[1] + self.duration.upper

    @property
    def has_fixed_times(self) -> bool:
        return self.ends[0] == self.ends[1]

    def sample_fractions(self, begin: float, duration: float) -> Floats:
        """Of the samples of its data that lie inside it, if it has these times."""
        times = np.concatenate([np.empty(0), *(each.times for each in self.signals.values())])
        return (times[(times > begin) & (times < begin + duration)] - begin) / duration

    def of(self, *kinds: Kind) -> list[Entry]:
        return [entry for kind in kinds for entry in self.entries if entry.kind is kind]


@dataclass(eq=False)
class Statement:
    phases: list[PhaseStatement] = field(default_factory=list)
    unknowns: list[Entry] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
    events: list[Row] = field(default_factory=list)  # the constraints on values
    objective: ca.SX = field(default_factory=lambda: ca.SX(0))
    revision: int = 0  # It counts the changes that need a new model.
    _owners: dict[int, Entry | Value] = field(default_factory=dict)

    @property
    def constants(self) -> list[Entry]:
        """Those that the solver chooses."""
        durations = [phase.duration for phase in self.phases]
        return self.unknowns + [each for each in durations if each.lower < each.upper]

    def register(self, owner: Entry | Value) -> None:
        self._owners[owner.symbol.element_hash()] = owner

    def owners(self, role: str, expression: ca.SX) -> Iterator[Entry | Value]:
        """Of each of its symbols."""
        for symbol in ca.symvar(expression):
            if (owner := self._owners.get(symbol.element_hash())) is None:
                raise ValueError(f"{role} uses the symbol {symbol}, which is not of this Ocp")
            yield owner

    def described(self, owner: Entry | Value) -> str:
        if isinstance(owner, Value):
            return f"{owner.label} of {self.phases[owner.phase].label}"
        where = "" if owner.phase is None else f" of {self.phases[owner.phase].label}"
        is_named = owner.kind not in (Kind.TIME, Kind.DURATION)
        return f"the {owner.kind}{f' {owner.label!r}' * is_named}{where}"


def is_constant(owner: Entry | Value) -> bool:
    """Whether every phase may use it."""
    return isinstance(owner, Entry) and owner.kind in (Kind.UNKNOWN, Kind.DURATION)


def column(parts: Any) -> ca.SX:
    return ca.vertcat(ca.SX(0, 1), *parts)


def symbols_of(owners: Any) -> ca.SX:
    return column(owner.symbol for owner in owners)
