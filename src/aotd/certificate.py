"""The evidence that a point is a solution."""

import math
from typing import NamedTuple

PRODUCT_TOLERANCES = 100


class Certificate(NamedTuple):
    """What is left of the KKT conditions' residuals once each has kept its own rounding error.

    All are in the user's units. docs/verdicts.md gives the allowances.
    """

    violation: float  # the 2-norm over the dynamics, the bounds and the constraints
    stationarity: float  # the 2-norm of the Lagrangian's gradient
    complementarity: float  # the largest product of a multiplier and the distance from its side

    @classmethod
    def of(cls, violation_squares: float, gradient_squares: float, product: float) -> "Certificate":
        return cls(math.sqrt(violation_squares), math.sqrt(gradient_squares), product)

    def holds(self, tolerance: float = 1e-6) -> bool:
        """Whether the point is a solution to this tolerance."""
        return (
            self.violation <= tolerance
            and self.stationarity <= tolerance
            and self.complementarity <= PRODUCT_TOLERANCES * tolerance
        )
