"""The exact augmented Lagrangian, and the line search on it."""

from collections.abc import Callable
from typing import NamedTuple

from aotd.stages.sums import Point
from aotd.systems.direction import Direction, Slopes

MAX_HALVINGS = 30
BACKTRACKING = 0.5  # δ
ROUNDING = 2e-15


class Penalties(NamedTuple):
    feasibility: float  # η₁
    stationarity: float  # η₂

    def raised(self, growth: float) -> "Penalties":
        return Penalties(self.feasibility * growth**2, self.stationarity / growth)

    def relaxed(self, first: "Penalties") -> "Penalties":
        """A little less than one raise undone, so that a rise that is needed stays."""
        feasibility = max(self.feasibility / 1.5, 1e-6 * first.feasibility)
        return Penalties(feasibility, min(1.2 * self.stationarity, first.stationarity))

    def merit(self, point: Point) -> float:
        """L_η."""
        penalty = self.feasibility * point.infeasibility + self.stationarity * point.nonstationarity
        return point.cost + point.multiplier_term + penalty / 2

    def slope(self, slopes: Slopes) -> float:
        """Of L_η."""
        return (
            slopes.lagrangian
            + self.feasibility * slopes.feasibility
            + self.stationarity * slopes.stationarity
        )

    def is_descent(self, slopes: Slopes, point: Point) -> bool:
        """The descent condition."""
        return self.slope(slopes) <= -self.stationarity * point.squares / 2


class Step(NamedTuple):
    length: float  # α
    distance: float  # α‖direction‖
    point: Point


class StepRule(NamedTuple):
    armijo: float  # β
    noise: float = 0.0  # the relative rise in merit that is forgiven if the KKT residual halves


def line_search(
    evaluate: Callable[[float], Point | None],
    point: Point,
    direction: Direction,
    penalties: Penalties,
    rule: StepRule,
) -> Step | None:
    """The first of the lengths 1, ½, ¼, … that meets the Armijo condition."""
    merit, slope = penalties.merit(point), penalties.slope(direction.slopes)
    for halvings in range(MAX_HALVINGS + 1):
        length = BACKTRACKING**halvings
        trial = evaluate(length)
        if trial and trial.is_finite:
            # Near a solution the decrease can be smaller than the error in the merit itself.
            error = ROUNDING + rule.noise * (trial.kkt_residual <= point.kkt_residual / 2)
            if penalties.merit(trial) <= merit + error * abs(merit) + rule.armijo * length * slope:
                return Step(length, length * direction.length, trial)
    return None
