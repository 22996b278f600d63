"""Multipliers as a table with a row per node, and their transfer to another mesh."""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.statement.records import Kind
from aotd.modelling.trajectory import Price, Trajectory
from aotd.modelling.transcription.functions import Transcription
from aotd.modelling.transcription.layout import Layout
from aotd.solution import SideMultipliers, Solution


class Parts(NamedTuple):
    """Views of a table."""

    costates: Floats
    bounds: Floats
    rows: Floats

    @classmethod
    def of(cls, table: Floats, layout: Layout) -> "Parts":
        return cls(*np.split(table, [len(layout.states), 2 * len(layout.states)], axis=1))


def by_node(transcription: Transcription, solution: Solution) -> tuple[Floats, Floats]:
    """The table, and the events' multipliers. A solve that never began has zeros."""
    layout, terminal = transcription.layout, solution.terminal_multipliers
    table = np.zeros((len(solution.x), _width(layout)))
    parts, last = Parts.of(table, layout), _last_rows(layout)
    parts.costates[:], parts.bounds[:] = solution.multipliers, solution.x_bound_multipliers
    if solution.path_multipliers.size:
        parts.rows[:-1] = solution.path_multipliers
    for places in layout.phases:
        for row, place in places.closing.items():
            parts.rows[1:, row] += parts.rows[:-1, place]
            parts.rows[:, place] = 0
    if not terminal.size:
        return table, np.zeros(len(transcription.statement.events))
    parts.rows[-1, last] = terminal[: len(last)]
    return table, terminal[len(last) :]


def multiplier_magnitudes(transcription: Transcription, number: int, table: Floats) -> Floats:
    """By node, the magnitudes for a phase's entries and then its rows, with the stages' middles."""
    model, places = transcription.models[number], transcription.layout.phases[number]
    _, bounds, rows = Parts.of(np.abs(table), transcription.layout)
    found = np.hstack([bounds[:, places.node], rows[:, places.rows]])
    for guarded, place in zip(model.middles, places.middles, strict=True):
        found[:, [each is guarded for each in model.sided].index(True)] += rows[:, place]
    return found


def prices(transcription: Transcription) -> tuple[Price, ...]:
    """Of each state, each variable's bounds and each named constraint."""
    layout, statement, found = transcription.layout, transcription.statement, []
    bounds, rows = len(layout.states), 2 * len(layout.states)
    for number, (model, places) in enumerate(zip(transcription.models, layout.phases, strict=True)):
        middles: dict[int, list[int]] = {}
        for owner, place in zip(model.middles, places.middles, strict=True):
            middles.setdefault(id(owner), []).append(rows + place)
        for entry, place in zip(model.entries, places.node, strict=True):
            name, columns = (
                (entry.name, entry.index or 0),
                [bounds + place, *middles.get(id(entry), [])],
            )
            pinned = tuple(k for k, each in ((0, entry.start), (-1, entry.end)) if each is not None)
            found.append(Price(*name, "bounds", number, columns, entry.holds is not None, pinned))
            found += [Price(*name, "costate", number, [place])] * (entry.kind is Kind.STATE)
        for row, place, is_stepwise in zip(model.rows, places.rows, model.is_stepwise, strict=True):
            if row.name:
                columns = [rows + place, *middles.get(id(row), [])]
                found.append(Price(row.name, row.entry, "row", number, columns, is_stepwise))
    for entry, place in zip(statement.unknowns, layout.constants, strict=False):
        found.append(Price(entry.name, entry.index or 0, "bounds", None, [bounds + place]))
    events = enumerate(statement.events)
    return (*found, *(Price(r.name, r.entry, "event", None, [n]) for n, r in events if r.name))


def fit(transcription: Transcription, earlier: Trajectory) -> bool:
    """Whether its multipliers are laid out as this transcription's."""
    shape = earlier.phases[0].multipliers.shape[1], len(earlier.event_multipliers)
    return shape == (_width(transcription.layout), len(transcription.statement.events))


def transferred(
    transcription: Transcription, meshes: list[Floats], earlier: Trajectory
) -> tuple[Floats, SideMultipliers] | None:
    """The costates and the others. None if the earlier ones are those of another statement."""
    layout, events = transcription.layout, earlier.event_multipliers
    if not fit(transcription, earlier):
        return None
    tables = []
    for model, places, part, mesh in zip(
        transcription.models, layout.phases, earlier.phases, meshes, strict=True
    ):
        # Costates, and the multipliers of collocation, do not shrink with a stage. The rest do.
        is_density = np.ones((1, _width(layout)), bool)
        costates, _, rows = Parts.of(is_density, layout)
        costates[:] = rows[:, places.collocation] = False
        costates[:, places.node[model.x.stop :]] = True
        tables.append(_interpolated(part.multipliers, part.mesh, mesh, is_density[0]))
    costates, bounds, rows = Parts.of(np.vstack(tables), layout)
    of_controls = np.zeros((len(rows) - 1, len(layout.controls)))
    terminal = np.append(rows[-1, _last_rows(layout)], events)
    return costates, SideMultipliers(bounds, of_controls, rows[:-1], terminal)


def _interpolated(table: Floats, old: Floats, new: Floats, is_density: Floats) -> Floats:
    """The two ends keep theirs, which may be those of a condition that holds there alone."""
    if np.array_equal(old, new):
        return table
    moved = np.zeros((len(new), table.shape[1]))
    if len(old) > 2:
        before, after = (np.where(is_density, np.gradient(m)[1:-1, None], 1) for m in (old, new))
        columns = [np.interp(new[1:-1], old[1:-1], each) for each in (table[1:-1] / before).T]
        moved[1:-1] = after * np.transpose(columns)
    moved[[0, -1]] = table[[0, -1]]
    return moved


def _width(layout: Layout) -> int:
    return 2 * len(layout.states) + len(layout.rows)


def _last_rows(layout: Layout) -> list[int]:
    return layout.phases[-1].rows + layout.phases[-1].residuals
