"""A direction in scalars. Its entries stay with the workers."""

import math
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.kernels.cores import MISMATCH, OUTFLOW, RESIDUAL

REFINED_SHARE = 1e-2  # of its violation, which δ may leave of an equality


class Slopes(NamedTuple):
    """Derivatives along a direction, with the unmodified Hessian."""

    lagrangian: float
    feasibility: float  # of ½‖∇_λ L‖²
    stationarity: float  # of ½‖∇_z L‖²


class CoreSums(NamedTuple):
    """The columns that `kernels.cores` and `kernels.barrier` fill."""

    residual: float  # ‖r‖² over the core, but for its first constraint
    outflow: float  # ‖r‖² of the next core's first constraint
    mismatch: float  # ‖r‖² that the two windows' disagreement at the next knot causes
    lagrangian_slope: float
    feasibility_slope: float
    stationarity_slope: float
    length: float  # ‖direction‖²
    barrier_slope: float  # of the cost with its barrier
    misses_before: float  # the linearised equalities' sum of squares
    misses_after: float  # and what δ leaves of it
    max_primal_share: float  # of a distance to a bound, that a full step uses up
    max_dual_share: float  # and of a bound's multiplier
    max_multiplier: float  # of an estimate by least squares


class Direction(NamedTuple):
    cores: Floats  # a row of sums for each
    whole: CoreSums

    @property
    def core_residuals(self) -> Floats:
        """‖r_i‖."""
        return np.sqrt(self.cores[:, RESIDUAL] + np.append(0, self.cores[:-1, OUTFLOW]))

    @property
    def mismatches(self) -> Floats:
        """The part of the residual that each seam causes."""
        return np.sqrt(self.cores[:-1, MISMATCH])

    @property
    def residual(self) -> float:
        return math.sqrt(self.whole.residual + self.whole.outflow)

    @property
    def length(self) -> float:
        return self.whole.length**0.5

    @property
    def slopes(self) -> Slopes:
        sums = self.whole
        return Slopes(sums.lagrangian_slope, sums.feasibility_slope, sums.stationarity_slope)

    def needs_refinement(self, tolerance: float) -> bool:
        sums = self.whole
        return sums.misses_after > REFINED_SHARE**2 * max(sums.misses_before, tolerance**2)
