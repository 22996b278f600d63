"""Where a phase's functions jump or bend, from the operations in their graph that have branches."""

import functools
from collections.abc import Callable
from operator import is_
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.model.tables import linear_tables, users_operations
from aotd.modelling.statement.records import column
from aotd.modelling.trajectory import PhaseTrajectory
from aotd.modelling.transcription.batch import Batch
from aotd.modelling.transcription.phase_model import PhaseModel

KINKS = {ca.OP_FABS: "fabs", ca.OP_FMIN: "fmin", ca.OP_FMAX: "fmax"}
JUMPS = {
    **dict.fromkeys((ca.OP_LT, ca.OP_LE), "if_else"),
    **{ca.OP_SIGN: "sign", ca.OP_COPYSIGN: "copysign", ca.OP_FLOOR: "floor", ca.OP_CEIL: "ceil"},
    **{ca.OP_FMOD: "fmod", ca.OP_REMAINDER: "remainder"},
}
GOLDEN = (5**0.5 - 1) / 2  # Its multiples fall into step with no period.
GRID = np.append(np.arange(4096) + np.arange(4096) * GOLDEN % 1, 4096) / 4096
SHARP, BESIDE = 1e-14, 1e-11  # of a phase: the width of a bracket, and a node's distance from it
MOST_BRACKETS, DEEPEST_NESTING = 200_000, 8
NOTABLE = 1e-5  # of an output's size, for a jump

Table = Callable[[Floats], Floats]  # from fractions to a row for each


class Switch(NamedTuple):
    operation: int
    argument: ca.SX
    branch: ca.SX  # a whole number


class Switches:
    def __init__(self, model: PhaseModel) -> None:
        self._model = model
        self._slope = ca.SX.sym("slope", model.node.numel())
        self._known: tuple[list[Any], Floats, Any] | None = None

    @property
    def kinks(self) -> list[str]:
        """The names of the operations whose branch a variable decides."""
        names = [(KINKS | JUMPS)[each.operation] for each in self._sorted[1]]
        functions = self._model.field, self._model.path
        return list(dict.fromkeys(names + linear_tables(*functions)))

    def knots(self) -> Floats:
        """Fractions at each kink that the time alone decides, and on both sides of such a jump."""
        phase, timed = self._model.phase, self._sorted[0]
        signals = list(phase.signals.values())
        if not timed:
            return np.empty(0)
        known = self._model.times_and_data(np.zeros(1)).tolist()  # It has the parameters.
        if not (self._known and self._known[2] == known and all(map(is_, self._known[0], signals))):
            samples = phase.sample_fractions(phase.begins[0], phase.duration.lower or 1)
            nodes = np.zeros((1, self._model.node.numel()))

            def table(at: Floats) -> Floats:
                constants = np.zeros(self._model.constants.numel())
                return self._timed(
                    np.repeat(nodes, len(at), 0), constants, self._model.times_and_data(at), nodes
                )[0]

            low, high = _brackets(table, len(timed), samples)
            has_changed = (table(low) != table(high))[:, : len(timed)]
            is_jump = has_changed[:, [each.operation in JUMPS for each in timed]].any(axis=1)
            self._known = signals, np.append(low - BESIDE * is_jump, high[is_jump] + BESIDE), known
        return self._known[1]

    def movable_jump(self, part: PhaseTrajectory, constants: Floats) -> float | None:
        """The first time at which an output jumps, where a variable decides the place."""
        if not (count := sum(each.operation in JUMPS for each in self._sorted[1])):
            return None

        def along(batch: Batch, at: Floats) -> Floats:
            return batch(part.at(at), constants, self._model.times_and_data(at), part.slopes(at))[0]

        low, high = _brackets(functools.partial(along, self._movable), count, part.mesh)
        is_inside = (low > BESIDE) & (high < 1 - BESIDE)
        if not is_inside.any():
            return None
        places = low[is_inside], high[is_inside], part.mesh
        before, after, usual = (along(self._values, each) for each in places)
        sizes = np.abs(np.vstack([before, after, usual])).max(axis=0)
        jumps = places[0][(np.abs(after - before) > NOTABLE * sizes).any(axis=1)]
        return part.begin + part.duration * jumps.min() if jumps.size else None

    @functools.cached_property
    def _outputs(self) -> ca.SX:
        model = self._model
        return ca.vertcat(*model.field(*model.inputs), model.path(*model.inputs)[0])

    @functools.cached_property
    def _sorted(self) -> tuple[list[Switch], list[Switch]]:
        """Those that the time alone decides, and the others."""
        model, timed, movable = self._model, list[Switch](), list[Switch]()
        with SYMBOLIC_LOCK:
            if not {*users_operations(model.field), *users_operations(model.path)} & {
                *KINKS,
                *JUMPS,
            }:
                return [], []
            graph = ca.Function("graph", model.inputs, [self._outputs])
            chosen = _symbols(ca.vertcat(model.node, model.constants))
            nodes = graph.instructions_sx()
            for index, operation in enumerate(users_operations(graph)):
                if operation in KINKS | JUMPS:
                    # By symbols, since CasADi sees no dependence through floor or a comparison.
                    switch = _switch(nodes[index])
                    (movable if _symbols(switch.argument) & chosen else timed).append(switch)
        return timed, movable

    @functools.cached_property
    def _timed(self) -> Batch:
        return self._branches(self._sorted[0])

    @functools.cached_property
    def _movable(self) -> Batch:
        return self._branches([each for each in self._sorted[1] if each.operation in JUMPS])

    @functools.cached_property
    def _values(self) -> Batch:
        return Batch([*self._model.inputs, self._slope], [self._outputs])

    def _branches(self, switches: list[Switch]) -> Batch:
        """Their branches, and then whether their arguments rise."""
        model = self._model
        with SYMBOLIC_LOCK:
            moving = ca.vertcat(model.node, model.time_and_data[0]), ca.vertcat(self._slope, 1)
            rises = ca.jtimes(column(each.argument for each in switches), *moving) > 0
            table = ca.vertcat(*(each.branch for each in switches), rises)
        return Batch([*model.inputs, self._slope], [table])


def _symbols(expression: ca.SX) -> set[int]:
    return {each.element_hash() for each in ca.symvar(expression)}


def _switch(node: ca.SX) -> Switch:
    operation, first = node.op(), node.dep(0)
    if operation in (ca.OP_LT, ca.OP_LE):
        return Switch(operation, first - node.dep(1), node)
    if operation in KINKS:
        argument = first if operation == ca.OP_FABS else first - node.dep(1)
        return Switch(operation, argument, argument > 0)
    if operation == ca.OP_COPYSIGN:
        return Switch(operation, node.dep(1), ca.sign(node.dep(1)))
    if operation in (ca.OP_FMOD, ca.OP_REMAINDER):
        return Switch(operation, first / node.dep(1), ca.floor((first - node) / node.dep(1) + 0.5))
    return Switch(operation, first, node)


def _brackets(table: Table, count: int, fractions: Floats) -> tuple[Floats, Floats]:
    """Of each change in the first `count` columns, which are branches.

    Between the changes of all columns, every argument is monotone, and so can hide no pulse.
    """
    grid, known = np.union1d(GRID, fractions), -1
    for _ in range(DEEPEST_NESTING):
        low, high = _bisected(table, grid)
        if len(low) == known:
            break
        grid, known = np.unique(np.concatenate([grid, low, high])), len(low)
    return _bisected(lambda at: table(at)[:, :count], grid)


def _bisected(table: Table, grid: Floats) -> tuple[Floats, Floats]:
    rows = np.nan_to_num(table(grid))
    low, high, left, right = grid[:-1], grid[1:], rows[:-1], rows[1:]
    while True:
        kept = np.flatnonzero((left != right).any(axis=1))[:MOST_BRACKETS]
        low, high, left, right = low[kept], high[kept], left[kept], right[kept]
        if not len(low) or (high - low).max() < SHARP:
            return low, high
        middle = (low + high) / 2
        there = np.nan_to_num(table(middle))
        low, high = np.append(low, middle), np.append(middle, high)
        left, right = np.vstack([left, there]), np.vstack([there, right])
