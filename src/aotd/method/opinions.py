"""Second opinions: is an answer a breakdown, in unfit units, a saddle, or a dear steady state?"""

import dataclasses

from aotd.guess import Guess
from aotd.method import steady
from aotd.method.attempts import Attempts, Result, Start, escaped
from aotd.method.barrier import Stuck
from aotd.method.checkpoint import Store
from aotd.method.scaling import is_outgrown
from aotd.method.verdict import BREAKDOWNS, rank
from aotd.status import Ending, Status

ESCAPES = 4
AMPLITUDES = (1.0, -0.1)  # of a step out of a saddle, in the solver's units
LONG_SOLVE = 200  # iterations
LEAST_GAIN, ROUNDING = 1e-6, 1e-12  # of the unit of cost, and of the cost with any constant
REFITS = 4
LEAST_REFIT = 4  # doublings
SADDLE = (
    "This is a saddle point, not a minimum: the cost curves downwards from stage {}, but no solve "
    "from there ended lower. Try another guess."
)


def run_or_shortcut(attempts: Attempts, start: Start, checkpoint: Store | None) -> Result:
    """A long solve may be moving a manoeuvre along the horizon by a few stages per iteration.

    So it pauses once for a start from the cheapest steady state, and goes on unless that is better.
    A solve that is stuck tries the same.
    """
    monitor, budget = attempts.monitor, attempts.monitor.budget
    if budget.iterations <= LONG_SOLVE or len(monitor.history) > LONG_SOLVE + 1:
        return attempts.finish(attempts.run(start, checkpoint), checkpoint)
    monitor.budget = budget._replace(iterations=LONG_SOLVE)
    paused = attempts.run(start, checkpoint)
    monitor.budget = budget
    is_stuck = isinstance(paused.ending, Stuck) and not attempts.problem.terminal_constraints
    if paused.ending.status is not Status.ITERATION_LIMIT and not is_stuck:
        return attempts.finish(paused, checkpoint)
    other = _from_steady_state(attempts, paused, is_arbitrary=True)
    if other and other.has_converged and (is_stuck or other.entry.cost <= paused.entry.cost):
        return other
    _return_to(attempts, paused)
    monitor.budget = budget._replace(iterations=budget.iterations - bool(other))  # to return to it
    if not is_stuck:
        paused = attempts.run(Start(paused.iterate, paused.duals, paused.state), checkpoint)
    result = attempts.finish(paused, checkpoint)
    monitor.budget = budget
    return other if other and rank(other.ending) > rank(result.ending) else result


def best_of(attempts: Attempts, first: Result, start: Guess, is_given: bool) -> Result:
    """A user who gave the start has asked for the minimum near it, and gets no other."""
    best = first
    if first.ending.status in BREAKDOWNS and not attempts.is_interior:
        best = _tried(_with_filter(attempts), first, Start(start)) or first
    if attempts.options.scale:
        attempts, best = _in_fitting_units(attempts, best)
    for _ in range(ESCAPES):
        tries = (_tried(attempts, best, Start(escaped(best, size))) for size in AMPLITUDES)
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
        seen = f"{SADDLE.format(best.escapes[0][0])} {best.ending.seen}".strip()
        best = best._replace(ending=Ending(Status.CONVERGED, seen, remedy=""))
    return best


def _from_steady_state(attempts: Attempts, best: Result, is_arbitrary: bool) -> Result | None:
    guess = steady.better_start(attempts, best.iterate, is_arbitrary)
    return _tried(attempts, best, Start(guess)) if guess else None


def _return_to(attempts: Attempts, result: Result) -> None:
    """Make it the history's last entry."""
    if attempts.monitor.history[-1] is not result.entry:
        attempts.monitor.repeat(result.entry, step_length=0.0, passes=())


def _in_fitting_units(attempts: Attempts, best: Result) -> tuple[Attempts, Result]:
    """Unfit units can stall a solve, or make the test in them too easy for an outgrown answer."""
    for _ in range(REFITS):
        has_outgrown = best.has_converged and is_outgrown(best.iterate, best.units)
        if not (has_outgrown or best.ending.status in BREAKDOWNS):
            break
        refitted = attempts.rescaled(best.iterate, is_answer=True)
        if refitted.model.units.doublings_from(best.units) <= LEAST_REFIT:
            break
        if (lower := _tried(refitted, best, refitted.warm_start(best))) is None:
            break
        attempts, best = refitted, lower
    return attempts, best


def _tried(attempts: Attempts, best: Result, start: Start) -> Result | None:
    """The answer from this start, if it is better. Its iterations are limited by the first's."""
    if (other := attempts.tried(start, 300 + best.entry.number)) is None:
        return None
    if not (other.has_converged and best.has_converged):
        return other if rank(other.ending) > rank(best.ending) else None
    gain = LEAST_GAIN * min(best.units.cost, other.units.cost) + ROUNDING * abs(best.entry.cost)
    return other if other.entry.cost < best.entry.cost - gain else None


def _with_filter(attempts: Attempts) -> Attempts:
    """The barrier loop's filter often gets past the place where the merit function jams."""
    interior = dataclasses.replace(attempts, is_interior=True).in_users_units()
    return dataclasses.replace(interior, model=interior.model.in_units(attempts.model.units))
