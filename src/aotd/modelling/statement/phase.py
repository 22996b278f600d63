"""One phase of a problem in continuous time, as its user states it."""

import dataclasses
from typing import Any

import casadi as ca
import numpy as np

from aotd.modelling.statement import arguments, sides, signals
from aotd.modelling.statement.editor import Editor
from aotd.modelling.statement.records import Kind, PhaseStatement, Statement, symbols_of


class Phase:
    """`Ocp.phase` makes one. Its symbols are CasADi's SX, and so are the expressions it takes.

    Wherever it takes times, it also takes dates if the `Ocp` has an origin.
    """

    def __init__(self, statement: Statement, phase: PhaseStatement) -> None:
        self._statement, self._phase, self._editor = statement, phase, Editor(statement, phase)

    @property
    def t(self) -> ca.SX:
        """The time since the first phase began, or by the clock that `begins` has set."""
        return ca.SX(self._phase.time.symbol)

    @property
    def duration(self) -> ca.SX:
        """Its length, as a symbol. `ocp.minimise(phase.duration)` asks for the least time."""
        return ca.SX(self._phase.duration.symbol)

    def state(
        self,
        name: str,
        size: int = 1,
        *,
        start: Any = None,
        end: Any = None,
        bounds: Any = None,
        guess: Any = None,
    ) -> ca.SX:
        """A new variable of this `name` and `size`, whose derivative `rate` gives.

        start, end: numbers, with None for a free entry; or expressions of constants, and of the
            values of earlier phases. With no `start` at all, the state goes on from its namesake
            in the phase before, or else is free. `start=[None]` frees it in any phase.
        bounds: (lower, upper), each None, numbers, or expressions of constants and data.
        guess: a constant; a function of the phase's fraction, from 0 to 1; a pandas Series or
            DataFrame by time; or rows that are spread evenly over the phase.

        >>> level = phase.state("level", start=1, bounds=(0, 2))
        """
        editor = self._editor
        entries, rows = editor.new(Kind.STATE, name, size, bounds, guess)
        starts, ends = (
            editor.conditions("start", start, entries),
            editor.conditions("end", end, entries),
        )
        if start is None:
            editor.continue_namesakes(entries)
        symbol = editor.declare(entries, rows)
        editor.impose("start", entries, starts)
        editor.impose("end", entries, ends)
        return symbol

    def control(
        self, name: str, size: int = 1, *, bounds: Any = None, guess: Any = None, hold: Any = None
    ) -> ca.SX:
        """A new variable of this `name` and `size`, which the solver chooses freely.

        bounds, guess: as for `state`.
        hold: a period, or a list of times. The control is constant between them, and at each has
            its new value. Without a hold, it is linear between the nodes of the mesh.

        >>> power = phase.control("power", bounds=(-1, 1), hold=0.25)
        """
        entries, rows = self._editor.new(Kind.CONTROL, name, size, bounds, guess)
        if hold is not None:
            fractions = signals.holds(self._statement.clock, self._phase, name, hold)
            for entry in entries:
                entry.holds = fractions
        return self._editor.declare(entries, rows)

    def previous(self, control: ca.SX, before: Any = None) -> ca.SX:
        """A held `control`'s value in the interval before, for prices on moves and ramp limits.

        before: its value before the first interval, given as a state's start is. None is free.

        >>> phase.constrain(power - phase.previous(power, before=0), -0.1, 0.1)
        """
        editor = self._editor
        controls = editor.own(control, Kind.CONTROL, "previous")
        for entry in (entry for entry in controls if entry.holds is None):
            raise ValueError(
                f"previous needs a held control, but {self._statement.described(entry)} has no hold"
            )
        open_ended = [dataclasses.replace(each, lower=-np.inf, upper=np.inf) for each in controls]
        role = f"the value before {controls[0].name!r}"
        starts = editor.conditions("start", before, open_ended, role)
        editor.impose("start", memories := list(map(editor.memory, controls)), starts)
        return symbols_of(memories)

    def algebraic(
        self, name: str, size: int = 1, *, bounds: Any = None, guess: Any = None
    ) -> ca.SX:
        """A new variable of this `name` and `size`, which `define` fixes.

        bounds, guess: as for `state`.
        """
        return self._editor.declare(*self._editor.new(Kind.ALGEBRAIC, name, size, bounds, guess))

    def data(self, name: str, times: Any, values: Any = None, *, hold: bool = False) -> ca.SX:
        """A known signal of this `name`, which is linear between its samples.

        times, values: a row of values for each time. A pandas Series or DataFrame may stand for
            both. Two samples at one time make a step.
        hold: whether each sample lasts until the next, and the last as long as the one before.

        >>> price = phase.data("price", hourly_prices, hold=True)
        """
        signal = signals.signal(self._statement.clock, self._phase, name, (times, values), hold)
        symbol = self._editor.declare(*self._editor.new(Kind.DATA, name, signal.values.shape[1]))
        self._phase.signals[name] = signal
        return symbol

    def rate(self, state: ca.SX, expression: Any) -> None:
        """Make the `expression` dx/dt, for a `state`, some of its entries, or a list of states.

        >>> phase.rate([position, speed], [speed, force / mass])
        """
        self._editor.equate("rate", self._editor.own(state, Kind.STATE, "rate"), expression)

    def define(self, algebraic: ca.SX, residual: Any) -> None:
        """The `algebraic` variable is whatever makes the `residual` zero."""
        entries = self._editor.own(algebraic, Kind.ALGEBRAIC, "define")
        self._editor.equate("residual", entries, residual)

    def constrain(
        self,
        expression: Any,
        lower: Any = None,
        upper: Any = None,
        *,
        name: str | None = None,
        penalty: Any = None,
    ) -> None:
        """Keep the `expression` between two sides throughout the phase.

        lower, upper: each None, numbers or an expression.
        name: for messages, and for `Result.multiplier`.
        penalty: it makes the constraint soft. This times the integral of the excess is added to
            the cost.

        >>> phase.constrain(temperature, None, 350, name="heat", penalty=1e3)
        """
        editor, own = self._editor, self._phase.rows
        rows = sides.constraint(editor.local("a constraint", expression), lower, upper, name, own)
        editor.local("a constraint's side", sides.expressions([list(row.sides) for row in rows]))
        own += sides.plain(rows if penalty is None else editor.softened(rows, penalty))
        self._statement.revision += 1

    def at_start(self, expression: Any) -> ca.SX:
        """The `expression` at the phase's start, as a value for the cost or `Ocp.constrain`."""
        return self._editor.values("at_start", expression)

    def at_end(self, expression: Any) -> ca.SX:
        """The `expression` at the phase's end, as a value for the cost or `Ocp.constrain`."""
        return self._editor.values("at_end", expression)

    def integral(self, expression: Any) -> ca.SX:
        """The `expression`'s integral over the phase, as a value for the cost or `Ocp.constrain`.

        >>> ocp.minimise(phase.integral(price * power))
        """
        return self._editor.values("integral", expression)

    def sum_at(self, times: Any, expression: Any) -> ca.SX:
        """The sum of the `expression` at these `times`, at which the mesh gets nodes.

        A time that is there several times takes its data's samples at that time in turn.
        """
        editor, times = self._editor, self._times("sum_at", times)
        given = editor.local("the argument of sum_at", expression, times)
        distinct, counts = np.unique(times, return_counts=True)
        if len(distinct) == len(times) or not editor.signals_in(given):
            return editor.values("sum_at", given, times)
        replicates = range(counts.max())
        return sum(
            editor.values("sum_at", given, distinct[counts > n], replicate=n) for n in replicates
        )

    def misfit(self, expression: Any, times: Any, values: Any = None, sigma: Any = 1) -> ca.SX:
        """The value Σ((`expression` − reading) / `sigma`)², for a fit by least squares.

        times, values: a row of readings for each time. A pandas Series or DataFrame may stand for
            both. Missing readings are skipped, and times may repeat.
        sigma: the readings' standard deviation: one number, one for each column or one for each
            reading. It may also be an expression of parameters.

        >>> ocp.minimise(run.misfit(concentration, measured, sigma=0.05))
        """
        statement, given = (
            self._statement,
            arguments.expression("the argument of misfit", expression),
        )
        scales = ca.SX.ones(given.numel())
        if isinstance(sigma, ca.SX):
            arguments.require_global(statement, "sigma", sigma, phases=0)
            scales, sigma = arguments.sized("sigma", scales * sigma, given.numel()), 1
        times, *table = signals.readings(statement.clock, (times, values), sigma, given.numel())
        times, total = self._times("misfit", times), ca.SX(0)
        for index, readings in enumerate(np.stack(table, axis=-1).swapaxes(0, 1)):
            kept = ~np.isnan(readings[:, 0])
            value = self._editor.values(
                "misfit", given[index], times[kept], readings=readings[kept]
            )
            total += value / scales[index] ** 2
        return total

    def set_start(self, state: ca.SX, start: Any) -> None:
        """Give a `state` other numbers for its `start`, with no need to prepare the model again."""
        entries = self._editor.own(state, Kind.STATE, "set_start")
        starts = arguments.conditions(f"the start of {entries[0].name!r}", start, entries)
        if any(isinstance(each, ca.SX) for each in starts):
            raise TypeError(f"the new start of {entries[0].name!r} must be numbers")
        followers = [each.entry for each in self._statement.formulas if each.field == "start"]
        for entry in entries:
            if entry.jump is not None or entry.predecessor or entry in followers:
                raise ValueError(
                    f"{entry.label!r} takes its start from elsewhere, so has none to set"
                )
        self._editor.impose("start", entries, starts)

    def set_data(self, signal: ca.SX, times: Any, values: Any = None) -> None:
        """Give a `signal` other `times` and `values`, which are held if its first ones were.

        The model is prepared again only if the phase's times are free.
        """
        phase, name = self._phase, self._editor.own(signal, Kind.DATA, "set_data")[0].name
        old = phase.signals[name]
        new = signals.signal(self._statement.clock, phase, name, (times, values), old.is_held)
        signals.require_cover(phase, name, new, phase.uses.get(name))
        phase.signals[name] = signals.reordered(name, new, old)
        self._statement.revision += not phase.has_fixed_times

    def __repr__(self) -> str:
        names = dict.fromkeys(each.name for each in self._phase.entries if not each.is_internal)
        return f"Phase({self._phase.label}, with {', '.join(names) or 'no variables'})"

    def _times(self, call: str, times: Any) -> Any:
        times = self._statement.clock.instants(role := f"the times of {call}", times)
        signals.require_fixed_times(self._phase, call)
        return signals.within(self._phase, role, times)
