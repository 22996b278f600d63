"""Restoration: where the barrier loop is stuck, the elastic problem finds a more feasible point."""

import dataclasses
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from aotd.guess import Guess, rolled_out
from aotd.history import Iteration
from aotd.method.attempts import Attempts, Result, Start, escaped
from aotd.method.barrier import Stuck
from aotd.method.checkpoint import Store
from aotd.method.elastic import Elastic, misses
from aotd.method.first_stage import FirstStage
from aotd.method.monitor import Budget, Monitor
from aotd.method.scaling import is_outgrown
from aotd.model.prepared import prepare
from aotd.problem import given_functions, is_constrained, row_counts
from aotd.status import Ending, Status

RESTORATIONS, TIGHTENING = 6, 0.3
PROXIMAL_WEIGHTS = (1e-2, 1e-6, 1e-10, 1e-14, 1e-14, 1e-14)  # one for each round
FREE_ROUND = 2  # From this one on, the pull is too weak to hold a violation up.
ENOUGH = 0.1  # of the infeasibility that it began with, or that an earlier restoration reached
TOLERANCE, MOST_ITERATIONS = 1e-6, 300  # of each round
CAREFUL_ITERATIONS = 100
PREFIX = "elastic_"  # of the elastic solve's own state, in a checkpoint


@dataclass
class Progress:
    count: int = 0  # of the restorations before this one
    round: int = 0
    stuck_theta: float = math.inf
    goal: float = math.inf  # for θ
    least_theta: float = math.inf  # of any restored point
    squares: float = math.inf  # of the misses, after the last round
    has_escaped: bool = False  # whether this round starts down a negative curvature


def rescue(attempts: Attempts, stuck: Result, checkpoint: Store | None) -> Result:
    """Restore and go on, a few times at most."""
    is_unfit = not stuck.units.is_users and is_outgrown(stuck.iterate, stuck.units)
    fitted = attempts.rescaled(stuck.iterate, is_answer=False) if is_unfit else attempts
    restoration = _Restoration(fitted, checkpoint, stuck.iterate, stuck.entry, Progress())
    restoration.begin(stuck)
    if (careful := _careful_retry(attempts, stuck)) is None:
        return restoration.run()
    if checkpoint:
        arrays = attempts.record(careful.iterate, careful.units) | {"duals": careful.duals}
        checkpoint.save(attempts.monitor.history, careful.state | arrays)
    return careful


def is_interrupted(start: Start) -> bool:
    return start.saved is not None and "restoration" in start.saved


def resumed(attempts: Attempts, start: Start, checkpoint: Store | None) -> Result:
    assert start.saved
    progress = Progress(**json.loads(str(start.saved["restoration"])))
    entry = attempts.monitor.history[-1]
    restoration = _Restoration(attempts, checkpoint, start.guess, entry, progress)
    inner = {k.removeprefix(PREFIX): v for k, v in start.saved.items() if k.startswith(PREFIX)}
    if inner:
        history = list(map(Iteration.from_dict, json.loads(str(inner.pop("history")))))
        restoration.latest.save(history, inner)
    return restoration.run()


def _careful_retry(attempts: Attempts, stuck: Result) -> Result | None:
    """The chosen units may be to blame, or wild first steps, as where an equality has no slope."""
    is_scaled = not stuck.units.is_users
    if not (is_scaled or (isinstance(stuck.ending, Stuck) and stuck.ending.has_strayed)):
        return None
    found = attempts.in_users_units().tried(Start(stuck.guess, ceiling=0.0), CAREFUL_ITERATIONS)
    if found and found.has_converged and is_scaled:  # In tiny units, anything looks solved.
        plain = dataclasses.replace(attempts, rescue=None)
        found = plain.tried(attempts.warm_start(found), CAREFUL_ITERATIONS)
    return found if found and found.has_converged else None


class _Latest:
    """Stands in for the elastic solve's checkpoint, which becomes a part of the real one."""

    def __init__(self) -> None:
        self.history: list[Iteration] = []
        self.state: dict[str, Any] = {}

    def save(self, history: list[Iteration], state: dict[str, Any]) -> None:
        self.history, self.state = history, state


@dataclass
class _Restoration:
    attempts: Attempts
    checkpoint: Store | None
    guess: Guess  # at which the current round starts
    entry: Iteration  # at which the barrier loop is stuck; the history repeats it meanwhile
    progress: Progress
    latest: _Latest = dataclasses.field(default_factory=_Latest)

    def begin(self, stuck: Result) -> None:
        missed, before = misses(self.attempts, stuck.iterate), self.progress
        theta, squares = float(np.abs(missed).sum()), float(np.sum(missed**2))
        goal = ENOUGH * min(theta, before.least_theta)
        self.guess, self.entry = stuck.iterate, stuck.entry
        self.progress = Progress(before.count, 0, theta, goal, before.least_theta, squares)
        self._save()

    def run(self) -> Result:
        elastic = Elastic(self.attempts)
        while True:
            if ending := self._restore(elastic):
                return self.attempts.examined(self.guess, ending)
            # A solve that is stuck again may be going in circles, so it gets a falling ceiling.
            count, attempts = self.progress.count, self.attempts
            ceiling = self.progress.stuck_theta * TIGHTENING**count if count else math.inf
            if attempts.options.scale and is_outgrown(self.guess, attempts.model.units):
                attempts, ceiling = attempts.rescaled(self.guess, is_answer=True), math.inf
            result = attempts.run(Start(self.guess, ceiling=ceiling), self.checkpoint)
            self.progress.count += 1
            if not isinstance(result.ending, Stuck) or self.progress.count == RESTORATIONS:
                return result
            self.begin(result)

    def _restore(self, elastic: Elastic) -> Ending | None:
        """Move the guess. None if the solve can go on from there."""
        monitor, progress = self.attempts.monitor, self.progress
        # With no misses, only the slacks are off, and the next start resets those.
        while progress.round < len(PROXIMAL_WEIGHTS) and progress.squares > TOLERANCE**4:
            if monitor.is_stop_wanted:
                return Ending(Status.STOPPED)
            if len(monitor.history) >= monitor.budget.iterations:
                return Ending(Status.ITERATION_LIMIT)
            found = self._solved(elastic)
            self.guess = elastic.translated(found.iterate)
            if found.ending.status in (Status.TIME_LIMIT, Status.STOPPED):
                return Ending(found.ending.status)
            missed = np.abs(misses(self.attempts, self.guess))
            theta, before = float(missed.sum()), progress.squares
            progress.squares = float(np.sum(missed**2))
            progress.least_theta = min(progress.least_theta, theta)
            if theta <= progress.goal or missed.max() <= monitor.budget.tolerance:
                break
            is_free = progress.round >= FREE_ROUND
            is_stationary = is_free and found.has_converged and progress.squares > 0.9 * before
            # Rounding error can feign a negative curvature, so one that leads nowhere is none.
            is_saddle = bool(found.escapes) and not progress.has_escaped
            progress.has_escaped = is_stationary and is_saddle
            if progress.has_escaped:
                self.guess = elastic.translated(escaped(found, 1.0))
            elif is_stationary:
                return self._at_a_minimum(elastic, found, theta)
            progress.round += 1
        return None

    def _at_a_minimum(self, elastic: Elastic, found: Result, theta: float) -> Ending | None:
        """Defects alone can have a local minimum too, which says nothing of the constraints."""
        problem = self.attempts.problem
        rolled = rolled_out(problem, self.attempts.model.functions, self.guess, problem.horizon)
        if rolled and np.abs(misses(self.attempts, rolled)).sum() <= ENOUGH * theta:
            self.guess = rolled
            return None
        is_bounded = any(np.isfinite(side).any() for side in problem.x_bounds or ())
        if is_bounded or any(row_counts(problem)):
            return Ending(Status.INFEASIBLE, elastic.culprit(found))
        return Ending(Status.LINE_SEARCH_FAILED)

    def _solved(self, elastic: Elastic) -> Result:
        """One round, or what a checkpoint left of it."""
        attempts, outer, round = self.attempts, self.attempts.monitor, self.progress.round
        aim = self.progress.squares, PROXIMAL_WEIGHTS[round], round >= FREE_ROUND
        start = Start(elastic.aim(self.guess, *aim))

        def note(entry: Iteration) -> bool:
            outer.repeat(
                self.entry, step_length=entry.step_length, passes=entry.passes, barrier=math.nan
            )
            return outer.is_stop_wanted

        made, seconds = max(len(self.latest.history) - 1, 0), outer.budget.seconds
        iterations = min(MOST_ITERATIONS, made + outer.budget.iterations - len(outer.history))
        seconds = seconds and max(seconds - outer.seconds, 1e-9)
        monitor = Monitor(Budget(TOLERANCE, iterations, seconds), note, None)
        if self.latest.state:
            monitor.history, start = self.latest.history, Start.resuming(self.latest.state)
        options = dataclasses.replace(attempts.options, tolerance=TOLERANCE, second_opinions=True)
        inner = dataclasses.replace(
            attempts,
            problem=elastic.problem,
            model=prepare(given_functions(elastic.problem), attempts.options.compile_model),
            options=options,
            monitor=monitor,
            is_interior=is_constrained(elastic.problem),
            first_stage=FirstStage(),
            is_elastic=True,
        )
        outer.save = self._save
        try:
            return inner.run(start, self.latest if self.checkpoint else None)
        finally:
            outer.save, self.latest = None, _Latest()

    def _save(self) -> None:
        if self.checkpoint:
            state = self.attempts.record(self.guess, self.attempts.model.units)
            state["restoration"] = json.dumps(dataclasses.asdict(self.progress))
            if self.latest.state:
                history = json.dumps(list(map(dataclasses.asdict, self.latest.history)))
                inner = self.latest.state | {"history": history}
                state |= {PREFIX + name: value for name, value in inner.items()}
            self.checkpoint.save(self.attempts.monitor.history, state)
