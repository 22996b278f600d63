"""Feasibility restoration: Levenberg–Marquardt steps on ½‖misses‖², inside the bounds.

The misses are the defects, and the rows' gaps to their slacks. μ and the damping are measured
against ‖misses‖², so that a small violation is treated as a large one is.
"""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np

from aotd.barrier.direction import Accuracy, Inertia, Step, longest_step
from aotd.decomposition.horizon import Horizon
from aotd.decomposition.passes import Passes
from aotd.stages.interior import Interior
from aotd.stages.sums import InteriorPoint, Lengths
from aotd.status import Ending, Status

REDUCTION = 0.9  # of θ, before the regular phase may go on
FIRST_SHARE, LEAST_SHARE = 1.0, 1e-4  # of ‖misses‖², that the barrier may hide
LEAST_DAMPING = 1e-16  # so that a weak control does not look like none
CONFIRMATIONS = 10  # A variable that leaves its bound may only double its distance in each step.
PATIENCE, RELAPSES = 50, 4
NOISE = 1e-7  # of ‖misses‖²


@dataclass
class Progress:
    goal: float = math.inf  # for θ; until the next restoration, what the last one reached
    first_theta: float = math.inf  # the least with which any restoration began
    relapses: float = 0  # restorations since that fell by much
    mu: float = math.inf
    share: float = FIRST_SHARE
    damping: float = 1.0  # times ‖misses‖² per stage
    stationary: float = 0  # for how many iterations no step could gain the least share
    least_squares: float = math.inf
    idle: float = 0  # iterations since that fell by much


@dataclass
class Restoration:
    horizon: Horizon[InteriorPoint]
    passes: Passes[InteriorPoint]
    tolerance: float
    is_welcome: Callable[[InteriorPoint], bool]  # to the regular phase's filter
    progress: Progress = field(default_factory=Progress)

    @property
    def mu(self) -> float:
        return self.progress.mu

    def enter(self, point: InteriorPoint) -> None:
        """Lest the phases go in circles, each must mostly get further than it did before."""
        before = self.progress
        relapses = before.relapses + 1 if point.theta > REDUCTION * before.first_theta else 0
        if relapses >= RELAPSES:
            raise Ending(Status.LINE_SEARCH_FAILED)
        goal = REDUCTION * min(point.theta, before.goal) / 10**relapses
        self.progress = Progress(goal, min(point.theta, before.first_theta), relapses)
        self._lower_barrier(point)
        self.horizon.change(Interior.restart, self.mu, point.max_infeasibility)

    def leave(self, point: InteriorPoint) -> None:
        self.progress.goal = point.theta

    def step(self, point: InteriorPoint) -> Step | None:
        """None if the regular phase can go on from here."""
        progress, squares = self.progress, point.miss_squares
        if squares <= self.tolerance**2 or (
            point.theta <= progress.goal and self.is_welcome(point)
        ):
            return None
        if progress.stationary >= CONFIRMATIONS:
            raise Ending(Status.INFEASIBLE)
        if progress.idle >= PATIENCE:
            raise Ending(Status.STALLED)
        self._lower_barrier(point)
        self.horizon.change(Interior.set_barrier, self.mu)
        mean = squares / (self.horizon.partition.horizon + 1)
        accuracy = Accuracy(self.passes.overlaps, squares**0.5, progress.share * mean**0.5)
        inertia = Inertia(wanted := progress.damping * mean, last=wanted)
        direction = self.passes.accepted_direction(accuracy, inertia, is_fresh=True)
        longest = longest_step(direction, self.mu)
        step = self._search(point, longest)
        is_flat = abs(direction.whole.barrier_slope) <= progress.share * squares
        forced = inertia.curvature.damping / wanted
        self._adapt(step.point, is_flat, forced, backtracked=longest.primal / step.lengths.primal)
        return step

    def _lower_barrier(self, point: InteriorPoint) -> None:
        wanted = self.progress.share * point.miss_squares / max(point.sides, 1)
        self.progress.mu = min(self.mu, wanted)

    def _search(self, point: InteriorPoint, lengths: Lengths) -> Step:
        """Backtracking, until the objective rises by no more than its own error."""
        while lengths.primal > 1e-20:
            trial = self.horizon.evaluate(*lengths)
            if trial and trial.is_finite:
                rise = (trial.miss_squares - point.miss_squares) / 2
                rise += self.mu * (trial.barrier_term - point.barrier_term)
                if rise <= NOISE * point.miss_squares:
                    return Step(lengths, trial)
            lengths = lengths._replace(primal=lengths.primal / 2)
        raise Ending(Status.LINE_SEARCH_FAILED)

    def _adapt(
        self, point: InteriorPoint, is_flat: bool, forced: float, backtracked: float
    ) -> None:
        """Negative curvature raised the damping `forced` times, and the search cut the step."""
        progress = self.progress
        is_undamped = progress.damping <= LEAST_DAMPING or forced > 1
        is_stationary = is_flat and is_undamped and progress.share <= LEAST_SHARE
        progress.stationary = progress.stationary + 1 if is_stationary else 0
        factor = forced * min(backtracked / 5, 10)
        if is_flat:  # The barrier or the damping may be all that holds the violation up.
            progress.share, factor = max(progress.share / 10, LEAST_SHARE), factor / 100
        progress.damping = max(factor * progress.damping, LEAST_DAMPING)
        progress.idle += 1
        if point.miss_squares < 0.99 * progress.least_squares:
            progress.least_squares, progress.idle = point.miss_squares, 0

    def state(self) -> dict[str, Any]:
        return {"restoration_progress": np.array(astuple(self.progress))}

    def restore(self, state: dict[str, Any]) -> None:
        self.progress = Progress(*state["restoration_progress"].tolist())
