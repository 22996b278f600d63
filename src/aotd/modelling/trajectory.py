"""A trajectory in plain numbers, under the user's names. It needs no model."""

from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.modelling.statement.clock import Clock
from aotd.modelling.statement.records import JUMP, NODE_KINDS, Entry, Signal, Statement

# Radau IIA's three points, after the stage's start. Each column is a cubic through these four.
POINTS = np.array([0, (4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])
_TO_POWERS = np.linalg.inv(np.vander(POINTS, increasing=True))


def cubic_weights(shares: Floats) -> Floats:
    """For each place in a stage, those of the values at `POINTS`."""
    squares = shares * shares
    return np.array([shares**0, shares, squares, squares * shares]).T @ _TO_POWERS


def slope_weights(shares: Floats) -> Floats:
    return np.vander(shares, 3, increasing=True) * [1, 2, 3] @ _TO_POWERS[1:]


class Column(NamedTuple):
    name: str
    label: str
    kind: str
    lower: float
    upper: float
    is_internal: bool = False


def is_jump(mesh: Floats) -> Any:
    """For each stage, whether it only joins the two nodes of a jump."""
    return np.abs(np.diff(mesh) - JUMP) < JUMP / 4


def stage_count(mesh: Floats) -> int:
    return int(np.sum(~is_jump(mesh)))


def column_of(entry: Entry) -> Column:
    return Column(
        entry.name, entry.label, str(entry.kind), entry.lower, entry.upper, entry.is_internal
    )


class PhaseTrajectory(NamedTuple):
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

    @property
    def shown_mesh(self) -> Floats:
        """With one node for each jump, which has the new values."""
        return self.mesh[np.append(~is_jump(self.mesh), True)]

    def within(self, share: float) -> Floats:
        """At this share of the way through each stage."""
        return cubic_weights(np.array([share]))[0] @ self.points

    def located(self, fractions: Floats) -> tuple[Integers, Floats]:
        """The stage of each, and its share of the way through that."""
        fractions = np.clip(fractions, 0, 1)
        stages = np.searchsorted(self.mesh[1:-1], fractions, "right")
        shares = (fractions - self.mesh[stages]) / (self.mesh[stages + 1] - self.mesh[stages])
        return stages, np.where(is_jump(self.mesh)[stages], np.rint(shares), shares)

    def slopes(self, fractions: Floats) -> Floats:
        """By the fraction of the phase."""
        stages, shares = self.located(fractions)
        changes = self.points[stages] - self.points[stages, :1]
        return (
            np.einsum("kp,kpc->kc", slope_weights(shares), changes)
            / np.diff(self.mesh)[stages, None]
        )

    def at(self, fractions: Floats) -> Floats:
        stages, shares = self.located(fractions)
        # From the first value on, so that a node or a constant comes back to the last bit.
        first, points = self.points[stages, 0], self.points[stages]
        found = first + np.einsum("kp,kpc->kc", cubic_weights(shares), points - first[:, None])
        return np.where(
            shares[:, None] == 1, points[:, -1], np.where(shares[:, None], found, first)
        )

    @property
    def labels(self) -> list[tuple[str, str]]:
        """The variable's name and its own label, for each column and then for each of the data."""
        found = [(column.name, column.label) for column in self.columns]
        for name, signal in self.signals.items():
            size = signal.values.shape[1]
            found += [(name, f"{name}[{index}]" if size > 1 else name) for index in range(size)]
        return found

    def table(self, fractions: Floats) -> dict[str, Any]:
        """By label. A cubic may cross a bound by its error, and is cut off there."""
        sides = np.transpose([(column.lower, column.upper) for column in self.columns])
        data = (each.along(self.begin, self.duration, fractions) for each in self.signals.values())
        values = np.hstack([self.at(fractions).clip(*sides), *data]).T
        return {label: each for (_, label), each in zip(self.labels, values, strict=True)}

    def shifted(self, shift: float) -> "PhaseTrajectory":
        """By this fraction of the phase, on the same mesh."""
        fractions = self.mesh[:-1, None] + np.outer(np.diff(self.mesh), POINTS) + shift
        points, table = self.at(fractions.ravel()), self.multipliers.copy()
        table[1:-1] = table[
            nearest_nodes(self.mesh, self.mesh[1:-1] + shift).clip(1, len(table) - 2)
        ]
        return self._replace(points=points.reshape(self.points.shape), multipliers=table)


def nearest_nodes(mesh: Floats, fractions: Floats) -> Integers:
    return np.searchsorted((mesh[:-1] + mesh[1:]) / 2, fractions)


class Price(NamedTuple):
    """Where the multipliers of one entry of a named thing are kept."""

    name: str
    entry: int
    kind: str  # "costate", "bounds", "row" or "event"
    phase: int | None  # None for those that hold for the whole trajectory
    columns: list[int]  # of the phase's multipliers or the events'; further ones of inner points
    is_stepwise: bool = False  # whether only held controls and held data decide it
    pinned: tuple[int, ...] = ()  # the nodes at which a start or an end takes the bounds' place


class Trajectory(NamedTuple):
    phases: list[PhaseTrajectory]
    unknowns: list[Column]  # and then the parameters
    constants: Floats  # their values
    event_multipliers: Floats
    usual_sizes: Floats | None = None  # in the layout of its transcription. They are not stored.
    prices: tuple[Price, ...] = ()
    clock: Clock = Clock()

    @property
    def stages(self) -> int:
        return sum(stage_count(part.mesh) for part in self.phases)

    @classmethod
    def guessed(cls, statement: Statement) -> "Trajectory":
        """Roughly as it is stated, with no work on the model."""
        parts, mesh = [], np.linspace(0, 1, 17)
        fractions = (mesh[:-1, None] + np.outer(np.diff(mesh), POINTS)).ravel()
        for phase in statement.phases:
            entries, duration = phase.of(*NODE_KINDS), phase.duration.guessed(mesh[:1])[0]
            points = np.column_stack([entry.guessed(fractions) for entry in entries])
            names = list(map(column_of, entries)), dict(phase.signals)
            arrays = mesh, points.reshape(-1, 4, len(entries)), np.empty((17, 0)), np.ones(16)
            parts.append(PhaseTrajectory(phase.guessed_begin, duration, *names, *arrays))
        unknowns = np.array([entry.guessed(mesh[:1])[0] for entry in statement.unknowns])
        return cls.of(statement, parts, unknowns, np.empty(0))

    @classmethod
    def of(
        cls, statement: Statement, parts: list[PhaseTrajectory], unknowns: Floats, events: Floats
    ) -> "Trajectory":
        columns = list(map(column_of, statement.unknowns + statement.parameters))
        constants = np.append(unknowns, statement.parameter_values)
        return cls(parts, columns, constants, events, clock=statement.clock)

    def stored(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        """A header and arrays. No name of the user's names an array."""
        arrays = {"constants": self.constants, "event_multipliers": self.event_multipliers}
        for number, part in enumerate(self.phases):
            arrays |= {
                f"{name}_{number}": getattr(part, name) for name in PhaseTrajectory._fields[4:]
            }
            for index, signal in enumerate(part.signals.values()):
                arrays[f"signal_{number}_{index}"] = np.column_stack(signal[:2])
        phases = [[*part[:3], list(part.signals)] for part in self.phases]
        header = {"tracks": phases, "unknowns": self.unknowns, "prices": self.prices}
        return header | {"clock": self.clock.stored()}, arrays

    @classmethod
    def restored(cls, header: dict[str, Any], arrays: dict[str, Floats]) -> "Trajectory":
        phases = []
        for number, (begin, duration, columns, names) in enumerate(header["tracks"]):
            tables = [arrays[f"signal_{number}_{index}"] for index in range(len(names))]
            signals = {n: Signal(t[:, 0], t[:, 1:]) for n, t in zip(names, tables, strict=True)}
            own = [arrays[f"{name}_{number}"] for name in PhaseTrajectory._fields[4:]]
            part = PhaseTrajectory(
                begin, duration, [Column(*each) for each in columns], signals, *own
            )
            if part.points.shape != (len(part.mesh) - 1, 4, len(columns)):
                raise ValueError("the shapes of its arrays do not fit together")
            phases.append(part)
        unknowns = [Column(*each) for each in header["unknowns"]]
        prices = tuple(Price(*each) for each in header.get("prices", ()))  # from format 5 on
        numbers = arrays["constants"], arrays["event_multipliers"]
        return cls(
            phases, unknowns, *numbers, None, prices, Clock.restored(*header.get("clock", ()))
        )
