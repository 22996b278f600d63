"""A primal-dual interior-point method, on the windows of Algorithm 1."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from aotd.certificate import PRODUCT_TOLERANCES
from aotd.decomposition.horizon import Horizon
from aotd.decomposition.sums import Direction, InteriorPoint, Lengths
from aotd.method.adaptation import BarrierAdaptive
from aotd.method.filter import Filter, Pair
from aotd.method.monitor import Monitor
from aotd.method.passes import Passes
from aotd.method.regularisation import Inertia
from aotd.method.verdict import Judge
from aotd.status import Ending, Status

COLD_BARRIER = 0.1
NO_BARRIER = 1e-30  # to measure a point as it was given
LARGEST_WARM_BARRIER = 1e-6
CENTRED = 10  # μ falls once the barrier problem's error is within so many times μ
NEGLIGIBLE = 1e-3  # of the tolerance: μ gets this low, whatever constant the cost holds
CORRECTIONS = 4
# In so many iterations, θ must fall by a tenth, or the cost by a thousandth.
PATIENCE = 15


class Step(NamedTuple):
    lengths: Lengths
    point: InteriorPoint


class Stuck(Ending):
    """No step makes progress, and the iterate is not feasible. Restoration may help."""

    def __init__(self, has_strayed: bool) -> None:
        super().__init__(Status.LINE_SEARCH_FAILED)
        self.has_strayed = has_strayed  # to where θ is far larger than at the start


@dataclass
class Barrier:
    horizon: Horizon
    adaptive: BarrierAdaptive
    regularisation: Inertia
    passes: Passes
    monitor: Monitor
    judge: Judge
    mu: float = COLD_BARRIER
    filter: Filter = field(default_factory=lambda: Filter(0.0))
    thetas: list[float] = field(default_factory=list)  # since a long step last changed it much

    def run(self, is_warm: bool, is_resumed: bool) -> Ending:
        try:
            point = self._resume() if is_resumed else self._start(is_warm)
            while True:
                self._check(point)
                self.regularisation.restrain(self.judge.restraint)
                self._lower_barrier(point)
                self._check_progress(point)
                lengths, reached = self._step(point)
                self.horizon.advance(lengths)
                self.regularisation.after_step(lengths.primal)
                is_bold = (
                    lengths.primal >= 0.5 and abs(reached.theta - point.theta) > point.theta / 10
                )
                self.thetas = [] if is_bold else [*self.thetas[-PATIENCE:], reached.theta]
                self.monitor.record(
                    reached,
                    self.adaptive.is_idle(point, reached, self.mu),
                    step_length=lengths.primal,
                    passes=self.passes.finish(),
                    **self._fields(point, reached),
                )
                point = reached
        except Ending as ending:
            return self.judge.concluded(ending)

    def bare_curvature(self) -> None:
        """Midway between bounds, a solve can end at so large a μ that it hides a saddle."""
        if self.mu > 100 * LARGEST_WARM_BARRIER:
            self._centred(LARGEST_WARM_BARRIER**2, is_warm=True)

    def _start(self, is_warm: bool) -> InteriorPoint:
        """A warm start is measured as it is, and then centred for a μ that suits its residual."""
        point = self._centred(NO_BARRIER if is_warm else self.mu, is_warm)
        residual = point.kkt_residual
        may_step = self.monitor.budget.iterations > len(self.monitor.history)
        if is_warm and may_step and not self.judge.converged(point, allows_rounding=True):
            wanted = min(LARGEST_WARM_BARRIER, 1e-3 * residual) if point.is_finite else COLD_BARRIER
            wanted = max(wanted, min(point.gap / max(point.sides, 1), COLD_BARRIER))
            self.mu = max(wanted, self._least_barrier(point)) if point.is_finite else COLD_BARRIER
            point = self._centred(self.mu, is_warm=True)
        self.filter = Filter(point.theta, ceiling=max(self.filter.ceiling, 2 * point.theta))
        self.monitor.begin(point, False, barrier=self.monitor.cost_unit * self.mu)
        self.horizon.require_finite(point)
        return point

    def _resume(self) -> InteriorPoint:
        self.horizon.change("set_barrier", self.mu)
        point = self.horizon.evaluate(0.0)
        self.monitor.begin(point, True)
        return point

    def _centred(self, mu: float, is_warm: bool) -> InteriorPoint:
        self.horizon.change("centre", mu, is_warm)
        return self.horizon.evaluate(0.0)

    def _least_barrier(self, point: InteriorPoint) -> float:
        """Below what the tolerance asks of the products' sum, and of each in the user's units."""
        unit = self.monitor.cost_unit
        size = max(min(self.monitor.least_cost, 1 / unit), abs(point.cost), 1e-6)
        shares = 0.5 * size / max(point.sides, 10), PRODUCT_TOLERANCES / (10 * unit), NEGLIGIBLE
        return min(shares) * self.monitor.budget.tolerance

    def _lower_barrier(self, point: InteriorPoint) -> None:
        mu, least = self.mu, self._least_barrier(point)
        # Large multipliers bring large errors, which say nothing about the iterate.
        scale = max(1, point.multipliers / (100 * (point.sides + self.horizon.equations)))
        negligible = NEGLIGIBLE * self.monitor.budget.tolerance
        while mu > least:
            products = max(point.max_product - mu, mu + point.max_negated_product)
            error = max(point.max_infeasibility, max(point.max_nonstationarity, products) / scale)
            if error > max(CENTRED * mu, negligible) and point.sides:
                break
            mu = max(least, min(0.2 * mu, mu**1.5))
        if mu < self.mu * 0.9:
            self._set_barrier(mu)

    def _set_barrier(self, mu: float) -> None:
        self.mu, self.filter.pairs = mu, []
        self.horizon.change("set_barrier", mu)

    def _check(self, point: InteriorPoint) -> None:
        try:
            self.judge.check(point)
        except Ending as ending:
            raise self._stall(point) if ending.status is Status.STALLED else ending from None

    def _stall(self, point: InteriorPoint) -> Ending:
        is_feasible = point.max_infeasibility <= self.monitor.budget.tolerance
        return Ending(Status.STALLED) if is_feasible else Stuck(self.filter.is_astray(point.theta))

    def _check_progress(self, point: InteriorPoint) -> None:
        is_slow = len(self.thetas) > PATIENCE and point.theta > 0.9 * self.thetas[-PATIENCE - 1]
        if is_slow and not self.filter.is_nearly_feasible(point.theta):
            before, now = (self.monitor.history[back].cost for back in (-PATIENCE - 1, -1))
            if now > before - 1e-3 * abs(before):
                raise Stuck(self.filter.is_astray(point.theta))

    def _step(self, point: InteriorPoint) -> Step:
        """If the search fails: once more without the filter's memory, then with more damping."""
        self.adaptive.aim(point, self.mu)
        for attempt in range(3):
            direction = self.passes.accepted_direction(point)
            step = self._search(point, direction)
            if step is None and self.filter.pairs and not attempt:
                self.filter.pairs = []
                step = self._search(point, direction)
            if step:
                return step
            self.regularisation.strengthen()
        stall = self._stall(point)
        if isinstance(stall, Stuck) or self.mu < 5 * self._least_barrier(point):
            raise stall
        self._set_barrier(self.mu / 5)  # This barrier problem is solved as well as it can be.
        self.regularisation.after_step(0.0)
        return self._step(point)

    def _search(self, point: InteriorPoint, direction: Direction) -> Step | None:
        """Backtracking from the longest step that keeps to the bounds."""
        before, slope = self._pair(point), direction.whole.barrier_slope
        longest = lengths = self._longest(direction)
        while lengths is longest or lengths.primal >= self.filter.shortest_step(before, slope):
            trial = self.horizon.evaluate(*lengths)
            if self._passes(point, trial, lengths.primal, slope):
                return Step(lengths, trial)
            is_less_feasible = (
                lengths is longest and trial and point.theta <= trial.theta < math.inf
            )
            if is_less_feasible and (step := self._corrected(point, Step(lengths, trial), slope)):
                return step
            lengths = lengths._replace(primal=lengths.primal / 2)
        return None

    def _corrected(self, point: InteriorPoint, rejected: Step, slope: float) -> Step | None:
        """Second-order corrections, while they lower θ."""
        step = rejected
        for _ in range(CORRECTIONS):
            self.horizon.change("correct", step.lengths.primal)
            if (direction := self.passes.one_more()) is None:
                break
            lengths, theta = self._longest(direction), step.point.theta
            step = Step(lengths, self.horizon.evaluate(*lengths))
            if self._passes(point, step.point, rejected.lengths.primal, slope):
                return step
            if not (step.point and step.point.theta <= 0.99 * theta):
                break
        self.horizon.change("revert")
        return None

    def _passes(
        self, point: InteriorPoint, trial: InteriorPoint | None, length: float, slope: float
    ) -> bool:
        if trial is None or not trial.is_finite:
            return False
        before, after = self._pair(point), self._pair(trial)
        # Near a solution, θ and φ change by less than their own errors.
        enough = max(point.squares / 4, self.monitor.budget.tolerance**2)
        is_close = self.filter.is_nearly_feasible(after.theta) and trial.squares < enough
        is_close &= after.cost - before.cost <= 1e-7 * max(1, abs(before.cost))
        return is_close or self.filter.accepts(before, after, length, slope)

    def _longest(self, direction: Direction) -> Lengths:
        """The fraction-to-the-boundary rule."""
        fraction, sums = max(0.99, 1 - self.mu), direction.whole
        shares = sums.max_primal_share, sums.max_dual_share
        return Lengths(*(fraction / max(share, fraction) for share in shares))

    def _pair(self, point: InteriorPoint) -> Pair:
        return Pair(point.theta, point.cost + self.mu * point.barrier_term)

    def _fields(self, before: InteriorPoint, after: InteriorPoint) -> dict[str, float]:
        values = self._pair(before).cost, self._pair(after).cost, self.mu
        names = "merit_before", "merit_after", "barrier"
        return {name: self.monitor.cost_unit * v for name, v in zip(names, values, strict=True)}

    def state(self) -> dict[str, Any]:
        return {
            "barrier": np.array(
                [self.mu, self.filter.first_theta, self.filter.ceiling, *self.thetas]
            ),
            "filter": np.reshape(self.filter.pairs, (-1, 2)),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.mu, first_theta, ceiling, *self.thetas = state["barrier"].tolist()
        self.filter = Filter(first_theta, list(map(Pair._make, state["filter"].tolist())), ceiling)
