"""The functions of a statement's `Problem`. They serve every mesh, start and set of data."""

import functools
from collections.abc import Callable, Collection
from typing import Any

import casadi as ca

from aotd.modelling.statement.records import Statement, Value, column, symbols_of
from aotd.modelling.transcription.batch import Batch
from aotd.modelling.transcription.layout import Layout, Places
from aotd.modelling.transcription.phase_model import PhaseModel, with_fixed_durations
from aotd.modelling.transcription.simulation import Simulator
from aotd.modelling.transcription.switches import Switches


class Transcription:
    """A value that enters the cost linearly is a stage cost. Other uses need its running total."""

    def __init__(
        self,
        statement: Statement,
        check_time: Callable[[], None] = lambda: None,
        implicit: Collection[int] = (),
    ) -> None:
        """The phases that are `implicit` get Radau, whichever method they state."""
        self.statement, self.revision = statement, statement.revision
        self.prices, rest = _linear_part(statement)
        events = with_fixed_durations(statement, column(e.expression for e in statement.events))
        # What is computed at the end of each phase
        closing = [
            with_fixed_durations(
                statement, column(e.jump for e in phase.entries if e.jump is not None)
            )
            for phase in statement.phases[1:]
        ] + [ca.vertcat(rest, events)]
        needs = [_values_in(statement, each) for each in closing]
        remembered = [
            value
            for number, values in enumerate(needs)
            for value in values
            if (value.how, value.phase) != ("at_end", number)
        ]
        used = list(dict.fromkeys([*self.prices, *(value for each in needs for value in each)]))
        self.models = []
        for phase in statement.phases:
            check_time()
            method = "radau" if phase.number in implicit else phase.method
            self.models.append(PhaseModel(statement, phase, used, method))
        self.switches = list(map(Switches, self.models))
        self.simulators = list(map(Simulator, self.models))
        self.layout = layout = Layout(
            self.models, statement.constants, [*dict.fromkeys(remembered)]
        )

        sizes = {"x": layout.states, "u": layout.controls, "p": layout.parameters}
        self._x, self._u, self._p = (ca.SX.sym(name, len(each)) for name, each in sizes.items())
        self._successor, self._rows = ca.SX.zeros(len(layout.states)), ca.SX.zeros(len(layout.rows))
        self._cost = ca.SX(0)
        kept = [*layout.constants, *layout.totals.values()]
        self._successor[kept, 0] = self._x[kept, 0]
        for number, (model, places) in enumerate(zip(self.models, layout.phases, strict=True)):
            check_time()
            self._add_steps(model, places)
            if number + 1 < len(self.models):
                self._add_link(number, closing[number], needs[number])
        self._make_functions(closing[-1], needs[-1])

    @functools.cached_property
    def stage(self) -> Batch:
        """From (x, u, p) to the next state, the cost and the path constraints."""
        return Batch([self._x, self._u, self._p], [self._successor, self._cost, self._rows])

    @functools.cached_property
    def terminal_values(self) -> Batch:
        """From (x, p) to the terminal cost and constraints."""
        given = [self._x, self._p]
        return Batch(given, [self.terminal_cost(*given), self.terminal(*given)])

    def _make_functions(self, closing: ca.SX, needs: list[Value]) -> None:
        """The terminal rows are the last node's, and then the events."""
        model, places, stage = self.models[-1], self.layout.phases[-1], [self._x, self._u, self._p]
        at_node, terms = self._at_node(model, places), self._terms(model, places, model.sums)
        closed = self._closed(closing, needs, terms, None)
        cost = closed[0] + sum(self.prices.get(value, 0) * term for value, term in terms.items())
        rows = ca.vertcat(*model.path(*at_node), closed[1:, 0])
        self.dynamics = ca.Function("dynamics", stage, [self._successor])
        self.stage_cost = ca.Function("stage_cost", stage, [self._cost])
        self.path = ca.Function("path", stage, [self._rows])
        self.terminal_cost = ca.Function("terminal_cost", stage[::2], [cost])
        self.terminal = ca.Function("terminal", stage[::2], [rows])

    def _add_steps(self, model: PhaseModel, places: Places) -> None:
        steps, links = self._flags(places)
        inside = None if steps is None else steps + links
        node, constants, time_and_data = self._at_node(model, places)
        rows = model.path(_where(inside, node), _where(inside, constants), time_and_data)
        self._rows[places.rows + places.residuals, 0] += _where(inside, ca.vertcat(*rows))
        is_last = model is self.models[-1]
        sums = [value for value in model.sums if not (is_last and value.how == "at_end")]
        self._accumulate(self._terms(model, places, sums))

        changes, times_and_data = self._u[places.changes, 0], self._p[places.times_and_data, 0]
        node, constants, changes = (_where(steps, each) for each in (node, constants, changes))
        step = model.step(
            node,
            constants,
            times_and_data := times_and_data.reshape((time_and_data.numel(), -1)),
            changes,
        )
        ends = changes[changes.numel() - len(model.entries) + model.x.stop :, 0]
        moves, flags = (
            ca.vertcat(step.change, ends),
            dict(zip(model.held, places.jumps, strict=True)),
        )
        for index, entry in enumerate(model.entries):
            if index in flags:
                moves[index] *= self._p[flags[index]]
            elif entry.remembers:
                held = model.entries.index(entry.remembers)
                moves[index] += self._p[flags[held]] * (node[held] - node[index])
        self._successor[places.node, 0] += node + _where(steps, moves)
        guards = (
            model.guards(node + ca.vertcat(middle, 0 * ends), constants, times_and_data[:, point])
            for point, middle in enumerate(step.middles, 1)
        )
        inner = *guards, step.collocation, step.residuals
        columns = places.middles + places.collocation + places.inner_residuals
        self._rows[columns, 0] += _where(steps, ca.vertcat(*inner))
        if model.closing:
            last = ca.vertcat(node[model.x, 0] + step.change, node[model.x.stop :, 0])
            closing = model.path(last, constants, times_and_data[:, -1])[0][model.closing, 0]
            self._rows[[*places.closing.values()], 0] += _where(steps, closing)
        integrals = ca.vertsplit(_where(steps, step.integrals))
        self._accumulate(dict(zip(model.integrals, integrals, strict=False)))

    def _add_link(self, number: int, jumps: ca.SX, needs: list[Value]) -> None:
        """From the last node of this phase to the first of the next."""
        model, following = self.models[number : number + 2]
        places, next_places = self.layout.phases[number : number + 2]
        links, terms = self._flags(places)[1], self._terms(model, places, model.sums)
        arrivals = iter(ca.vertsplit(self._closed(jumps, needs, terms, links)))
        for index, (entry, place) in enumerate(
            zip(following.entries, next_places.node, strict=True)
        ):
            first = self._x[place] if entry.jump is None else next(arrivals)
            if index in next_places.arrivals:
                first += self._u[next_places.arrivals[index]]
            self._successor[place] += _where(links, first)

    def _closed(
        self, expression: ca.SX, needs: list[Value], terms: dict[Value, ca.SX], flag: Any
    ) -> ca.SX:
        """Of values and constants, at a phase's last node, which adds these terms."""
        totals = self.layout.totals
        values = [terms.get(v, 0) + (self._x[totals[v]] if v in totals else 0) for v in needs]
        owners, shared = self.statement.parameters, self.layout.phases[0].times_and_data
        known = self._p[shared[1 : 1 + len(owners)], 0]
        given = column([_where(flag, column([*values, self._x[self.layout.constants, 0]])), known])
        symbols = symbols_of([*needs, *self.statement.constants, *owners])
        return ca.substitute(expression, symbols, given)

    def _terms(self, model: PhaseModel, places: Places, sums: list[Value]) -> dict[Value, ca.SX]:
        """What a node adds to each of these."""
        terms, (node, constants, time_and_data) = {}, self._at_node(model, places)
        for value in sums:
            weight, *own = ca.vertsplit(self._p[places.sums[model.sums.index(value)], 0])
            data = own[: -2 if value.how == "misfit" else None]
            known = ca.vertcat(time_and_data[: time_and_data.numel() - len(data)], *data)
            given = _where(weight, node), _where(weight, constants), known
            term = model.function(value.expression)(*given)
            if value.how == "misfit":  # A node's readings act through their mean and their scatter.
                term = (term - own[-2]) ** 2 + own[-1]
            terms[value] = weight * _where(weight, term)
        return terms

    def _accumulate(self, terms: dict[Value, ca.SX]) -> None:
        for value, term in terms.items():
            self._cost += self.prices.get(value, 0) * term
            if value in self.layout.totals:
                self._successor[self.layout.totals[value]] += term

    def _at_node(self, model: PhaseModel, places: Places) -> list[ca.SX]:
        time_and_data = self._p[places.times_and_data[: model.time_and_data.numel()], 0]
        return [self._x[places.node, 0], self._x[self.layout.constants, 0], time_and_data]

    def _flags(self, places: Places) -> list[Any]:
        return [self._p[each] if len(self.models) > 1 else None for each in places.flags]


def _where(flag: Any, expression: ca.SX) -> ca.SX:
    """Zero where the flag is. On both an expression's inputs and its result, it keeps out the NaN
    that the expression and its derivatives may give in another phase's stages."""
    return expression if flag is None or expression.is_empty() else ca.if_else(flag, expression, 0)


def _values_in(statement: Statement, expression: ca.SX) -> list[Value]:
    return [owner for owner in statement.owners("", expression) if isinstance(owner, Value)]


def _linear_part(statement: Statement) -> tuple[dict[Value, float], ca.SX]:
    """The price of each value that enters the cost linearly, and the rest of the cost."""
    cost = with_fixed_durations(statement, statement.objective + statement.penalties)
    slopes = {value: ca.gradient(cost, value.symbol) for value in _values_in(statement, cost)}
    prices = {
        value: float(ca.evalf(slope)) for value, slope in slopes.items() if not ca.symvar(slope)
    }
    return prices, ca.substitute(cost, symbols_of(prices), ca.SX.zeros(len(prices)))
