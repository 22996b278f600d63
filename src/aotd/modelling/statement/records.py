"""What a user has stated, as plain records."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.statement.clock import Clock

Profile = Callable[[Floats], Floats]  # from fractions of a phase to a row for each

# Where a control or a signal jumps, the mesh has two nodes. They lie this share of the phase apart.
JUMP = 4e-12


class Kind(StrEnum):
    """Stored results hold these."""

    STATE = "state"
    ALGEBRAIC = "algebraic variable"
    CONTROL = "control"
    DATA = "signal"
    TIME = "time"
    UNKNOWN = "unknown"
    DURATION = "duration"
    PARAMETER = "parameter"


NODE_KINDS = Kind.STATE, Kind.ALGEBRAIC, Kind.CONTROL  # in the order of a node's columns


class Signal(NamedTuple):
    """It is linear between its samples, and steps where a time is there twice."""

    times: Floats
    values: Floats  # a row for each
    columns: tuple[Any, ...] = ()  # their names, if they came in a table
    is_held: bool = False  # whether it was given as samples that last

    @property
    def steps(self) -> Floats:
        """Their times."""
        return self.times[1:][np.diff(self.times) == 0]

    def along(self, begin: float, duration: float, fractions: Floats) -> Floats:
        """At a step it has its new value, unless the phase ends there."""
        if not len(self.steps):
            times = begin + duration * fractions
            return np.stack([np.interp(times, self.times, each) for each in self.values.T], axis=-1)
        own = (self.times - begin) / duration
        nudged = np.minimum(fractions + JUMP / 2, 1 - 3.5 * JUMP)
        last = np.searchsorted(own, nudged, "right") - 1
        before, after = last.clip(0), (last + 1).clip(max=len(own) - 1)
        lengths = np.where(before < after, own[after] - own[before], np.inf)
        shares = ((fractions - own[before]) / lengths).clip(0, 1)[..., None]
        return self.values[before] + shares * (self.values[after] - self.values[before])

    def sampled(self, times: Floats, replicate: int) -> Floats:
        """Of several samples at one time, it takes the one so many before the last."""
        slack = JUMP * np.abs(self.times[[0, -1]]).max()
        first, stop = (np.searchsorted(self.times, times + side * slack) for side in (-1, 1))
        between = np.stack([np.interp(times, self.times, each) for each in self.values.T], axis=-1)
        own = self.values[np.maximum(stop - 1 - replicate, first).clip(max=len(self.times) - 1)]
        return np.where((stop > first)[:, None], own, between)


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
    holds: Floats | None = None  # the fractions of the phase at which a held control may jump
    remembers: "Entry | None" = None  # the held control whose last value this state keeps
    is_internal: bool = False  # if the user never declared it
    value: float = 0.0  # of a parameter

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

    how: Literal["at_start", "at_end", "integral", "sum_at", "misfit"]
    phase: int
    symbol: ca.SX
    expression: ca.SX
    times: Floats
    replicate: int = 0  # where its data have several samples at a time: which, from the last on
    readings: Floats | None = None  # of a misfit: a row (reading, sigma) for each time

    @property
    def label(self) -> str:
        return self.symbol.name()


class Row(NamedTuple):
    """One constraint."""

    label: str
    expression: ca.SX
    lower: float
    upper: float
    name: str | None = None  # the user's, by which a result knows its multiplier
    entry: int = 0

    @property
    def sides(self) -> tuple[float, float]:
        return self.lower, self.upper


class Formula(NamedTuple):
    """A bound, a start or an end that follows the parameters."""

    entry: Entry
    field: str
    expression: ca.SX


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
    has_own_clock: bool  # If not, it begins when the phase before it ends.
    guessed_begin: float
    entries: list[Entry] = field(default_factory=list)
    signals: dict[str, Signal] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    # By signal: the times of the sums that use it, or None if it is used throughout
    uses: dict[str, Floats | None] = field(default_factory=dict)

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

    def jumps(self) -> Floats:
        """The fractions inside it at which a held control may jump, or its data step."""
        found = [entry.holds for entry in self.entries if entry.holds is not None]
        for name, signal in self.signals.items():
            if self.uses.get(name, ()) is None:
                found.append((signal.steps - self.begins[0]) / (self.duration.lower or 1))
        jumps = np.unique(np.concatenate([np.empty(0), *found]))
        jumps = jumps[(jumps > 3 * JUMP) & (jumps < 1 - 3 * JUMP)]
        return jumps[np.diff(jumps, append=1) > 3 * JUMP]

    def of(self, *kinds: Kind) -> list[Entry]:
        return [entry for kind in kinds for entry in self.entries if entry.kind is kind]


@dataclass(eq=False)
class Statement:
    phases: list[PhaseStatement] = field(default_factory=list)
    unknowns: list[Entry] = field(default_factory=list)
    values: list[Value] = field(default_factory=list)
    events: list[Row] = field(default_factory=list)  # the constraints on values
    objective: ca.SX = field(default_factory=lambda: ca.SX(0))
    penalties: ca.SX = field(default_factory=lambda: ca.SX(0))  # of the soft constraints
    parameters: list[Entry] = field(default_factory=list)
    formulas: list[Formula] = field(default_factory=list)
    clock: Clock = field(default_factory=Clock)
    revision: int = 0  # It counts the changes that need a new model.
    _owners: dict[int, Entry | Value] = field(default_factory=dict)

    @property
    def constants(self) -> list[Entry]:
        """Those that the solver chooses."""
        durations = [phase.duration for phase in self.phases]
        return self.unknowns + [each for each in durations if each.lower < each.upper]

    @property
    def parameter_values(self) -> Floats:
        return np.array([entry.value for entry in self.parameters])

    def is_known(self, expression: ca.SX) -> bool:
        """Whether parameters alone decide it."""
        owners = self.owners("", expression)
        return all(isinstance(each, Entry) and each.kind is Kind.PARAMETER for each in owners)

    def with_parameters(self, expression: ca.SX) -> ca.SX:
        """Their present values stand in for their symbols."""
        return ca.substitute(
            expression, symbols_of(self.parameters), ca.SX(ca.DM(self.parameter_values))
        )

    def number(self, known: Any) -> float:
        return float(ca.evalf(self.with_parameters(known)) if isinstance(known, ca.SX) else known)

    def set_parameters(self, values: Floats) -> None:
        for entry, value in zip(self.parameters, values.tolist(), strict=True):
            entry.value = value
        known = self.with_parameters(column(each.expression for each in self.formulas))
        for (entry, name, _), value in zip(self.formulas, ca.evalf(known).full().flat, strict=True):
            setattr(entry, name, float(value))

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
    return isinstance(owner, Entry) and owner.kind in (Kind.UNKNOWN, Kind.DURATION, Kind.PARAMETER)


def column(parts: Any) -> ca.SX:
    parts = list(parts)  # Each call of CasADi that has overloads takes tens of microseconds.
    return ca.vcat([ca.SX(0, 1), *parts]) if parts else ca.SX(0, 1)


def symbols_of(owners: Any) -> ca.SX:
    return column(owner.symbol for owner in owners)
