"""How a solved Ocp's answer moves with a parameter, a side or its readings."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.factors import Factors
from aotd.modelling.refinement import sizes
from aotd.modelling.refinement.outcome import Solved
from aotd.modelling.result.evaluation import Evaluation
from aotd.modelling.statement import arguments
from aotd.modelling.statement.records import Value, symbols_of
from aotd.modelling.trajectory import Price
from aotd.modelling.transcription.batch import Batch
from aotd.modelling.transcription.guesses import Guesses
from aotd.modelling.transcription.instance import Instance, sum_table
from aotd.modelling.transcription.phase_model import with_fixed_durations

STEP = 1e-5  # of a parameter, or of the columns' sizes, in a difference
AGREEMENT, NOISE = 1e-2, 1e-3  # of the two factorisations' answers, and of a quantity's own size


class Sensitivity:
    """Each answer comes from two factorisations that differ only where nothing is determined."""

    def __init__(self, solved: Solved) -> None:
        self._instance, self._solution, self._trajectory = solved
        self._made, self._statement = (
            solved.instance.transcription,
            solved.instance.transcription.statement,
        )
        self._numbers = self._present_numbers()

    @property
    def is_current(self) -> bool:
        return self._made.revision == self._statement.revision

    def derivative(self, expression: Any, parameter: Any) -> Floats:
        statement, given = self._statement, self._constant("derivative", expression)
        call, what = "derivative, after its expression,", "parameters of this Ocp"
        entries, columns = (
            arguments.own_entries(statement, statement.parameters, parameter, call, what),
            [],
        )
        for entry in entries:
            unit = np.array([each is entry for each in statement.parameters], float)
            size = abs(self._numbers[0] @ unit) or 1.0
            below, above = (self._problem(side * STEP * size * unit) for side in (-1, 1))
            change = self._factors[0].change(below, above, 2 * STEP * size)
            slopes = [self._slope(given, each.solve(change), unit, size) for each in self._factors]
            what = f"the derivative by {entry.label!r} is not defined: the optimum is degenerate"
            columns.append(_agreed(slopes, self._size(given) / size, what))
        return np.column_stack(columns)

    def require_unique(self, prices: list[Price], total: float) -> None:
        """The multipliers of these sides, whose sum is `total`."""
        instance, layout = self._instance, self._made.layout
        shifts = np.zeros((instance.horizon + 1, 2 * len(layout.states) + len(layout.rows)))
        of_events = np.zeros(len(self._statement.events))
        for price in prices:
            own = shifts if price.phase is None else shifts[instance.spans[price.phase]]
            (of_events if price.kind == "event" else own.T)[price.columns] = 1
            own[list(price.pinned), price.columns[0]] = 0
        _, of_states, of_rows = np.split(
            shifts, [len(layout.states), 2 * len(layout.states)], axis=1
        )
        for places in layout.phases:
            of_rows[:, [*places.closing.values()]] = of_rows[:, [*places.closing]]
        last = layout.phases[-1]
        terminal = np.append(of_rows[-1, last.rows + last.residuals], of_events)
        change = self._factors[0].raised(of_states, of_rows[:-1], terminal)
        slopes = [np.array([each.cost_slope(each.solve(change))]) for each in self._factors]
        what = (
            f"the multiplier of {prices[0].name!r} is not defined: other constraints share its load"
        )
        # Where it meets another constraint in time, the mesh blurs a little of each one's share.
        _agreed(slopes, 50 * abs(total) + abs(self._solution.cost) / self._sizes.max(), what)

    def covariance(self, expression: Any) -> Floats:
        """Gauss and Newton's: the Hessian is taken where each reading is what the model gives."""
        given, statement = self._constant("covariance", expression), self._statement
        cost = statement.objective + statement.penalties
        values = [each for each in statement.owners("", cost) if isinstance(each, Value)]
        slopes = ca.jacobian(cost, symbols_of(values))
        rest = ca.substitute(cost, symbols_of(values), ca.SX.zeros(len(values)))
        is_sum = values and statement.is_known(ca.vertcat(slopes.T, rest))
        if not (is_sum and all(each.how == "misfit" for each in values)):
            raise ValueError("covariance needs a cost that is a sum of misfits, and nothing else")
        table = self._instance.parameters.copy()
        with self._restated(0):
            for value in values:
                places, model = (
                    self._made.layout.phases[value.phase],
                    self._made.models[value.phase],
                )
                mean = places.sums[model.sums.index(value)][-2]
                table[self._instance.spans[value.phase], mean] = np.nan_to_num(
                    self._at_nodes(value)[0]
                )
            gradients = self._gradients(given)
        problem = dataclasses.replace(self._instance.problem, parameters=table)
        found = []
        for factors in self._both(problem, has_multipliers=False):
            steps = [factors.solve(factors.pulled(each))[0] for each in gradients]
            found.append(-2 * np.einsum("ikc,jkc->ij", gradients, steps))
        what = "the covariance is not defined: the readings do not fix that expression"
        _agreed([each.diagonal() for each in found], 1e-12 * self._size(given) ** 2, what)
        return (found[0] + found[0].T) / 2

    @functools.cached_property
    def _sizes(self) -> Floats:
        assert self._trajectory.usual_sizes is not None
        return sizes.shown(self._instance, self._solution.x, self._trajectory.usual_sizes, STEP)

    @functools.cached_property
    def _factors(self) -> list[Factors]:
        return self._both(self._instance.problem, has_multipliers=True)

    def _both(self, problem: Any, has_multipliers: bool) -> list[Factors]:
        nominals = sizes.nominals(self._instance, self._sizes, None)
        found = [Factors(problem, self._solution, nominals, has_multipliers) for _ in range(2)]
        if not all(each.factorise(variant) for variant, each in enumerate(found)):
            raise ValueError("that is not defined here: the cost curves downwards, or is flat")
        return found

    def _constant(self, call: str, expression: Any) -> ca.SX:
        if not self.is_current:
            raise ValueError(
                f"{call} needs the Ocp as it was solved, but it has changed. Solve again"
            )
        if isinstance(expression, str):
            own = [e for e in self._statement.unknowns if expression in (e.name, e.label)]
            if not own:
                raise ValueError(
                    f"{call} takes an expression, or an unknown's name, not {expression!r}"
                )
            expression = symbols_of(own)
        given = arguments.expression(role := f"the expression of {call}", expression)
        arguments.require_global(self._statement, role, given)
        return given

    def _value(self, given: ca.SX, x: Floats, u: Floats, shift: Any = 0) -> Floats:
        """At this point of the `Problem`, and with the parameters shifted."""
        with self._restated(shift), np.errstate(all="ignore"):
            found = self._instance.trajectory(dataclasses.replace(self._solution, x=x, u=u))
        for part in found.phases:  # A bound may have moved too.
            part.columns[:] = [each._replace(lower=-np.inf, upper=np.inf) for each in part.columns]
        return np.atleast_1d(Evaluation(found, self._statement).value(given))

    def _slope(
        self, given: ca.SX, step: tuple[Floats, Floats], unit: Floats, size: float
    ) -> Floats:
        (dx, du), x, u = step, self._solution.x, self._solution.u
        h = STEP / max(np.abs(dx / self._sizes).max(), 1 / size)
        above, below = (self._value(given, x + t * dx, u + t * du, t * unit) for t in (h, -h))
        return (above - below) / (2 * h)

    def _size(self, given: ca.SX) -> Floats:
        """Its magnitude, and its change as every column moves by its own size."""
        x, u, uneven = (
            self._solution.x,
            self._solution.u,
            1 + np.cos(np.arange(len(self._sizes))) / 2,
        )
        here, there = (self._value(given, x + t * uneven * self._sizes, u) for t in (0, STEP))
        return np.abs(here) + np.nan_to_num(np.abs(there - here) / STEP)

    def _at_nodes(self, value: Value) -> tuple[Floats, Floats]:
        """Its expression, and the slopes of that by the node and the constants."""
        made, part = self._made, self._trajectory.phases[value.phase]
        model, constants = made.models[value.phase], self._solution.x[0, made.layout.constants]
        term = model.function(value.expression)(*model.inputs)
        batch = Batch(model.inputs, [term, ca.jacobian(term, ca.vertcat(*model.inputs[:2]))])
        values, slopes = batch(part.nodes, constants, model.times_and_data(part.mesh))
        return values[:, 0], slopes

    def _gradients(self, given: ca.SX) -> Floats:
        """Of each entry, by the `Problem`'s states. An integral counts by the trapezoidal rule."""
        statement, layout = self._statement, self._made.layout
        given = with_fixed_durations(statement, given)
        values = [each for each in statement.owners("", given) if isinstance(each, Value)]
        evaluation = Evaluation(self._trajectory, statement)
        outer = ca.vec(ca.jacobian(given, symbols_of([*values, *statement.constants])).T)
        outer = np.reshape(evaluation.value(ca.densify(outer)), (given.numel(), -1))
        found = np.zeros((given.numel(), *self._solution.x.shape))
        found[:, 0, layout.constants] = outer[:, len(values) :]
        for value, factors in zip(values, outer.T, strict=False):
            part, (terms, slopes) = self._trajectory.phases[value.phase], self._at_nodes(value)
            weights = np.convolve(np.diff(part.times), [0.5, 0.5])
            if value.how != "integral":
                table = sum_table(value, statement.phases[value.phase], part.mesh)
                weights = table[:, 0] * (2 * (terms - table[:, -2]) if value.how == "misfit" else 1)
            columns = layout.phases[value.phase].node + layout.constants
            own = np.where(weights[:, None] != 0, weights[:, None] * slopes, 0)
            found[:, self._instance.spans[value.phase], columns] += factors[:, None, None] * own
        return found

    def _present_numbers(self) -> tuple[Floats, list[Any], list[Any]]:
        """What `set`, `set_start` and `set_data` may change."""
        phases = self._statement.phases
        starts = [(entry, entry.start) for phase in phases for entry in phase.entries]
        return self._statement.parameter_values, starts, [dict(phase.signals) for phase in phases]

    @contextlib.contextmanager
    def _restated(self, shift: Any) -> Iterator[None]:
        """Within, the statement has the numbers of the solve, with the parameters shifted."""

        def adopt(values: Floats, starts: list[Any], signals: list[Any]) -> None:
            for entry, start in starts:
                entry.start = start
            for phase, own in zip(self._statement.phases, signals, strict=True):
                phase.signals = dict(own)
            self._statement.set_parameters(values)

        present = self._present_numbers()
        try:
            adopt(self._numbers[0] + shift, *self._numbers[1:])
            yield
        finally:
            adopt(*present)

    def _problem(self, shift: Floats) -> Any:
        with self._restated(shift), np.errstate(all="ignore"):
            guesses = Guesses(self._made, self._trajectory)
            return Instance(self._made, self._instance.meshes, guesses).problem


def _agreed(found: list[Floats], size: Any, failure: str) -> Floats:
    first, second = found
    if not (np.abs(first - second) <= AGREEMENT * np.abs(first) + NOISE * size).all():
        raise ValueError(failure)
    return first
