"""The tests that a direction must pass, and the laws that respond when it does not."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from aotd.decomposition import spectral
from aotd.decomposition.overlaps import Overlaps
from aotd.history import Verdict
from aotd.options import Options, is_papers
from aotd.sqp.merit import Penalties, Step, StepRule
from aotd.stages.sums import Point
from aotd.systems.direction import Direction


class Adaptive:
    """The adaptive parameters. This base class never changes them, which is FOTD."""

    margin = 0  # the stages beyond its cores that a worker must hold
    negligible_residual = 0.0
    SHORTEST_STEP = 1e-8

    def __init__(self, options: Options, overlaps: Overlaps) -> None:
        self.options, self.overlaps = options, overlaps
        self.penalties = Penalties(options.feasibility_penalty, options.stationarity_penalty)
        self.accuracy = options.accuracy  # ε
        self.step_rule = StepRule(options.armijo)

    def begin_iteration(self, point: Point, matrix_norm: Callable[[], float]) -> None:
        """Set the accuracy that this iteration's direction needs."""

    def judge(self, direction: Direction) -> Verdict:
        """Test the direction, and update the parameters if it fails."""
        return "accepted"

    def has_diverged(self, point: Point) -> bool:
        """Whether the multipliers should start afresh. If so, the penalties already have."""
        return False

    def is_stalled(self, before: Point, step: Step, merits: tuple[float, float]) -> bool:
        return step.distance <= self.SHORTEST_STEP

    def state(self) -> dict[str, Any]:
        return {"penalties": np.array(self.penalties), "accuracy": self.accuracy}

    def restore(self, state: dict[str, Any]) -> None:
        self.penalties = Penalties(*state["penalties"].tolist())
        self.accuracy = float(state["accuracy"])


class PaperAdaptive(Adaptive):
    """Algorithm 1's tests and update laws, with Ψ = Υ = 1."""

    margin = spectral.MARGIN

    def begin_iteration(self, point: Point, matrix_norm: Callable[[], float]) -> None:
        self._point, self._matrix_norm = point, matrix_norm()
        if self.accuracy > self._max_accuracy():
            self.accuracy = self._max_accuracy() / self.options.penalty_growth

    def judge(self, direction: Direction) -> Verdict:
        options, point = self.options, self._point
        if direction.residual > self.accuracy * point.kkt_residual / self._matrix_norm:
            shares = direction.core_residuals / direction.residual
            floor = 1 / math.sqrt(len(shares))
            self.overlaps.tighten(np.exp(-options.tolerance_rate * (shares + floor)))
            growth = np.maximum(np.ceil(options.overlap_rate * shares), 1).astype(np.int64)
            self.overlaps.resize(self.overlaps.partition.overlaps + growth)
            return "inaccurate"
        if not self.penalties.is_descent(direction.slopes, point):
            self.penalties = self.penalties.raised(options.penalty_growth)
            self.accuracy = min(self._max_accuracy(), self.accuracy / options.penalty_growth**4)
            return "no_descent"
        return "accepted"

    def _max_accuracy(self) -> float:
        """ε_max."""
        return (0.5 - self.options.armijo) * self.penalties.stationarity / (1 + sum(self.penalties))


class SeamAdaptive(Adaptive):
    """The default: an inexact-Newton accuracy test, and overlaps that multiply where it fails.

    Penalties that only ever rise make for short steps long after the iterate that needed them. So
    they also relax, in a limited number of iterations; from then on the paper's theory applies.
    """

    LOOSEST_FORCING = 0.1
    MAX_RAISES = 60
    RELAXATIONS = 500
    IDLE_FALL, IDLE_ITERATIONS = 1e-14, 10
    MODEL_NOISE = 1e-5  # An adaptive integrator is about this exact.
    DIVERGENCE = 1e10  # of the KKT residual, over the guess's

    def __init__(self, options: Options, overlaps: Overlaps) -> None:
        super().__init__(options, overlaps)
        self._first_penalties, self._relaxations = self.penalties, self.RELAXATIONS
        self._max_residual = self._least_residual = math.inf
        self._idle, self.step_rule = 0, StepRule(options.armijo, self.MODEL_NOISE)
        self.negligible_residual = 0.0 if is_papers(options) else options.tolerance / 100

    def begin_iteration(self, point: Point, matrix_norm: Callable[[], float]) -> None:
        self._point, residual = point, point.kkt_residual
        forcing = min(self.LOOSEST_FORCING, residual)
        self._target = max(
            forcing * residual, self._tolerance(point.squares, point.user_squares) / 10
        )
        if self._max_residual == math.inf:
            self._max_residual = self.DIVERGENCE * max(1, residual)
        elif self._relaxations:
            self._relaxations -= 1
            self.penalties = self.penalties.relaxed(self._first_penalties)

    def judge(self, direction: Direction) -> Verdict:
        point, target, penalties = self._point, self._target, self.penalties
        if direction.residual > target and self.overlaps.refine(
            direction, point.kkt_residual, target
        ):
            return "inaccurate"
        for _ in range(self.MAX_RAISES):
            # Half of η₁ must do, or the slope could be too flat to allow a long step.
            halved = penalties._replace(feasibility=penalties.feasibility / 2)
            if halved.is_descent(direction.slopes, point):
                self.penalties = penalties
                return "accepted"
            penalties = penalties.raised(self.options.penalty_growth)
        # No penalty helps, so the direction's own error is to blame, or else the Hessian.
        can_refine = self.overlaps.refine(direction, point.kkt_residual, direction.residual / 10)
        return "inaccurate" if can_refine else "failed"

    def has_diverged(self, point: Point) -> bool:
        if point.kkt_residual <= self._max_residual:
            return False
        self.penalties, self._relaxations = self._first_penalties, 0
        return True

    def is_stalled(self, before: Point, step: Step, merits: tuple[float, float]) -> bool:
        self._least_residual = min(self._least_residual, before.kkt_residual)
        is_idle = merits[0] - merits[1] <= self.IDLE_FALL * abs(merits[0])
        is_idle &= step.point.kkt_residual > 0.9 * self._least_residual
        self._idle = self._idle + 1 if is_idle else 0
        return self._idle >= self.IDLE_ITERATIONS

    def state(self) -> dict[str, Any]:
        limits = self._relaxations, self._max_residual
        idling = self._idle, self._least_residual
        return super().state() | {"limits": np.array(limits), "idling": np.array(idling)}

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._relaxations, self._max_residual = state["limits"][:2].tolist()
        self._idle, self._least_residual = state["idling"][:2].tolist()

    def _tolerance(self, squares: float, user_squares: float) -> float:
        """In the solver's units, what it takes to meet the tolerance in the user's too."""
        return self.options.tolerance * (
            math.sqrt(squares / user_squares) if user_squares > squares else 1
        )


def adaptive_parameters(options: Options, overlaps: Overlaps) -> Adaptive:
    kinds = {"seams": SeamAdaptive, "paper": PaperAdaptive, "none": Adaptive}
    return kinds[options.adaptation](options, overlaps)
