"""Where a solve starts: at an earlier trajectory as far as that reaches, or else as stated."""

import math
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.statement.records import Entry, Profile, Value, symbols_of
from aotd.modelling.trajectory import PhaseTrajectory, Trajectory
from aotd.modelling.transcription.batch import Batch
from aotd.modelling.transcription.functions import Transcription
from aotd.modelling.transcription.phase_model import with_fixed_durations

ENDS = np.array([0.0, 1.0])
PROBED = np.linspace(0, 1, 17)
STABLE = 2.0  # h|λ|, for RK4


class Guesses:
    def __init__(
        self,
        transcription: Transcription,
        earlier: Trajectory | None,
        check_time: Callable[[], None] = lambda: None,
    ) -> None:
        self.transcription, self.earlier = transcription, earlier
        statement = transcription.statement
        self._parts = dict(enumerate(earlier.phases if earlier else ()))
        self.constants = np.array(list(map(self._constant, statement.constants)))
        self._lines: dict[Entry, tuple[float, float]] = {}
        self._modes: dict[int, Any] = {}
        for number in () if earlier else range(len(statement.phases)):
            check_time()
            with np.errstate(all="ignore"):
                self._leave_zero(number)

    def nodes(self, number: int, fractions: Floats) -> Floats:
        """Of this phase, within its bounds."""
        entries, known = self.transcription.models[number].entries, {}
        if number in self._parts:
            known = _interpolated(self._parts[number], fractions)
        profiles: dict[Profile, Floats] = {}
        nodes = np.empty((len(fractions), len(entries)))
        for target, entry in zip(nodes.T, entries, strict=True):
            if entry.label in known and np.isfinite(known[entry.label]).all():
                target[:] = known[entry.label]
            elif entry.guess:
                if entry.guess not in profiles:
                    profiles[entry.guess] = entry.guess(fractions)
                target[:] = profiles[entry.guess][:, entry.index or 0]
            else:
                target[:] = np.interp(fractions, ENDS, self._line(entry))
            np.clip(target, entry.lower, entry.upper, out=target)
        return nodes

    def first_node(self, number: int, free: Floats) -> Floats:
        """With the starts that the statement gives, and elsewhere these values."""
        starts = map(self._start, self.transcription.models[number].entries)
        return np.array([b if a is None else a for a, b in zip(starts, free, strict=True)])

    def duration(self, number: int) -> float:
        return self._constant(self.transcription.statement.phases[number].duration)

    def stable_count(self, number: int) -> int:
        """The stages that the phase's scheme needs to be stable along most of the guess."""
        if self.transcription.models[number].scheme.is_implicit:
            return 1
        return math.ceil(min(_typical(np.abs(self._eigenvalues(number))) / STABLE, 1e18))

    def growth(self, number: int) -> float:
        """The logarithm of the factor by which the phase's fastest mode grows along the guess."""
        rates = self._eigenvalues(number).real.max(axis=1, initial=-np.inf).clip(-1e9)
        logs = np.cumsum(np.append(0, rates)) / len(PROBED)
        return float((logs - np.minimum.accumulate(logs)).max())

    def _eigenvalues(self, number: int) -> Any:
        """Times the duration."""
        if number not in self._modes:
            given = self.nodes(number, PROBED), self.constants, PROBED
            found = self.transcription.simulators[number].eigenvalues(*given)
            self._modes[number] = self.duration(number) * found
        return self._modes[number]

    def _constant(self, entry: Entry) -> float:
        value = entry.guess(ENDS[:1])[0, entry.index or 0] if entry.guess else 0.0
        if entry.phase in self._parts:
            value = self._parts[entry.phase].duration
        elif self.earlier and entry.phase is None:
            labels = (column.label for column in self.earlier.unknowns)
            value = dict(zip(labels, self.earlier.constants, strict=True)).get(entry.label, value)
        return float(np.clip(value, entry.lower, entry.upper))

    def _line(self, entry: Entry) -> tuple[float, float]:
        """Straight from its start to its end. If it has only one of them, it stays there."""
        if entry not in self._lines:
            given = [each for each in (self._start(entry), entry.end) if each is not None] or [0.0]
            self._lines[entry] = given[0], given[-1]
        return self._lines[entry]

    def _start(self, entry: Entry) -> float | None:
        if (before := entry.predecessor) and before.phase is not None:
            index = self.transcription.models[before.phase].entries.index(before)
            return self.nodes(before.phase, ENDS)[1, index]
        return entry.start if entry.jump is None else self._jump(entry.jump)

    def _leave_zero(self, number: int) -> None:
        """A state that would stay at its start of zero moves at its mean rate instead.

        Zero tells nothing of its size, and often hides what the controls do, as for a body at rest.
        """
        simulator, fractions = self.transcription.simulators[number], np.linspace(0, 1, 9)
        states = simulator.model.entries[simulator.model.x]
        placed = {entry.name for entry in states if entry.start != 0 or entry.guess}
        idle = [i for i, e in enumerate(states) if e.name not in placed and e.end is None]
        if not idle:
            return
        given = self.nodes(number, fractions), self.constants, fractions
        decay = np.abs(np.diagonal(simulator.jacobians(*given), axis1=1, axis2=2))
        ends = (simulator.rates(*given) / np.maximum(decay, 1 / self.duration(number))).mean(axis=0)
        for index in (index for index in idle if np.isfinite(ends[index])):
            entry = states[index]
            self._lines[entry] = 0.0, np.clip(ends[index], entry.lower / 2, entry.upper / 2)

    def _jump(self, jump: ca.SX) -> float | None:
        """Roughly: an integral or a sum counts as its last term."""
        statement = self.transcription.statement
        values = [owner for owner in statement.owners("", jump) if isinstance(owner, Value)]
        numbers = []
        for value in values:
            model = self.transcription.models[value.phase]
            end = ENDS[:1] if value.how == "at_start" else ENDS[1:]
            given = self.nodes(value.phase, end)[0], self.constants, model.times_and_data(end)[0]
            numbers.append(float(model.function(value.expression)(*given)))
        symbols = symbols_of([*values, *statement.constants])
        batch = Batch([symbols], [statement.with_parameters(with_fixed_durations(statement, jump))])
        start = batch([[*numbers, *self.constants]])[0].item()
        return start if np.isfinite(start) else None


def _typical(table: Floats) -> float:
    """The median of its rows' largest entries."""
    return float(np.median(table.max(axis=1))) if table.size else 0.0


def _interpolated(part: PhaseTrajectory, fractions: Floats) -> dict[str, Floats]:
    """By label. Where a cubic reaches a bound, a straight line between the nodes stays inside."""
    found, nodes = {}, part.nodes
    for column, cubic, own in zip(part.columns, part.at(fractions).T, nodes.T, strict=True):
        is_inside = (column.lower < cubic) & (cubic < column.upper)
        found[column.label] = np.where(is_inside, cubic, np.interp(fractions, part.mesh, own))
    return found
