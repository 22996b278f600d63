"""Solves on one mesh after another, until the estimated error is within the accuracy."""

import dataclasses
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.driver import solve
from aotd.history import Iteration
from aotd.modelling import meshes, messages
from aotd.modelling.estimates import Estimator, Sizes, StageErrors, complementarity
from aotd.modelling.guesses import Guesses
from aotd.modelling.instance import Instance
from aotd.modelling.result import Errors, Result, Round
from aotd.modelling.trajectory import Trajectory
from aotd.modelling.transcription import Transcription
from aotd.options import Options
from aotd.solution import Solution
from aotd.status import Ending, Status

RETRIES, FINER = 2, 4  # A coarse mesh may be all that makes a solve fail, or a problem infeasible.
COARSE = 20_000  # stages, beyond which that is no longer tried
PATIENCE = 500  # iterations, while another try is left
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


@dataclass
class Refinement:
    transcription: Transcription
    accuracy: float
    max_stages: int
    request: Request
    rounds: list[Round] = field(default_factory=list)
    tolerance: float = np.inf  # that the accuracy asks of a solve
    is_stop_wanted: bool = False

    def __post_init__(self) -> None:
        legs = self.transcription.statement.legs
        self._refined = [leg.number for leg in legs if leg.stages is None]
        if self._refined:
            self.tolerance = max(self.accuracy / 10, LEAST_TOLERANCE)

    def run(self, earlier: Trajectory | None) -> Result:
        guesses = Guesses(self.transcription, earlier)
        current, ending = self._first_meshes(guesses)
        if ending:
            return self._result(self._attempt(current, guesses, False, iterations=0), ending)
        while True:
            attempt = self._persistent_attempt(current, guesses)
            if not attempt.solution.success:
                return self._result(attempt)
            attempt, is_accurate = self._examined(attempt)
            if is_accurate:
                return self._result(attempt)
            if self.is_stop_wanted:
                return self._result(attempt, Ending(Status.STOPPED, remedy=GO_ON))
            if (finer := self._finer(attempt)) is None:
                return self._result(attempt, Ending(Status.STAGE_LIMIT, self._shortfall(attempt)))
            current, guesses = finer, Guesses(self.transcription, attempt.trajectory)

    @np.errstate(all="ignore")
    def _first_meshes(self, guesses: Guesses) -> tuple[list[Floats], Ending | None]:
        """And the ending, if a phase is too stiff for its scheme."""
        found, ending = [], None
        share = max(self.max_stages // max(len(self._refined), 1), 1)
        for number, simulator in enumerate(self.transcription.simulators):
            flow, earlier = simulator.flow, guesses.earlier and guesses.earlier.tracks[number]
            if flow.leg.stages:
                found.append(meshes.even(flow, flow.leg.stages))
            elif earlier and flow.scheme.first_stages < len(earlier.mesh) <= share + 1:
                found.append(meshes.inherited(flow, earlier))
            else:
                if (needed := meshes.stable_count(simulator, guesses)) > self.max_stages:
                    seen = f"At the guess, RK4 needs {needed:,} stages to be stable in {flow.leg.label}."
                    ending, needed = Ending(Status.STAGE_LIMIT, seen), 1
                found.append(meshes.even(flow, min(max(flow.scheme.first_stages, needed), share)))
        return found, ending

    def _persistent_attempt(self, current: list[Floats], guesses: Guesses) -> Attempt:
        """After a warm start a cold one, and then finer meshes, until one is solved."""
        plans = [(current, True)] * bool(guesses.earlier) + [(current, False)]
        for _ in range(RETRIES if self._refined else 0):
            current = [
                meshes.cut(mesh, np.full(len(mesh) - 1, FINER if number in self._refined else 1))
                for number, mesh in enumerate(current)
            ]
            if self._stages(current) <= min(self.max_stages, COARSE):
                plans.append((current, False))
        for plan, (own, is_warm) in enumerate(plans, 1):
            left = self.request.options.max_iterations - sum(r.iterations for r in self.rounds)
            budget = left if plan == len(plans) else min(left, PATIENCE)
            attempt = self._attempt(own, guesses, is_warm, budget)
            status, iterations = attempt.solution.status, attempt.solution.iterations
            is_decided = status is Status.INFEASIBLE and iterations == 0  # by the start alone
            if status in FINAL or is_decided or iterations >= left or self.is_stop_wanted:
                break
        return attempt

    def _attempt(
        self, current: list[Floats], guesses: Guesses, is_warm: bool, iterations: int
    ) -> Attempt:
        with np.errstate(all="ignore"):
            instance = Instance(self.transcription, current, guesses)
        stages, request = sum(len(mesh) - 1 for mesh in current), self.request
        if request.verbose:
            print(f"Mesh {len(self.rounds) + 1}: {stages:,} stages", flush=True)
        solution = solve(
            instance.problem,
            self._options(instance, iterations),
            guess=instance.guess(is_warm),
            workers=request.workers,
            callback=self._listen if callable(request.callback) else request.callback,
            verbose=request.verbose,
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
        changes: dict[str, Any] = {"max_iterations": iterations}
        changes["tolerance"] = min(options.tolerance, self.tolerance)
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
        found = [Estimator(instance, *each, constants, sizes).errors() for each in enumerate(tracks)]
        gap = complementarity(instance.problem, solution) / sizes.cost
        errors, is_accurate = _totals(found, gap), True
        if refined := [found[number] for number in self._refined]:
            is_accurate = max(_totals(refined, gap)) <= self.accuracy
            demands = meshes.demands(refined, self.accuracy)
            for number, demanded in zip(self._refined, demands, strict=True):
                tracks[number] = tracks[number]._replace(demands=demanded)
        if self.request.verbose:
            print(f"Estimated errors: {_listed(errors)}", flush=True)
        trajectory = trajectory._replace(tracks=tracks)
        return Attempt(instance, solution, trajectory, errors, gap), is_accurate

    def _finer(self, attempt: Attempt) -> list[Floats] | None:
        """The next meshes, with the tolerance that they need. None if neither can change."""
        current, before = attempt.instance.meshes, min(self.tolerance, self.request.options.tolerance)
        if attempt.gap > self.accuracy / 2:
            self.tolerance = max(before * self.accuracy / (10 * attempt.gap), LEAST_TOLERANCE)
        more = [meshes.parts(t.mesh, t.demands) - 1 for t in attempt.trajectory.tracks]
        wanted, room = sum(map(np.sum, more)), max(self.max_stages - self._stages(current), 0)
        if wanted > room:
            more = [np.diff(np.cumsum(each) * room // wanted, prepend=0) for each in more]
        if not any(each.any() for each in more) and self.tolerance >= before:
            return None
        return [meshes.cut(mesh, each + 1) for mesh, each in zip(current, more, strict=True)]

    def _stages(self, current: list[Floats]) -> int:
        """Those that count against the limit."""
        return sum(len(current[number]) - 1 for number in self._refined)

    def _shortfall(self, attempt: Attempt) -> str:
        tracks = attempt.trajectory.tracks
        number = max(self._refined, key=lambda number: tracks[number].demands.max())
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
