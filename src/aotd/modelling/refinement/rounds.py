"""The solve on one mesh. All of them share the user's limits and callback."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from aotd.base import interrupts
from aotd.base.arrays import Floats
from aotd.driver import solve_and_explain
from aotd.guess import Guess
from aotd.history import Iteration
from aotd.modelling.refinement import checkpoints, sizes
from aotd.modelling.refinement.estimates import Estimate
from aotd.modelling.refinement.outcome import Round
from aotd.modelling.refinement.plans import Plan
from aotd.modelling.trajectory import Trajectory
from aotd.modelling.transcription import multipliers
from aotd.modelling.transcription.fusion import Fusion
from aotd.modelling.transcription.guesses import Guesses
from aotd.modelling.transcription.instance import Instance
from aotd.options import Options
from aotd.problem import Problem
from aotd.solution import Solution
from aotd.starts.outcome import KnownStart
from aotd.status import Ending, Status

WARM_GAP = 0.1  # of the last mesh's error: what the barrier may hide at a warm start


class Attempt(NamedTuple):
    instance: Instance
    solution: Solution
    ending: Ending
    trajectory: Trajectory
    estimate: Estimate | None = None


class Rounds:
    def __init__(
        self,
        options: Options,
        workers: Any,
        callback: Callable[[Iteration], Any] | None,
        verbose: bool,
    ) -> None:
        self.options, self.verbose, self.is_stop_wanted = options, verbose, False
        self.done: list[Round] = []
        self._workers, self._callback = workers, callback
        self._deadline = time.perf_counter() + (options.time_limit or math.inf)

    @property
    def iterations_left(self) -> int:
        return self.options.max_iterations - sum(each.iterations for each in self.done)

    def check_time(self) -> None:
        interrupts.check()
        if time.perf_counter() > self._deadline:
            raise Ending(Status.TIME_LIMIT)

    def attempt(self, plan: Plan, tolerance: float, patience: float) -> Attempt:
        """It may take so many iterations without progress."""
        with np.errstate(all="ignore"):
            instance = Instance(plan.transcription, plan.meshes, plan.guesses)
            usual, fusion = self._usual_sizes(plan, instance), Fusion(instance)
            start = fusion.start(_start(plan, instance, usual, tolerance))._replace(
                patience=patience
            )
        if self.verbose:
            print(f"Mesh {len(self.done) + 1}: {plan.stages:,} stages", flush=True)
        options = self._options(fusion.problem, tolerance, self.iterations_left if patience else 0)
        listener = self._listen if callable(self._callback) else self._callback
        given = fusion.problem, options, start, self._workers, listener, self.verbose
        solution, ending = solve_and_explain(*given)
        solution = fusion.expanded(solution)
        ending.stage = ending.stage and int(fusion.nodes[min(ending.stage, len(fusion.nodes) - 1)])
        self.done.append(Round(plan.stages, solution.iterations, solution.status, solution.cost))
        with np.errstate(all="ignore"):
            trajectory = instance.trajectory(solution)
            if solution.success:
                usual = sizes.lowered(instance, solution.x, trajectory, usual)
        return Attempt(instance, solution, ending, trajectory._replace(usual_sizes=usual))

    def _usual_sizes(self, plan: Plan, instance: Instance) -> Floats:
        """An earlier solve's trajectory holds noise, so they never come from its values."""
        earlier, made = plan.guesses.earlier, plan.transcription
        if earlier and multipliers.fit(made, earlier):
            if earlier.usual_sizes is not None:
                return earlier.usual_sizes
            coarse = [np.linspace(0, 1, model.scheme.first_stages + 1) for model in made.models]
            instance = Instance(made, coarse, Guesses(made, None))
        return sizes.usual(instance, self.options.compile_model, self.check_time)

    def _listen(self, entry: Iteration) -> bool:
        """A wish to stop must outlast a solve that has just converged."""
        assert self._callback
        try:
            self.is_stop_wanted |= bool(self._callback(entry))
        except StopIteration:
            self.is_stop_wanted = True
        return self.is_stop_wanted

    def _options(self, problem: Problem, tolerance: float, iterations: int) -> Options:
        changes: dict[str, Any] = {"tolerance": tolerance, "max_iterations": iterations}
        if self.options.time_limit:
            changes["time_limit"] = max(self._deadline - time.perf_counter(), 1e-9)
        if self.options.windows:
            changes["windows"] = min(self.options.windows, problem.horizon)
        options = dataclasses.replace(self.options, **changes)
        if options.checkpoint:
            path = checkpoints.of_round(len(self.done) + 1, problem, options)
            options = dataclasses.replace(options, checkpoint=path)
        return options


def _start(plan: Plan, instance: Instance, usual: Floats, tolerance: float) -> KnownStart:
    earlier, x = plan.guesses.earlier, instance.x
    # The tolerance is on the 2-norm over all stages, each of which has its rounding error.
    own = sizes.shown(instance, x, usual, tolerance / len(x) ** 0.5) if earlier else usual
    if (
        plan.is_warm
        and earlier
        and (found := multipliers.transferred(plan.transcription, plan.meshes, earlier))
    ):
        (costates, sides), barrier = found, WARM_GAP * min(plan.error, 1) / plan.stages
        return KnownStart(
            Guess(costates, x, instance.u), sizes.nominals(instance, own, costates), sides, barrier
        )
    return KnownStart(
        Guess(np.zeros_like(x[:1]), x, instance.u), sizes.nominals(instance, own, None)
    )
