"""The exact augmented Lagrangian, and the line search on it."""

import math
from collections.abc import Callable
from typing import NamedTuple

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


class Point(NamedTuple):
    """An iterate, summed over stages."""

    cost: float
    multiplier_term: float  # λᵀc
    infeasibility: float  # ‖∇_λ L‖²
    nonstationarity: float  # ‖∇_z L‖²

    @property
    def kkt_residual(self) -> float:
        return math.sqrt(self.infeasibility + self.nonstationarity)

    @property
    def is_finite(self) -> bool:
        return math.isfinite(sum(self))

    def merit(self, penalties: Penalties) -> float:
        """L_η."""
        penalty = penalties.feasibility * self.infeasibility
        penalty += penalties.stationarity * self.nonstationarity
        return self.cost + self.multiplier_term + penalty / 2


class Slopes(NamedTuple):
    """Derivatives along a direction, with the unmodified Hessian."""

    lagrangian: float
    feasibility: float  # of ½‖∇_λ L‖²
    stationarity: float  # of ½‖∇_z L‖²

    def of_merit(self, penalties: Penalties) -> float:
        return (
            self.lagrangian
            + penalties.feasibility * self.feasibility
            + penalties.stationarity * self.stationarity
        )

    def is_descent(self, point: Point, penalties: Penalties) -> bool:
        """The descent condition."""
        squared_residual = point.infeasibility + point.nonstationarity
        return self.of_merit(penalties) <= -penalties.stationarity * squared_residual / 2


class StepRule(NamedTuple):
    armijo: float  # β
    max_infeasibility: float = math.inf
    noise: float = 0.0  # the relative rise in merit that is forgiven if the KKT residual halves


def line_search(
    evaluate: Callable[[float], Point],
    point: Point,
    slopes: Slopes,
    penalties: Penalties,
    rule: StepRule,
) -> tuple[float, Point] | None:
    """The first of the lengths 1, ½, ¼, … that meets the Armijo condition, and its point."""
    merit, slope = point.merit(penalties), slopes.of_merit(penalties)
    for halvings in range(MAX_HALVINGS + 1):
        length = BACKTRACKING**halvings
        trial = evaluate(length)
        if trial.is_finite and trial.infeasibility <= rule.max_infeasibility:
            # Near a solution the decrease can be smaller than the error in the merit itself.
            error = ROUNDING + rule.noise * (trial.kkt_residual <= point.kkt_residual / 2)
            if trial.merit(penalties) <= merit + error * abs(merit) + rule.armijo * length * slope:
                return length, trial
    return None
