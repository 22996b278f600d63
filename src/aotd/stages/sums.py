"""The numbers that workers measure on each core, and their totals over the horizon."""

import math
from typing import Any, NamedTuple, TypeVar

import numpy as np

from aotd.base.arrays import Floats

Sums = TypeVar("Sums", bound=tuple[float, ...])


def total(kind: type[Sums], table: Floats) -> Sums:
    """Of a row for each core, in their order. A field named `max_…` is a maximum, not a sum."""
    fields: Any = kind
    if len(table) > 1:
        is_maximum = [name.startswith("max_") for name in fields._fields]
        table = np.where(is_maximum, table.max(axis=0), table.sum(axis=0))[None]
    found: Sums = fields._make(table[0].tolist())
    return found


class Point(NamedTuple):
    """An iterate."""

    cost: float
    multiplier_term: float  # λᵀc
    infeasibility: float  # ‖∇_λ L‖²
    nonstationarity: float  # ‖∇_z L‖²
    user_squares: float  # ‖∇L‖², in the user's units

    @property
    def squares(self) -> float:
        return self.infeasibility + self.nonstationarity

    @property
    def violation(self) -> float:
        return 0.0

    @property
    def max_gap(self) -> float:
        return 0.0

    def residuals(self, cost_unit: float, least_cost: float) -> tuple[float, float]:
        """In the user's units, and in the solver's."""
        return math.sqrt(self.user_squares), self.kkt_residual

    @property
    def kkt_residual(self) -> float:
        return math.sqrt(self.squares)

    @property
    def is_finite(self) -> bool:
        return math.isfinite(sum(self))


class InteriorPoint(NamedTuple):
    """An iterate with slacks and bound multipliers."""

    cost: float
    barrier_term: float  # −Σ log distance
    theta: float  # the 1-norm of the defects, and of the rows' gaps to their slacks
    miss_squares: float  # their sum of squares
    squares: float  # of stationarity, defects and violations
    user_squares: float
    gap: float  # the sum of the complementarity products
    sides: float  # how many products there are
    multipliers: float  # their 1-norm
    max_violation: float  # in the user's units
    max_infeasibility: float
    max_nonstationarity: float
    max_gap: float  # the largest term of `gap`, less rounding error
    max_product: float  # of a side's own multiplier and distance
    max_negated_product: float

    @property
    def violation(self) -> float:
        return self.max_violation

    def residuals(self, cost_unit: float, least_cost: float) -> tuple[float, float]:
        """In the user's units, and in the solver's, where no cost counts below `least_cost`."""
        return (
            max(math.sqrt(self.user_squares), self.gap / max(1 / cost_unit, abs(self.cost))),
            max(math.sqrt(self.squares), self.gap / max(least_cost, abs(self.cost))),
        )

    @property
    def kkt_residual(self) -> float:
        return max(math.sqrt(self.squares), self.gap / max(1, abs(self.cost)))

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.cost + self.barrier_term + self.theta + self.squares)


Measured = TypeVar("Measured", bound=Point | InteriorPoint)


class Leftovers(NamedTuple):
    """What rounding error does not explain of an iterate's residuals, in the user's units."""

    violation: float  # a sum of squares, as are the next two
    gross_violation: float  # beyond a millionth of each row's terms
    stationarity: float
    max_product: float


class Ray(NamedTuple):
    """The line along a step, far beyond the iterate. Each is per length of that step."""

    rise: float  # of the Lagrangian
    max_move: float  # of any variable
    obstacles: float  # how many rows it moves towards a finite side


class Lengths(NamedTuple):
    """Of a step."""

    primal: float
    dual: float = 0.0  # for the bounds' multipliers
