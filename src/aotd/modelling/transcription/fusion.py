"""The `Problem` that is solved. Where it can, a stage also makes the jump that follows it.

That halves a mesh of held controls. The node before such a jump is *spare*: it has the states of
the next node, and the held controls of the one before, so their sides stand for its own.
"""

import dataclasses
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.guess import Guess
from aotd.modelling.trajectory import is_jump
from aotd.modelling.transcription.instance import Instance
from aotd.problem import Problem
from aotd.solution import MULTIPLIERS, SideMultipliers, Solution
from aotd.starts.outcome import KnownStart


class Spare(NamedTuple):
    """Some nodes of one phase, and its columns."""

    nodes: Integers  # one in each row, so that they pair with a list of columns
    shares: Floats  # of the time around each jump, that lies before it
    flags: list[int]  # of the parameters
    changes: list[int]  # of the controls
    held: list[int]  # of the states, as is the next
    continuous: list[int]
    continuous_rows: list[int]  # of the path constraints, as are the rest
    stepwise_rows: list[int]
    closing: dict[int, int]


class Fusion:
    def __init__(self, instance: Instance) -> None:
        self._instance, is_kept = instance, np.ones(instance.horizon + 1, bool)
        models = instance.transcription.models
        self._spare = [_spare(instance, n) for n, model in enumerate(models) if model.holds_all]
        for each in self._spare:
            is_kept[each.nodes] = False
        self.nodes = np.flatnonzero(is_kept)  # the instance's, for each of its own
        self.problem = self._problem() if self._spare else instance.problem

    def start(self, whole: KnownStart) -> KnownStart:
        if not self._spare:
            return whole
        (costates, x, u), sides = whole.point, whole.multipliers
        u = u.copy()
        for each in self._spare:
            _add(u, each.nodes, each.changes, -1)
        if sides:
            bounds, rows = sides.x_bound_multipliers.copy(), sides.path_multipliers.copy()
            for each in self._spare:
                _add(bounds, each.nodes, each.held, -1)
                _add(bounds, each.nodes, each.continuous, 1)
                _add(rows, each.nodes, each.stepwise_rows, -1)
                _add(rows, each.nodes, each.continuous_rows, 1)
                rows[each.nodes - 1, [*each.closing.values()]] = rows[each.nodes, [*each.closing]]
            tables = map(self._kept, (bounds, sides.u_bound_multipliers, rows))
            sides = SideMultipliers._make([*tables, sides.terminal_multipliers])
            costates = self._kept(costates)
        return whole._replace(point=Guess(costates, *map(self._kept, (x, u))), multipliers=sides)

    def expanded(self, solution: Solution) -> Solution:
        """With the spare nodes. Each takes its share of what acts on both sides of its jump."""
        if not self._spare:
            return solution
        following = np.searchsorted(self.nodes, np.arange(self._instance.horizon + 1))
        x, costates = solution.x[following], solution.multipliers[following]
        names = ["u", *MULTIPLIERS[:3]]
        tables = u, bounds, _, rows = [self._spread(getattr(solution, name)) for name in names]
        for nodes, shares, _, changes, held, continuous, continuous_rows, *_ in self._spare:
            x[nodes, held] = x[nodes - 1, held]
            _move(u, nodes, changes, -1, 1)
            _move(bounds, nodes, continuous, 1, shares)
            if rows.size:
                _move(rows, nodes, continuous_rows, 1, shares)
        fields: dict[str, Any] = dict(zip(names, tables, strict=True))
        return dataclasses.replace(solution, x=x, multipliers=costates, **fields)

    def _problem(self) -> Problem:
        whole, table = self._instance.problem, self._instance.parameters.copy()
        reach = np.broadcast_to(whole.u_bounds[1], self._instance.u.shape).copy()
        for each in self._spare:
            _add(table, each.nodes, each.flags, -1)
            _add(reach, each.nodes, each.changes, -1)
        return dataclasses.replace(
            whole,
            horizon=len(self.nodes) - 1,
            parameters=self._kept(table),
            x_bounds=tuple(map(self._kept, whole.x_bounds)),
            u_bounds=(self._kept(-reach), self._kept(reach)),
            path_constraints=[
                dataclasses.replace(
                    each, lower=self._kept(each.lower), upper=self._kept(each.upper)
                )
                for each in whole.path_constraints or ()
            ],
        )

    def _kept(self, table: Floats) -> Floats:
        """It has a row for each node, or for each stage."""
        return table[self.nodes[self.nodes < len(table)]] if table.ndim > 1 else table

    def _spread(self, table: Floats) -> Floats:
        """The reverse, with zeros."""
        found = np.zeros((self.nodes[-1] + 1 - len(self.nodes) + len(table), table.shape[1]))
        found[self.nodes[: len(table)]] = table
        return found


def _spare(instance: Instance, number: int) -> Spare:
    """A node that a sum counts is not spare."""
    made, mesh = instance.transcription, instance.meshes[number]
    model, places = made.models[number], made.layout.phases[number]
    weights = instance.parameters[instance.spans[number]][:-1, [each[0] for each in places.sums]]
    own, lengths = np.argwhere(is_jump(mesh) & ~weights.any(axis=1)), np.diff(mesh)
    pairs = list(zip(model.entries, places.node, strict=True))
    held = [place for entry, place in pairs if entry.holds is not None or entry.remembers]
    continuous = list(compress(places.rows, model.is_continuous))
    return Spare(
        instance.spans[number].start + own,
        lengths[own - 1] / (lengths[own - 1] + lengths[own + 1]),
        places.jumps,
        places.changes_of(model.held),
        held,
        [place for place in places.node if place not in held],
        continuous,
        [place for place in compress(places.rows, model.is_stepwise) if place not in continuous],
        places.closing,
    )


def _add(table: Floats, nodes: Integers, columns: list[int], side: int) -> None:
    """To the neighbours on this side."""
    table[nodes + side, columns] += table[nodes, columns]


def _move(table: Floats, nodes: Integers, columns: list[int], side: int, share: Any) -> None:
    """From the neighbours on this side."""
    table[nodes, columns] = share * table[nodes + side, columns]
    table[nodes + side, columns] -= table[nodes, columns]
