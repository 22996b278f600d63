"""A trajectory in plain numbers, under the user's names. It needs no model."""

from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.modelling.schemes import POINTS, cubic_weights
from aotd.modelling.statement import Entry, Signal


class Column(NamedTuple):
    name: str
    label: str
    kind: str
    lower: float
    upper: float


def column_of(entry: Entry) -> Column:
    return Column(entry.name, entry.label, str(entry.kind), entry.lower, entry.upper)


class Track(NamedTuple):
    """One phase. Each column is a cubic within a stage."""

    begin: float
    duration: float
    columns: list[Column]
    signals: dict[str, Signal]
    mesh: Floats  # the nodes' fractions of the phase
    points: Floats  # (stages, 4, columns), at the `POINTS` of each stage
    multipliers: Floats  # a row per node, in the layout of its transcription
    demands: Floats  # into how many parts the estimated error would have each stage cut

    @property
    def nodes(self) -> Floats:
        return np.vstack([self.points[:, 0], self.points[-1:, -1]])

    @property
    def times(self) -> Floats:
        return self.begin + self.duration * self.mesh

    def within(self, share: float) -> Floats:
        """At this share of the way through each stage."""
        return cubic_weights(np.array([share]))[0] @ self.points

    def at(self, fractions: Floats) -> Floats:
        fractions = np.clip(fractions, 0, 1)
        stages = np.searchsorted(self.mesh[1:-1], fractions, "right")
        shares = (fractions - self.mesh[stages]) / np.diff(self.mesh)[stages]
        # From the first value on, so that a node or a constant comes back to the last bit.
        first, points = self.points[stages, 0], self.points[stages]
        found = first + np.einsum("kp,kpc->kc", cubic_weights(shares), points - first[:, None])
        return np.where(
            shares[:, None] == 1, points[:, -1], np.where(shares[:, None], found, first)
        )

    def table(self, fractions: Floats) -> dict[str, Any]:
        """The columns by label, and then the data."""
        labels, times = [c.label for c in self.columns], self.begin + self.duration * fractions
        found = dict(zip(labels, self.at(fractions).T, strict=True))
        for name, signal in self.signals.items():
            values = signal.at(times).T
            labels = [f"{name}[{i}]" for i in range(len(values))] if len(values) > 1 else [name]
            found |= dict(zip(labels, values, strict=True))
        return found

    def shifted(self, shift: float) -> "Track":
        """By this fraction of the phase, on the same mesh."""
        fractions = self.mesh[:-1, None] + np.outer(np.diff(self.mesh), POINTS) + shift
        points, table = self.at(fractions.ravel()), self.multipliers.copy()
        table[1:-1] = table[
            nearest_nodes(self.mesh, self.mesh[1:-1] + shift).clip(1, len(table) - 2)
        ]
        return self._replace(points=points.reshape(self.points.shape), multipliers=table)


def nearest_nodes(mesh: Floats, fractions: Floats) -> Integers:
    return np.searchsorted((mesh[:-1] + mesh[1:]) / 2, fractions)


class Trajectory(NamedTuple):
    tracks: list[Track]
    unknowns: list[Column]
    constants: Floats  # the unknowns' values
    event_multipliers: Floats

    def stored(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """A header and arrays. No name of the user's names an array."""
        arrays = {"constants": self.constants, "event_multipliers": self.event_multipliers}
        for number, track in enumerate(self.tracks):
            arrays |= {f"{name}_{number}": getattr(track, name) for name in Track._fields[4:]}
            for index, signal in enumerate(track.signals.values()):
                arrays[f"signal_{number}_{index}"] = np.column_stack(signal)
        tracks = [[*track[:3], list(track.signals)] for track in self.tracks]
        return {"tracks": tracks, "unknowns": self.unknowns}, arrays

    @classmethod
    def restored(cls, header: dict[str, Any], arrays: dict[str, Floats]) -> "Trajectory":
        tracks = []
        for number, (begin, duration, columns, names) in enumerate(header["tracks"]):
            tables = [arrays[f"signal_{number}_{index}"] for index in range(len(names))]
            signals = {n: Signal(t[:, 0], t[:, 1:]) for n, t in zip(names, tables, strict=True)}
            own = [arrays[f"{name}_{number}"] for name in Track._fields[4:]]
            track = Track(begin, duration, list(map(Column._make, columns)), signals, *own)
            if track.points.shape != (len(track.mesh) - 1, 4, len(columns)):
                raise ValueError("the shapes of its arrays do not fit together")
            tracks.append(track)
        unknowns = list(map(Column._make, header["unknowns"]))
        return cls(tracks, unknowns, arrays["constants"], arrays["event_multipliers"])
