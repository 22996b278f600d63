"""A statement on given meshes: its `Problem` and guess, and the way back to a trajectory."""

from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.statement.records import JUMP, Entry, PhaseStatement, Row, Value, symbols_of
from aotd.modelling.trajectory import (
    POINTS,
    PhaseTrajectory,
    Trajectory,
    column_of,
    is_jump,
    nearest_nodes,
)
from aotd.modelling.transcription import multipliers
from aotd.modelling.transcription.functions import Transcription
from aotd.modelling.transcription.guesses import Guesses
from aotd.problem import Constraint, Problem
from aotd.solution import Solution

# Cubic Hermite's weights at the inner points: of a stage's change, and of its two ends' slopes.
_S = POINTS[1:3, None]
HERMITE = _S**2 * (3 - 2 * _S), _S * (1 - _S) ** 2, _S**2 * (_S - 1)


class Instance:
    def __init__(
        self, transcription: Transcription, meshes: list[Floats], guesses: Guesses
    ) -> None:
        self.transcription, self.meshes, self.guesses = transcription, meshes, guesses
        stops = np.cumsum(list(map(len, meshes))).tolist()
        self.spans = list(map(slice, [0, *stops], stops))  # each phase's rows of the states
        self.horizon = stops[-1] - 1
        self.parameters = self._parameters()
        self.x, self.u = self._guess()
        self.problem = self._problem()

    def trajectory(self, solution: Solution) -> Trajectory:
        made, phases, begin = self.transcription, [], 0.0
        constants = solution.x[0, made.layout.constants]
        chosen = dict(zip(made.statement.constants, constants.tolist(), strict=True))
        table, of_events = multipliers.by_node(made, solution)
        for number, (model, mesh) in enumerate(zip(made.models, self.meshes, strict=True)):
            duration = chosen.get(model.phase.duration, model.phase.duration.lower)
            begin = model.phase.begins[0] if model.phase.has_own_clock else begin
            names = list(map(column_of, model.entries)), dict(model.phase.signals)
            points, demands = self._points(number, solution, duration), np.ones(len(mesh) - 1)
            own = table[self.spans[number]]
            phases.append(PhaseTrajectory(begin, duration, *names, mesh, points, own, demands))
            begin += duration
        unknowns = constants[: len(made.statement.unknowns)]
        found = Trajectory.of(made.statement, phases, unknowns, of_events)
        return found._replace(prices=multipliers.prices(made))

    def _points(self, number: int, solution: Solution, duration: float) -> Floats:
        made, mesh, span = self.transcription, self.meshes[number], self.spans[number]
        simulator, places = made.simulators[number], made.layout.phases[number]
        model = simulator.model
        nodes, constants = solution.x[span, places.node], solution.x[0, made.layout.constants]
        first, change = nodes[:-1, None], np.diff(nodes, axis=0)[:, None]
        points = first + POINTS[:, None] * change
        points[:, -1], inner, x = nodes[1:], points[:, 1:3], model.x
        for point in (1, 2):
            points[:, point] = simulator.projected(points[:, point])
        if model.scheme.is_implicit:
            changes = solution.u[span.start : span.stop - 1, places.changes[: 2 * model.z.stop]]
            solved = slice(model.z.stop)
            inner[..., solved] = first[..., solved] + changes.reshape(len(first), 2, model.z.stop)
            return points
        rates, h = simulator.rates(nodes, constants, mesh)[:, None], duration * np.diff(mesh)
        bulge = h[:, None, None] * (HERMITE[1] * rates[:-1] + HERMITE[2] * rates[1:])
        cubic = first[..., x] + HERMITE[0] * change[..., x] + bulge
        np.copyto(inner[..., x], cubic, where=np.isfinite(cubic))
        for point in (1, 2):
            fractions = mesh[:-1] + POINTS[point] * np.diff(mesh)
            settled = simulator.consistent(points[:, point], constants, fractions)
            np.copyto(points[:, point], settled, where=np.isfinite(settled))
        return points

    def _phases(self) -> Any:
        made = self.transcription
        return zip(made.models, made.layout.phases, self.meshes, self.spans, strict=True)

    def _parameters(self) -> Floats:
        table = np.zeros((self.horizon + 1, len(self.transcription.layout.parameters)))
        for model, places, mesh, span in self._phases():
            own, (steps, links) = table[span], places.flags
            own[:-1, steps] = own[-1, links] = 1
            ends = np.append(
                np.where(is_jump(mesh), mesh[:-1], mesh[1:]), 1
            )  # A jump takes no time.
            own[:, places.times_and_data] = model.stage_times_and_data(mesh, ends)
            for value, columns in zip(model.sums, places.sums, strict=True):
                own[:, columns] = sum_table(value, model.phase, mesh)
            for index, place in zip(model.held, places.jumps, strict=True):
                own[:-1, place] = _may_jump(model.entries[index], mesh)
        return table

    def _guess(self) -> tuple[Floats, Floats]:
        layout, guesses = self.transcription.layout, self.guesses
        x = np.zeros((self.horizon + 1, len(layout.states)))
        u = np.zeros((self.horizon, len(layout.controls)))
        x[:, layout.constants] = guesses.constants
        for number, (model, places, mesh, span) in enumerate(self._phases()):
            nodes = guesses.nodes(number, mesh)
            for target, entry in zip(nodes.T, model.entries, strict=True):
                target[0] = target[0] if entry.start is None else entry.start
                target[-1] = target[-1] if entry.end is None else entry.end
            x[span, places.node], reached = nodes, {len(model.scheme.inner): nodes[1:]}
            for (point, index), place in zip(model.changes, places.changes, strict=True):
                if point not in reached:
                    fractions = mesh[:-1] + model.scheme.inner[point] * np.diff(mesh)
                    reached[point] = guesses.nodes(number, fractions)
                u[span.start : span.stop - 1, place] = reached[point][:, index] - nodes[:-1, index]
            for index, place in places.arrivals.items():
                u[span.start - 1, place] = nodes[0, index] - x[span.start - 1, places.node[index]]
        if totals := list(layout.totals.values()):
            terms = self.transcription.stage(x[:-1], u, self.parameters[:-1])[0][:, totals]
            x[1:, totals] = np.cumsum(np.nan_to_num(terms, posinf=0, neginf=0), axis=0)
        return x, u

    def _problem(self) -> Problem:
        made = self.transcription
        node = zip(made.models[0].entries, made.layout.phases[0].node, strict=True)
        constants = zip(made.statement.constants, made.layout.constants, strict=True)
        free = [place for entry, place in (*node, *constants) if entry.start is None]
        path, terminal = self._row_sides()
        return Problem(
            made.dynamics,
            made.stage_cost,
            made.terminal_cost,
            self.x[0],
            self.horizon,
            self.parameters,
            x_bounds=tuple(self._state_bounds()),
            u_bounds=self._control_bounds(),
            path_constraints=Constraint(made.path, *path) if path.size else None,
            terminal_constraints=Constraint(made.terminal, *terminal) if terminal.size else None,
            free_x0=free,
        )

    def _state_bounds(self) -> Floats:
        """A bound that another one implies is left out, since it would only crowd the barrier."""
        made, sides = self.transcription, _open(*self.x.shape)
        for entry, place in zip(made.statement.constants, made.layout.constants, strict=True):
            sides[:, :, place] = [[entry.lower], [entry.upper]]
        for model, places, _, span in self._phases():
            for entry, place in zip(model.entries, places.node, strict=True):
                own = sides[:, span, place]
                own[:] = [[entry.lower], [entry.upper]]
                if entry.predecessor:
                    before = sides[:, span.start - 1, place]
                    is_implied = before * [1, -1] >= own[:, 0] * [1, -1]
                    own[:, 0] = np.where(is_implied, [-np.inf, np.inf], own[:, 0])
                for node, value in ((0, entry.start), (-1, entry.end)):
                    if value is not None:
                        own[:, node] = value
        return sides

    def _control_bounds(self) -> tuple[Floats, Floats] | None:
        """A stage's idle controls are held at zero."""
        reach = np.zeros(self.u.shape)
        for model, places, _, span in self._phases():
            stages = slice(span.start, span.stop - 1)
            reach[stages, places.changes] = np.inf
            for place, flag in zip(places.changes_of(model.held), places.jumps, strict=True):
                reach[stages, place] = np.where(self.parameters[stages, flag], np.inf, 0)
            reach[span.start - 1, list(places.arrivals.values())] = np.inf
        return None if reach.all() else (-reach, reach)

    def _row_sides(self) -> tuple[Floats, Floats]:
        """Of the path constraints, and of the terminal ones."""
        made = self.transcription
        sides = _open(self.horizon + 1, len(made.layout.rows))
        for model, places, mesh, span in self._phases():
            for own, place in zip(model.rows, places.rows, strict=True):
                sides[:, span, place] = [[own.lower], [own.upper]]
                if _is_met_by_the_end(own, model.entries):  # A barrier might have no room there.
                    sides[:, span.stop - 1, place] = -np.inf, np.inf
            for row, place in places.closing.items():
                nodes = span.start + np.flatnonzero(is_jump(mesh))
                sides[:, nodes - 1, place] = sides[:, nodes, row]
                sides[:, nodes, row] = [[-np.inf], [np.inf]]
            # At a phase's ends a state may be pinned to its side, and leave no room beside it.
            for owner, place in zip(model.middles, places.middles, strict=True):
                sides[:, span.start + 1 : span.stop - 2, place] = [[owner.lower], [owner.upper]]
            sides[:, span, places.residuals] = 0
            sides[:, span.start : span.stop - 1, places.collocation + places.inner_residuals] = 0
        events = np.reshape([row.sides for row in made.statement.events], (-1, 2)).T
        return sides[:, :-1], np.hstack([sides[:, -1, places.rows + places.residuals], events])


def _is_met_by_the_end(row: Row, entries: list[Entry]) -> bool:
    if not (given := [entry for entry in entries if entry.end is not None]):
        return False
    value = ca.substitute(row.expression, symbols_of(given), ca.SX([entry.end for entry in given]))
    return value.is_constant() and row.lower <= float(value) <= row.upper


def _open(rows: int, columns: int) -> Floats:
    """The lower sides and the upper ones."""
    return np.tile([[[-np.inf]], [[np.inf]]], (1, rows, columns))


def _may_jump(control: Entry, mesh: Floats) -> Any:
    """For each stage."""
    assert control.holds is not None
    first, stop = (
        np.searchsorted(control.holds, mesh[1:] + side * 3 * JUMP) for side in (-1, 0.25)
    )
    return is_jump(mesh) & (first < stop)


def sum_table(value: Value, phase: PhaseStatement, mesh: Floats) -> Floats:
    """Each node's weight in a sum, its data, and for a misfit its readings' mean and variance."""
    if value.how in ("at_start", "at_end"):
        return (mesh == (value.how == "at_end")).astype(float)[:, None]
    nodes = nearest_nodes(mesh, (value.times - phase.begins[0]) / phase.duration.lower)
    shares = np.ones(len(nodes)) if value.readings is None else value.readings[:, 1] ** -2
    weights = np.bincount(nodes, shares, len(mesh))
    columns: list[Any] = [weights]
    for signal in phase.signals.values():
        columns.append(np.zeros((len(mesh), signal.values.shape[1])))
        columns[-1][:] = signal.values[0]
        columns[-1][nodes] = signal.sampled(value.times, value.replicate)
    if value.readings is not None:
        shares, readings = shares / weights[nodes], value.readings[:, 0]
        means = np.bincount(nodes, shares * readings, len(mesh))
        columns += [means, np.bincount(nodes, shares * (readings - means[nodes]) ** 2, len(mesh))]
    return np.column_stack(columns)
