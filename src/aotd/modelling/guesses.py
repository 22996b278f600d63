"""Where a solve starts: at an earlier trajectory as far as that reaches, or else as stated."""

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.batch import Batch
from aotd.modelling.flow import with_fixed_durations
from aotd.modelling.statement import Entry, Profile, Value, symbols_of
from aotd.modelling.trajectory import Track, Trajectory
from aotd.modelling.transcription import Transcription

ENDS = np.array([0.0, 1.0])


class Guesses:
    def __init__(self, transcription: Transcription, earlier: Trajectory | None) -> None:
        self._transcription, self.earlier = transcription, earlier
        statement = transcription.statement
        self._tracks = dict(enumerate(earlier.tracks if earlier else ()))
        self.constants = np.array(list(map(self._constant, statement.constants)))
        self._lines: dict[Entry, tuple[float, float]] = {}
        for number in () if earlier else range(len(statement.legs)):
            self._leave_zero(number)

    def nodes(self, number: int, fractions: Floats) -> Floats:
        """Of this phase, within its bounds."""
        entries, known = self._transcription.flows[number].entries, {}
        if number in self._tracks:
            known = _interpolated(self._tracks[number], fractions)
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
        starts = map(self._start, self._transcription.flows[number].entries)
        return np.array([b if a is None else a for a, b in zip(starts, free, strict=True)])

    def duration(self, number: int) -> float:
        return self._constant(self._transcription.statement.legs[number].duration)

    def _constant(self, entry: Entry) -> float:
        value = entry.guess(ENDS[:1])[0, entry.index or 0] if entry.guess else 0.0
        if entry.phase in self._tracks:
            value = self._tracks[entry.phase].duration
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
            index = self._transcription.flows[before.phase].entries.index(before)
            return self.nodes(before.phase, ENDS)[1, index]
        return entry.start if entry.jump is None else self._jump(entry.jump)

    def _leave_zero(self, number: int) -> None:
        """A state that would stay at its start of zero moves at its mean rate instead.

        Zero tells nothing of its size, and often hides what the controls do, as for a body at rest.
        """
        simulator, fractions = self._transcription.simulators[number], np.linspace(0, 1, 9)
        states = simulator.flow.entries[simulator.flow.x]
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
        statement = self._transcription.statement
        values = [owner for owner in statement.owners("", jump) if isinstance(owner, Value)]
        numbers = []
        for value in values:
            flow = self._transcription.flows[value.phase]
            end = ENDS[:1] if value.how == "at_start" else ENDS[1:]
            given = self.nodes(value.phase, end)[0], self.constants, flow.clocks(end)[0]
            numbers.append(float(flow.function(value.expression)(*given)))
        symbols = symbols_of([*values, *statement.constants])
        batch = Batch([symbols], [with_fixed_durations(statement, jump)])
        start = batch([[*numbers, *self.constants]])[0].item()
        return start if np.isfinite(start) else None


def _interpolated(track: Track, fractions: Floats) -> dict[str, Floats]:
    """By label. Where a cubic reaches a bound, a straight line between the nodes stays inside."""
    found, nodes = {}, track.nodes
    for column, cubic, own in zip(track.columns, track.at(fractions).T, nodes.T, strict=True):
        is_inside = (column.lower < cubic) & (cubic < column.upper)
        found[column.label] = np.where(is_inside, cubic, np.interp(fractions, track.mesh, own))
    return found
