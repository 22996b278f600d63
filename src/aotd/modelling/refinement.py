"""Solves on one mesh after another, until the estimated error is within the accuracy."""

import dataclasses
import itertools
import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.driver import solve_with_nominals
from aotd.history import Iteration
from aotd.modelling import meshes, messages
from aotd.modelling.estimates import Estimator, Sizes, StageErrors, complementarity
from aotd.modelling.guesses import Guesses
from aotd.modelling.instance import Instance
from aotd.modelling.nominals import nominals
from aotd.modelling.plans import Plan, Planner
from aotd.modelling.result import Errors, Result, Round
from aotd.modelling.trajectory import Trajectory
from aotd.options import Options
from aotd.solution import Solution
from aotd.status import Ending, Status

WARM_PATIENCE, PATIENCE = 150, 500  # iterations, while another try is left
LEAST_TOLERANCE = 1e-12
FINAL = Status.CONVERGED, Status.STOPPED, Status.TIME_LIMIT
GO_ON = "The callback asked to stop. Pass this result as the guess to go on."


class Request(NamedTuple):
    options: Options
    workers: Any
    callback: Callable[[Iteration], Any] | None
    verbose: bool
    began: float  # by `time.perf_counter`


class Attempt(NamedTuple):
    instance: Instance
    solution: Solution
    trajectory: Trajectory
    errors: Errors
    gap: float = 0.0  # the part of the cost's error that the barrier leaves


class Refinement:
    def __init__(self, planner: Planner, accuracy: float, request: Request) -> None:
        self.planner, self.transcription = planner, planner.transcription
        self.accuracy, self.request, self.is_stop_wanted = accuracy, request, False
        self.rounds: list[Round] = []
        self.tolerance = request.options.tolerance  # of a solve
        if planner.refined:
            self.tolerance = min(self.tolerance, max(accuracy / 10, LEAST_TOLERANCE))

    def run(self, earlier: Trajectory | None) -> Result:
        with np.errstate(all="ignore"):
            plan = self.planner.first(Guesses(self.transcription, earlier))
        if not earlier and (ending := self.planner.stiffness(plan.guesses)):
            return self._result(self._attempt(plan, iterations=0), ending)
        if draft := self.planner.draft(plan):
            attempt = self._attempt(draft, PATIENCE)
            if self.is_stop_wanted:
                return self._result(attempt, Ending(Status.STOPPED, remedy=GO_ON))
            if attempt.solution.success:
                plan = self._following(plan.meshes, attempt)
        while (attempt := self._persistent_attempt(plan)).solution.success:
            attempt, is_accurate = self._examined(attempt)
            if is_accurate:
                break
            if self.is_stop_wanted:
                return self._result(attempt, Ending(Status.STOPPED, remedy=GO_ON))
            if (finer := self._finer(attempt)) is None:
                return self._result(attempt, Ending(Status.STAGE_LIMIT, self._shortfall(attempt)))
            plan = self._following(finer, attempt)
        return self._result(attempt)

    def _following(self, current: list[Floats], attempt: Attempt) -> Plan:
        return Plan(current, Guesses(self.transcription, attempt.trajectory), is_warm=True)

    def _persistent_attempt(self, first: Plan) -> Attempt:
        """Each plan gets some iterations. If the last runs out of its own, it gets the rest."""
        for plan in itertools.chain([first], self.planner.fallbacks(first)):
            attempt = self._attempt(plan, WARM_PATIENCE if plan.is_warm else PATIENCE)
            status, iterations = attempt.solution.status, attempt.solution.iterations
            is_decided = status is Status.INFEASIBLE and iterations == 0  # by the start alone
            if status in FINAL or is_decided or self.is_stop_wanted or not self._iterations_left:
                return attempt
        if status is Status.ITERATION_LIMIT:
            return self._attempt(plan, self._iterations_left)
        return attempt

    @property
    def _iterations_left(self) -> int:
        return self.request.options.max_iterations - sum(each.iterations for each in self.rounds)

    def _attempt(self, plan: Plan, iterations: int) -> Attempt:
        current, guesses, is_warm = plan
        with np.errstate(all="ignore"):
            instance = Instance(self.transcription, current, guesses)
        stages, request = sum(len(mesh) - 1 for mesh in current), self.request
        if request.verbose:
            print(f"Mesh {len(self.rounds) + 1}: {stages:,} stages", flush=True)
        warm = instance.warm_start()
        solution = solve_with_nominals(
            instance.problem,
            self._options(instance, iterations),
            warm if warm and is_warm else (instance.x, instance.u),
            request.workers,
            self._listen if callable(request.callback) else request.callback,
            request.verbose,
            nominals(instance, warm) if warm else None,
        )
        self.rounds.append(Round(stages, solution.iterations, solution.status, solution.cost))
        with np.errstate(all="ignore"):
            return Attempt(instance, solution, instance.trajectory(solution), Errors())

    def _listen(self, entry: Iteration) -> bool:
        """A wish to stop must outlast a solve that has just converged."""
        assert self.request.callback
        try:
            self.is_stop_wanted |= bool(self.request.callback(entry))
        except StopIteration:
            self.is_stop_wanted = True
        return self.is_stop_wanted

    def _options(self, instance: Instance, iterations: int) -> Options:
        """The limits are shared by all meshes, and each mesh has a checkpoint of its own."""
        options = self.request.options
        changes: dict[str, Any] = {"tolerance": self.tolerance}
        changes["max_iterations"] = min(iterations, self._iterations_left)
        if options.time_limit:
            spent = time.perf_counter() - self.request.began
            changes["time_limit"] = max(options.time_limit - spent, 1e-9)
        if options.windows:
            changes["windows"] = min(options.windows, instance.horizon)
        if options.checkpoint and self.rounds:
            changes["checkpoint"] = f"{os.fspath(options.checkpoint)}.{len(self.rounds) + 1}"
        return dataclasses.replace(options, **changes)

    @np.errstate(all="ignore")
    def _examined(self, attempt: Attempt) -> tuple[Attempt, bool]:
        """With its errors and its stages' demands; and whether the refined phases are accurate."""
        instance, solution, trajectory = attempt[:3]
        tracks, sizes = list(trajectory.tracks), Sizes.of(instance, solution, trajectory.tracks)
        constants = solution.x[0, self.transcription.layout.constants]
        found = [
            Estimator(instance, *each, constants, sizes).errors() for each in enumerate(tracks)
        ]
        gap = complementarity(instance.problem, solution) / sizes.cost
        errors, is_accurate = _totals(found, gap), True
        if refined := [found[number] for number in self.planner.refined]:
            is_accurate = max(_totals(refined, gap)) <= self.accuracy
            demands = meshes.demands(refined, self.accuracy)
            for number, demanded in zip(self.planner.refined, demands, strict=True):
                tracks[number] = tracks[number]._replace(demands=demanded)
        if self.request.verbose:
            print(f"Estimated errors: {_listed(errors)}", flush=True)
        trajectory = trajectory._replace(tracks=tracks)
        return Attempt(instance, solution, trajectory, errors, gap), is_accurate

    def _finer(self, attempt: Attempt) -> list[Floats] | None:
        """The next meshes, with the tolerance that they need. None if neither can change."""
        current, before = attempt.instance.meshes, self.tolerance
        if attempt.gap > self.accuracy / 2:
            self.tolerance = max(before * self.accuracy / (10 * attempt.gap), LEAST_TOLERANCE)
        more = [meshes.parts(t.mesh, t.demands) - 1 for t in attempt.trajectory.tracks]
        wanted, room = (
            sum(map(np.sum, more)),
            max(self.planner.max_stages - self.planner.stages(current), 0),
        )
        if wanted > room:
            more = [np.diff(np.cumsum(each) * room // wanted, prepend=0) for each in more]
        if not any(each.any() for each in more) and self.tolerance >= before:
            return None
        return [meshes.cut(mesh, each + 1) for mesh, each in zip(current, more, strict=True)]

    def _shortfall(self, attempt: Attempt) -> str:
        tracks = attempt.trajectory.tracks
        number = max(self.planner.refined, key=lambda number: tracks[number].demands.max())
        time = tracks[number].times[tracks[number].demands.argmax()]
        return (
            f"With {self.rounds[-1].stages:,} stages the accuracy of {self.accuracy:g} is not met. "
            f"The estimated errors are {_listed(attempt.errors)}. They are largest near "
            f"t = {time:.6g} in {self.transcription.flows[number].leg.label}."
        )

    def _result(self, attempt: Attempt, ending: Ending | None = None) -> Result:
        instance, solution, trajectory, errors, _ = attempt
        with np.errstate(all="ignore"):
            text = ending.message if ending else messages.message(instance, solution, trajectory)
        status = ending.status if ending else solution.status
        if self.request.verbose:
            print(f"{status}: {text}", flush=True)
        outcome = status, text, solution.cost, errors, tuple(self.rounds)
        return Result(*outcome, trajectory, self.transcription.statement)


def _totals(found: list[StageErrors], gap: float) -> Errors:
    drift, cost, interpolation, violation = np.hstack(found)
    totals = drift.sum() + interpolation.max(), cost.sum() + gap, violation.max()
    return Errors(*map(float, totals))


def _listed(errors: Errors) -> str:
    return ", ".join(f"{value:.1e} in the {name}" for name, value in errors._asdict().items())
