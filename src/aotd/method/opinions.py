"""Second opinions: is an answer a breakdown, in unfit units, a saddle, or a dear steady state?"""

import dataclasses

import numpy as np

from aotd.base.arrays import Floats
from aotd.guess import Guess
from aotd.method import steady
from aotd.method.attempts import Attempts, Result, Start
from aotd.method.barrier import Stuck
from aotd.method.checkpoint import Checkpoint
from aotd.method.monitor import BREAKDOWNS
from aotd.status import Ending, Status

ESCAPES = 4
AMPLITUDES = (1.0, -0.1)  # of a step out of a saddle, in the solver's units
LONG_SOLVE = 200  # iterations
LEAST_GAIN = 1e-6  # relative
REFITS, OUTGROWN = 4, 2**9  # times its unit
LEAST_REFIT = 4  # doublings
DEPENDS_ON_UNITS = Status.CONVERGED, Status.STALLED, Status.UNBOUNDED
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
        best = _tried(_with_filter(attempts), first, Start(start)) or first
    if attempts.options.scale:
        attempts, best = _in_fitting_units(attempts, best)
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
    return _tried(attempts, best, Start(guess)) if guess else None


def _return_to(attempts: Attempts, result: Result) -> None:
    """Make it the history's last entry."""
    if attempts.monitor.history[-1] is not result.entry:
        attempts.monitor.repeat(result.entry, step_length=0.0, passes=())


def _in_fitting_units(attempts: Attempts, best: Result) -> tuple[Attempts, Result]:
    """A residual says little if the answer has outgrown its units, or rounding error rules."""
    for _ in range(REFITS):
        sizes = np.concatenate([_largest(best.iterate.x), _largest(best.iterate.u)])
        is_outgrown = (sizes > OUTGROWN * best.units.primal).any()
        is_excused = best.has_converged and best.ending.detail
        if not (is_excused or (is_outgrown and best.ending.status in DEPENDS_ON_UNITS)):
            break
        refitted = attempts.rescaled(best.iterate, is_answer=True)
        if np.abs(np.log2(refitted.model.units.primal / best.units.primal)).max() <= LEAST_REFIT:
            break
        if (lower := _tried(refitted, best, refitted.warm_start(best))) is None:
            break
        attempts, best = refitted, lower
    return attempts, best


def _largest(trajectory: Floats) -> Floats:
    """Of each column. NumPy reduces a narrow array far faster column by column."""
    return np.array([np.abs(column).max() for column in trajectory.T])


def _tried(attempts: Attempts, best: Result, start: Start) -> Result | None:
    """The answer from this start, if it is better. Its iterations are limited by the first's."""
    other = attempts.tried(start, 300 + best.entry.number)
    if not (other and other.has_converged):
        return None
    gain = LEAST_GAIN * max(abs(best.entry.cost), min(best.units.cost, other.units.cost))
    return other if not best.has_converged or other.entry.cost < best.entry.cost - gain else None


def _with_filter(attempts: Attempts) -> Attempts:
    """The barrier loop's filter often gets past the place where the merit function jams."""
    interior = dataclasses.replace(attempts, is_interior=True).in_users_units()
    return dataclasses.replace(interior, model=interior.model.in_units(attempts.model.units))


def _escaped(attempts: Attempts, saddle: Result, amplitude: float) -> Start:
    sizes, units = attempts.model.sizes, saddle.units.point
    multipliers, x, u = (part.copy() for part in saddle.iterate)
    for first, step in saddle.escapes:
        step = step * (amplitude / np.abs(step[:, sizes.primal]).max()) * units
        x[first : first + len(step)] += step[:, sizes.state]
        u[first : first + len(step) - 1] += step[:-1, sizes.control]
    return Start(Guess(multipliers, x, u))
