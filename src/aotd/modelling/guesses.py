"""Where a solve starts: at an earlier trajectory as far as that reaches, or else as stated."""

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.batch import Batch
from aotd.modelling.flow import with_fixed_durations
from aotd.modelling.statement import Entry, Profile, Value, symbols_of
from aotd.modelling.trajectory import Trajectory
from aotd.modelling.transcription import Transcription

ENDS = np.array([0.0, 1.0])


class Guesses:
    def __init__(self, transcription: Transcription, earlier: Trajectory | None) -> None:
        self._transcription, self.earlier = transcription, earlier
        statement = transcription.statement
        if earlier and len(earlier.tracks) != len(statement.legs):
            raise ValueError(
                f"guess must have {len(statement.legs)} phases, but has {len(earlier.tracks)}"
            )
        self.constants = np.array(list(map(self._constant, statement.constants)))
        self._lines: dict[Entry, tuple[float, float]] = {}

    def nodes(self, number: int, fractions: Floats) -> Floats:
        """Of this phase, within its bounds."""
        entries, known = self._transcription.flows[number].entries, {}
        if self.earlier:
            track = self.earlier.tracks[number]
            known = dict(zip((c.label for c in track.columns), track.at(fractions).T, strict=True))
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

    def duration(self, number: int) -> float:
        return self._constant(self._transcription.statement.legs[number].duration)

    def _constant(self, entry: Entry) -> float:
        value = entry.guess(ENDS[:1])[0, entry.index or 0] if entry.guess else 0.0
        if self.earlier and entry.phase is not None:
            value = self.earlier.tracks[entry.phase].duration
        elif self.earlier:
            labels = (column.label for column in self.earlier.unknowns)
            value = dict(zip(labels, self.earlier.constants, strict=True)).get(entry.label, value)
        return float(np.clip(value, entry.lower, entry.upper))

    def _line(self, entry: Entry) -> tuple[float, float]:
        """Straight from its start to its end. If it has only one of them, it stays there."""
        if entry not in self._lines:
            start = entry.start
            if (before := entry.predecessor) and before.phase is not None:
                index = self._transcription.flows[before.phase].entries.index(before)
                start = self.nodes(before.phase, ENDS)[1, index]
            elif entry.jump is not None:
                start = self._jump(entry.jump)
            given = [each for each in (start, entry.end) if each is not None] or [0.0]
            self._lines[entry] = given[0], given[-1]
        return self._lines[entry]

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
