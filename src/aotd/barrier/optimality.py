"""The regular phase: Newton steps on barrier problems whose μ falls."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aotd.barrier.direction import Accuracy, Inertia, Step
from aotd.barrier.filter import Filter, Pair
from aotd.barrier.line_search import LineSearch
from aotd.barrier.stagnation import Stagnation
from aotd.certificate import PRODUCT_TOLERANCES
from aotd.decomposition.horizon import Horizon
from aotd.decomposition.passes import Passes
from aotd.kernels.barrier import DRIFT
from aotd.progress.monitor import Monitor
from aotd.progress.verdict import Judge
from aotd.stages.interior import Interior
from aotd.stages.sums import InteriorPoint
from aotd.status import Ending, Status
from aotd.systems.condensed import Condensed, LeastSquares

COLD_BARRIER = 0.1
NO_BARRIER = 1e-30  # to measure a point as it was given
LARGEST_WARM_BARRIER = 1e-6
FALL, DEEPEST_FALL = 0.2, 0.1  # of μ, in one iteration
CENTRED = 10  # μ falls once the barrier problem's error is within so many times μ
NEGLIGIBLE = 1e-3  # of the tolerance: μ gets this low, whatever constant the cost holds
LARGEST_MULTIPLIER = 1e3  # that an estimate may give
RAISES = 10  # of μ, in one run


@dataclass
class Optimality:
    horizon: Horizon[InteriorPoint]
    passes: Passes[InteriorPoint]
    monitor: Monitor
    judge: Judge[InteriorPoint]
    filter: Filter
    is_warm: bool  # whether the start has multipliers for its sides
    lacks_multipliers: bool  # for its equalities, or has none that it can trust
    warm_barrier: float = 0.0  # the least μ of a warm start; with zero, its residual decides
    gradient_unit: float = 1.0  # the largest, in the user's units
    mu: float = COLD_BARRIER
    last_damping: float = 0.0
    was_damped: bool = False  # in the last step
    was_long: bool = False
    raises: float = 0  # of μ
    stagnation: Stagnation = field(default_factory=Stagnation)

    def start(self) -> InteriorPoint:
        """A warm start is measured as it is, and then centred for a μ that suits its residual."""
        point = self._centred(NO_BARRIER if self.is_warm else self.mu, self.is_warm)
        may_step = self.monitor.last_iteration > len(self.monitor.history)
        if self.is_warm and may_step and not self.judge.converged(point, allows_rounding=True):
            if point.is_finite:
                wanted = self.warm_barrier or min(LARGEST_WARM_BARRIER, 1e-3 * point.kkt_residual)
                mean_product = min(point.gap / max(point.sides, 1), COLD_BARRIER)
                self.mu = max(wanted, mean_product, self._least_barrier(point))
            point = self._centred(self.mu, is_warm=True)
        self.filter.first_theta = point.theta
        self.filter.ceiling = max(self.filter.ceiling, 2 * point.theta)
        return point

    def step(self, point: InteriorPoint) -> Step | None:
        """None if it is stuck at a point that is not feasible."""
        if self.lacks_multipliers:
            point = self._with_multipliers()
        self._adapt_barrier(point)
        point = self.horizon.point
        if self.stagnation.is_jammed and not self.filter.is_nearly_feasible(point.theta):
            return None
        if self.stagnation.is_idle or (step := self._search(point)) is None:
            if self._is_feasible(point):
                raise Ending(Status.STALLED)
            return None
        self.stagnation.note(point, step)
        self.was_long = step.is_long
        # A jam inflates the multipliers, whose curvature then prolongs it.
        self.lacks_multipliers = step.is_short and self.was_damped
        return step

    def leave(self, point: InteriorPoint) -> None:
        self.filter.bar(Pair.of(point, self.mu))

    def welcomes(self, point: InteriorPoint) -> bool:
        return self.filter.allows(Pair.of(point, self.mu))

    def enter(self, point: InteriorPoint) -> None:
        """After restoration, whose multipliers are those of another objective."""
        self.horizon.change(Interior.restart, self.mu, LARGEST_MULTIPLIER)
        self.lacks_multipliers, self.stagnation = True, Stagnation()

    def lower_mu_for_saddle_test(self) -> None:
        """Midway between bounds, a solve can end at so large a μ that it hides a saddle."""
        if self.mu > 100 * LARGEST_WARM_BARRIER:
            self._centred(LARGEST_WARM_BARRIER**2, is_warm=True)

    def _centred(self, mu: float, is_warm: bool) -> InteriorPoint:
        self.horizon.change(Interior.centre, mu, is_warm)
        return self.horizon.measure()

    def _with_multipliers(self) -> InteriorPoint:
        """Without them, the Hessian would have none of the constraints' curvature."""
        self.horizon.change(Interior.forget_multipliers)
        point = self.horizon.measure()
        self.horizon.pose(LeastSquares)
        estimate = self.passes.accepted_direction(self._accuracy(point), Inertia())
        self.horizon.pose(Condensed)
        self.lacks_multipliers = False
        if estimate.whole.max_multiplier > LARGEST_MULTIPLIER * max(1, point.max_nonstationarity):
            return point
        self.horizon.change(Interior.adopt_multipliers)
        return self.horizon.measure()

    def _search(self, point: InteriorPoint) -> Step | None:
        inertia = Inertia(self.judge.restraint, self.last_damping)
        accuracy = self._accuracy(point)
        try:
            direction = self.passes.accepted_direction(accuracy, inertia, is_fresh=True)
        except Ending as ending:
            if ending.status is Status.SINGULAR and not self._is_feasible(point):
                return None
            raise
        self.was_damped = inertia.curvature.damping > 0
        self.last_damping = inertia.curvature.damping or self.last_damping
        search = LineSearch(self.passes, self.filter, point, self.mu, self.monitor.tolerance)
        if (step := search.along(direction)) is None and self.filter.pairs:
            self.filter.pairs = []  # On a long way among shallow minima, old pairs bar every step.
            return search.along(direction)
        return step

    def _is_feasible(self, point: InteriorPoint) -> bool:
        return point.max_infeasibility <= self.monitor.tolerance

    def _accuracy(self, point: InteriorPoint) -> Accuracy:
        residual = math.sqrt(point.squares)
        target = 0.1 * max(min(1, residual) * residual, self.mu)
        return Accuracy(self.passes.overlaps, point.kkt_residual, target)

    def _least_barrier(self, point: InteriorPoint) -> float:
        """Below what the tolerance asks of the products' sum, and of each in the user's units."""
        unit = self.monitor.cost_unit
        size = max(min(self.monitor.least_cost, 1 / unit), abs(point.cost), 1e-6)
        shares = 0.5 * size / max(point.sides, 10), PRODUCT_TOLERANCES / (10 * unit), NEGLIGIBLE
        # The pull on one-sided variables stays in the gradient, which the user's units may magnify.
        pull = DRIFT * self.gradient_unit * math.sqrt(max(point.sides, 1))
        return min(*shares, 0.1 / pull) * self.monitor.tolerance

    def _adapt_barrier(self, point: InteriorPoint) -> None:
        """If μ has fallen too early, the iterate creeps along the bounds."""
        least = self._least_barrier(point)
        if self.stagnation.is_creeping and self.mu < COLD_BARRIER and self.raises < RAISES:
            self.raises += 1
            self._set_barrier(min(10 * self.mu, COLD_BARRIER))
            if (
                self.is_warm
            ):  # It lies so close to its sides that a larger μ would shorten its steps.
                self._centred(self.mu, is_warm=True)
        elif self.stagnation.is_idle and self._is_feasible(point) and self.mu > 2 * least:
            self._set_barrier(least)  # Rounding error alone keeps the error above 10μ.
        else:
            self._lower_barrier(point, least)

    def _lower_barrier(self, point: InteriorPoint, least: float) -> None:
        """In many small falls. After a large one, a fine mesh's active arcs move stage by stage."""
        mu = self.mu
        # After a damped step this may be a saddle of the barrier problem, and far from the end.
        least = max(least, (FALL if self.was_damped else DEEPEST_FALL) * mu * bool(point.sides))
        if self.was_long and not self.was_damped:
            mu = max(least, FALL * mu)
        # Large multipliers bring large errors, which say nothing about the iterate.
        scale = max(1, point.multipliers / (100 * (point.sides + self.horizon.equations)))
        while mu > least:
            products = max(point.max_product - mu, mu + point.max_negated_product)
            error = max(point.max_infeasibility, max(point.max_nonstationarity, products) / scale)
            if error > CENTRED * mu and point.sides:
                break
            mu = max(least, min(FALL * mu, mu**1.5))
        if mu < self.mu:
            self._set_barrier(mu)

    def _set_barrier(self, mu: float) -> None:
        self.mu, self.filter.pairs = mu, []
        self.stagnation.note_new_barrier()
        self.horizon.change(Interior.set_barrier, mu)

    def state(self) -> dict[str, Any]:
        return self.stagnation.state() | {
            "barrier": np.array([self.mu, self.filter.first_theta, self.filter.ceiling]),
            "last_step": np.array([self.lacks_multipliers, self.was_damped, self.raises]),
            "was_long": self.was_long,
            "is_warm": self.is_warm,
            "filter": np.reshape(self.filter.pairs, (-1, 2)),
            "regularisation": self.last_damping,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.mu, first_theta, ceiling = state["barrier"][:3].tolist()
        self.filter = Filter(first_theta, list(map(Pair._make, state["filter"].tolist())), ceiling)
        self.last_damping = float(state["regularisation"])
        lacks_multipliers, was_damped, self.raises = state["last_step"]
        self.lacks_multipliers, self.was_damped = bool(lacks_multipliers), bool(was_damped)
        self.was_long, self.is_warm = bool(state["was_long"]), bool(state["is_warm"])
        self.stagnation = Stagnation.restored(state)
