"""Where each part of a statement lies in the arrays of its `Problem`.

A stage's state holds a node, the constants, and the running totals of some values. Its control
holds the changes that its scheme leaves unknown. Namesakes in several phases share their columns,
and so their units. Between two phases lies a *link*: a stage from the last node to the first.
"""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from aotd.modelling.statement.records import Entry, Value
from aotd.modelling.transcription.phase_model import PhaseModel


class Columns:
    """Gives each key the next free column."""

    def __init__(self) -> None:
        self._places: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self._places)

    def of(self, keys: Iterable[Hashable]) -> list[int]:
        return [self._places.setdefault(key, len(self._places)) for key in keys]


class Places(NamedTuple):
    """The columns of one phase."""

    node: list[int]  # of the state
    changes: list[int]  # of the control, as is the next
    arrivals: dict[int, int]  # for each entry of its first node that the link leaves free
    rows: list[int]  # of the path constraints, as are the next five
    residuals: list[int]
    middles: list[int]  # of what is guarded inside a stage too
    closing: dict[int, int]  # from a row's own to where it is held at the end, before a jump
    collocation: list[int]
    inner_residuals: list[int]
    flags: list[int]  # of the parameters, as are the rest: whether a stage steps, and links
    times_and_data: list[int]
    sums: list[list[int]]  # for each: the node's weight in it, and then its own data
    jumps: list[int]  # for each held control, whether it may jump in a stage

    def changes_of(self, controls: list[int]) -> list[int]:
        """For these entries of the node."""
        return [self.changes[index - len(self.node)] for index in controls]


class Layout:
    def __init__(
        self, models: list[PhaseModel], constants: list[Entry], remembered: list[Value]
    ) -> None:
        self.states, self.controls, self.rows, self.parameters = (Columns() for _ in range(4))
        self.phases = [self._places(model) for model in models]
        self.constants = self.states.of(constants)
        self.totals = dict(zip(remembered, self.states.of(remembered), strict=True))
        if (
            not self.controls
        ):  # A `Problem` needs one. Like any that a stage lacks, it is held at 0.
            self.controls.of(["idle"])

    def _places(self, model: PhaseModel) -> Places:
        number, last = model.phase.number, len(model.scheme.inner)
        keys = [(entry.kind, entry.label) for entry in model.entries]
        states, algebraic = keys[model.x], keys[model.z]
        free = [
            index
            for index, entry in enumerate(model.entries)
            if number and entry.jump is None and entry.predecessor is None
        ]
        inner = range(last)
        collocated = range(last + 1) if model.scheme.is_implicit else ()
        rows = self.rows.of((number, index) for index in range(len(model.rows)))
        return Places(
            self.states.of(keys),
            self.controls.of((last - point, keys[index]) for point, index in model.changes),
            dict(zip(free, self.controls.of((0, keys[index]) for index in free), strict=True)),
            rows,
            self.rows.of((number, key) for key in algebraic),
            self.rows.of((number, "middle", index) for index in range(len(model.middles))),
            {rows[i]: self.rows.of([(number, "closing", i)])[0] for i in model.closing},
            self.rows.of((point, *key) for point in collocated for key in states),
            self.rows.of((number, point, key) for point in inner for key in algebraic),
            self.parameters.of([(number, "steps"), (number, "links")]),
            self.parameters.of(range(model.time_and_data.numel() * len(model.scheme.points))),
            [
                self.parameters.of((value, index) for index in range(1 + model.own_data(value)))
                for value in model.sums
            ],
            self.parameters.of(model.entries[index] for index in model.held),
        )
