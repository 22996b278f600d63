"""Second opinions on an answer: is it a breakdown, a saddle, or a costly steady state?"""

import dataclasses

import numpy as np

from aotd.guess import Guess
from aotd.method import steady
from aotd.method.attempts import Attempts, Result, Start
from aotd.method.barrier import Stuck
from aotd.method.checkpoint import Checkpoint
from aotd.method.monitor import BREAKDOWNS
from aotd.model.prepared import prepare
from aotd.problem import given_functions
from aotd.status import Ending, Status

ESCAPES = 4
AMPLITUDES = (1.0, -0.1)  # of a step out of a saddle, in the solver's units
LONG_SOLVE = 200  # iterations
LEAST_GAIN = 1e-6  # relative
SADDLE = (
    "This is a saddle point, not a minimum: the cost curves downwards from stage {}, but no solve "
    "from there ended lower. Try another guess."
)


def run_or_shortcut(attempts: Attempts, start: Start, checkpoint: Checkpoint | None) -> Result:
    """A long solve may be moving a manoeuvre along the horizon by a few stages per iteration.

    So it pauses once for a start from the cheapest steady state, and goes on unless that is better.
    A solve that is stuck tries the same.
    """
    monitor, budget = attempts.monitor, attempts.monitor.budget
    if budget.iterations <= LONG_SOLVE or len(monitor.history) > LONG_SOLVE + 1:
        return attempts.run(start, checkpoint)
    monitor.budget = budget._replace(iterations=LONG_SOLVE)
    paused = attempts.run(start, checkpoint)
    monitor.budget = budget
    is_stuck = isinstance(paused.ending, Stuck) and not attempts.problem.terminal_constraints
    if paused.ending.status is not Status.ITERATION_LIMIT and not is_stuck:
        return paused
    other = _from_steady_state(attempts, paused, is_arbitrary=True)
    if other and (is_stuck or other.entry.cost <= paused.entry.cost):
        return other
    _return_to(attempts, paused)
    if is_stuck:
        return paused
    return attempts.run(Start(paused.iterate, paused.duals, paused.state), checkpoint)


def best_of(attempts: Attempts, first: Result, start: Guess, is_given: bool) -> Result:
    """A user who gave the start has asked for the minimum near it, and gets no other."""
    best = first
    if first.ending.status in BREAKDOWNS and not attempts.is_interior:
        best = _tried(_with_filter(attempts), first, start) or first
    for _ in range(ESCAPES):
        tries = (_tried(attempts, best, _escaped(attempts, best, size)) for size in AMPLITUDES)
        if not best.escapes or (lower := next(filter(None, tries), None)) is None:
            break
        best = lower
    # The way out of a saddle is arbitrary, and so is the place of a breakdown.
    if first.escapes or (not is_given and best.ending.status in BREAKDOWNS):
        best = _from_steady_state(attempts, best, is_arbitrary=True) or best
    elif not is_given and best.has_converged and steady.lingers(attempts, best.iterate):
        best = _from_steady_state(attempts, best, is_arbitrary=False) or best

    _return_to(attempts, best)
    if best.escapes:
        detail = f"{SADDLE.format(best.escapes[0][0])} {best.ending.detail}".strip()
        best = best._replace(ending=Ending(Status.CONVERGED, detail))
    return best


def _from_steady_state(attempts: Attempts, best: Result, is_arbitrary: bool) -> Result | None:
    guess = steady.better_start(attempts, best.iterate, is_arbitrary)
    return _tried(attempts, best, guess) if guess else None


def _return_to(attempts: Attempts, result: Result) -> None:
    """Make it the history's last entry."""
    if attempts.monitor.history[-1] is not result.entry:
        attempts.monitor.repeat(result.entry, step_length=0.0, passes=())


def _tried(attempts: Attempts, best: Result, guess: Guess) -> Result | None:
    """The answer from this guess, if it is better. Its iterations are limited by the first's."""
    monitor, budget = attempts.monitor, attempts.monitor.budget
    most = min(budget.iterations - 1, len(monitor.history) + 300 + best.entry.number)
    if monitor.is_stop_wanted or most <= len(monitor.history) or monitor.is_late:
        return None
    monitor.budget = budget._replace(iterations=most)
    try:
        other = attempts.finish(attempts.run(Start(guess)))
    except RuntimeError:  # The model need not be defined at a guess that the user never made.
        return None
    finally:
        monitor.budget = budget
    gain = LEAST_GAIN * max(abs(best.entry.cost), best.units.cost)
    is_better = not best.has_converged or other.entry.cost < best.entry.cost - gain
    return other if other.has_converged and is_better else None


def _with_filter(attempts: Attempts) -> Attempts:
    """The barrier loop's filter often gets past the place where the merit function jams."""
    given = given_functions(attempts.problem)._replace(is_constrained=True)
    model = prepare(given, attempts.options.compile_model).in_units(attempts.model.units)
    return dataclasses.replace(attempts, model=model, is_interior=True)


def _escaped(attempts: Attempts, saddle: Result, amplitude: float) -> Guess:
    sizes, units = attempts.model.sizes, saddle.units.point
    multipliers, x, u = (part.copy() for part in saddle.iterate)
    for first, step in saddle.escapes:
        step = step * (amplitude / np.abs(step[:, sizes.primal]).max()) * units
        x[first : first + len(step)] += step[:, sizes.state]
        u[first : first + len(step) - 1] += step[:-1, sizes.control]
    return Guess(multipliers, x, u)
