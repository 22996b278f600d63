"""The starts after the guess. Each rule says whether its start is worth a run, and why."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from aotd.guess import Guess, rolled_out
from aotd.progress.verdict import BREAKDOWNS
from aotd.scaling.choice import is_outgrown, units_at
from aotd.starts import steady
from aotd.starts.outcome import Formulation, Name, Outcome, Start
from aotd.starts.run import Runner
from aotd.starts.standing import Standing
from aotd.status import Status

BUDGET = 200  # iterations of a start, on top of those that the best outcome took
LEAST_RESCALING = 4  # doublings


class Situation(NamedTuple):
    runner: Runner
    first: Start
    standing: Standing
    best: Outcome

    @property
    def has_broken_down(self) -> bool:
        return self.best.ending.status in BREAKDOWNS

    @property
    def is_stuck(self) -> bool:
        """Whether the barrier loop has needed restoration, and has no answer."""
        status, history = self.best.ending.status, self.runner.monitor.history
        is_open = status not in (Status.CONVERGED, Status.UNBOUNDED)
        return is_open and any(math.isnan(entry.barrier) for entry in history)

    def start(
        self, name: Name, reason: str, formulation: Formulation, guess: Guess, **more: Any
    ) -> Start:
        last = len(self.runner.monitor.history) + self.best.entry.number + BUDGET
        return Start(name, formulation, guess, last_iteration=last, reason=reason, **more)

    def fitted_to(self, outcome: Outcome) -> Formulation:
        runner, has_barrier = self.runner, outcome.formulation.bounds is not None
        model, bounds = runner.formulation(None, has_barrier)
        units = units_at(runner.problem, model, outcome.iterate, bounds, is_answer=True)
        return runner.formulation(units or outcome.units, has_barrier)

    def warm_start(self, name: Name, reason: str, formulation: Formulation, at: Outcome) -> Start:
        """From an outcome in other units."""
        (model, bounds), theirs, duals = formulation, at.formulation.bounds, None
        if bounds and theirs and not math.isnan(at.entry.barrier):
            duals = bounds.converted(at.duals, theirs, at.units.cost / model.units.cost)
        guess = at.iterate if duals is not None or not bounds else _cold(at.iterate)
        return self.start(name, reason, formulation, guess, duals=duals)


def _confirmation(now: Situation) -> Start | None:
    if (answer := now.standing.provisional) is None:
        return None
    reason = "In the user's units, tiny data look solved at any point."
    if units := answer.fitting_units:
        formulation = now.runner.formulation(units, answer.formulation.bounds is not None)
        return now.warm_start(Name.RESCALED, reason, formulation, answer)
    return now.warm_start(answer.name, reason, now.fitted_to(answer), answer)


def _shortcut(now: Situation) -> Start | None:
    if now.standing.paused is not now.best:
        return None
    reason = "A long solve may be moving a manoeuvre along the horizon, a few stages at a time."
    return _from_steady_state(now, reason, is_arbitrary=True)


def _escape(now: Situation) -> Start | None:
    saddle = now.best
    if saddle.descent is None or Name.ESCAPE in now.standing.tried_from_best:
        return None
    (multipliers, x, u), nx = saddle.iterate, now.runner.problem.n_x
    guess = Guess(multipliers, x + saddle.descent[:, :nx], u + saddle.descent[:-1, nx:])
    reason = f"The {'cost' if saddle.has_converged else 'violation'} curves downwards here."
    guess = guess if saddle.has_converged else _cold(guess)
    return now.start(Name.ESCAPE, reason, saddle.formulation, guess)


def _careful(now: Situation) -> Start | None:
    if not now.is_stuck or Name.CAREFUL in now.standing.tried:
        return None
    is_scaled, history = not now.first.formulation.model.units.is_users, now.runner.monitor.history
    if not (is_scaled or any(entry.violation > 2 * history[0].violation for entry in history)):
        return None
    reason = "The chosen units, or wild first steps, may have made restoration necessary."
    users = now.runner.formulation(None, has_barrier=True)
    return now.start(
        Name.CAREFUL, reason, users, now.first.guess, ceiling=0.0, is_provisional=is_scaled
    )


def _continuation(now: Situation) -> Start | None:
    paused, best = now.standing.paused, now.best
    if paused is None or (best.has_converged and best.entry.cost <= paused.entry.cost):
        return None
    return paused.continued()._replace(reason="Its run goes on, since none has done better.")


def _with_filter(now: Situation) -> Start | None:
    if not (now.runner.has_second_opinions and now.has_broken_down):
        return None
    if now.first.formulation.bounds or Name.FILTER in now.standing.tried:
        return None
    reason = "A filter often gets past the place where the merit function jams."
    formulation = now.runner.formulation(now.best.units, has_barrier=True)
    return now.start(Name.FILTER, reason, formulation, now.first.guess)


def _rescaled(now: Situation) -> Start | None:
    runner, best = now.runner, now.best
    if not (runner.has_second_opinions and runner.options.scale):
        return None
    if Name.RESCALED in now.standing.tried_from_best or best.ending.status is Status.UNBOUNDED:
        return None
    if not (now.has_broken_down or is_outgrown(best.iterate, best.units)):
        return None
    if (fitted := now.fitted_to(best)).model.units.doublings_from(best.units) <= LEAST_RESCALING:
        return None
    reason = "The units that were chosen at the guess do not fit the point that was reached."
    return now.warm_start(Name.RESCALED, reason, fitted, best)


def _simulation(now: Situation) -> Start | None:
    if not now.is_stuck or Name.SIMULATION in now.standing.tried:
        return None
    problem, formulation = now.runner.problem, now.best.formulation
    rolled = rolled_out(problem, formulation.model.functions, now.best.iterate, problem.horizon)
    reason = "The defects alone can have a local minimum, which says nothing of the constraints."
    return rolled and now.start(Name.SIMULATION, reason, formulation, _cold(rolled))


def _steady_state(now: Situation) -> Start | None:
    if now.has_broken_down or Name.ESCAPE in now.standing.tried:
        reason = "The place of a breakdown, or the way out of a saddle, is arbitrary."
        return _from_steady_state(now, reason, is_arbitrary=True)
    is_warm = now.first.guess.multipliers.any()  # An earlier solve has had this chance.
    if is_warm or not (now.best.has_converged and steady.lingers(now.best)):
        return None
    reason = "The answer lingers in a steady state that costs more than another."
    return _from_steady_state(now, reason, is_arbitrary=False)


RULES: Iterable[Callable[[Situation], Start | None]] = (
    _confirmation,
    _shortcut,
    _escape,
    _careful,
    _continuation,
    _with_filter,
    _rescaled,
    _simulation,
    _steady_state,
)


def next_start(now: Situation) -> Start | None:
    if now.best.ending.status is Status.NOT_FINITE:
        return None
    return next(filter(None, (rule(now) for rule in RULES)), None)


def _from_steady_state(now: Situation, reason: str, is_arbitrary: bool) -> Start | None:
    if not now.runner.has_second_opinions or Name.STEADY_STATE in now.standing.tried:
        return None
    guess = steady.better_start(now.runner.problem, now.best, is_arbitrary)
    return guess and now.start(Name.STEADY_STATE, reason, now.best.formulation, guess)


def _cold(guess: Guess) -> Guess:
    return guess._replace(multipliers=np.zeros_like(guess.multipliers[:1]))
