"""Wächter and Biegler's filter: a step must lower the infeasibility θ or the barrier cost φ."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from aotd.stages.sums import InteriorPoint

THETA_MARGIN, COST_MARGIN, ARMIJO = 1e-5, 1e-8, 1e-8
THETA_POWER, COST_POWER = 1.1, 2.3
RANGE = 1e4  # θ counts as small, and as too large, at these factors from the first one
GROWTH, GROSS = 3, 0.3  # of θ in one step, and of a single miss
ROUNDING = 1e-14


class Pair(NamedTuple):
    theta: float
    cost: float

    @classmethod
    def of(cls, point: InteriorPoint, mu: float) -> "Pair":
        return cls(point.theta, point.cost + mu * point.barrier_term)


@dataclass
class Filter:
    first_theta: float = 0.0
    pairs: list[Pair] = field(default_factory=list)
    ceiling: float = math.inf  # for θ, beside the usual one

    def is_nearly_feasible(self, theta: float) -> bool:
        return theta <= max(1, self.first_theta) / RANGE

    def allows(self, point: Pair) -> bool:
        is_barred = any(point.theta >= p.theta and point.cost >= p.cost for p in self.pairs)
        return not is_barred and point.theta <= min(RANGE * max(1, self.first_theta), self.ceiling)

    def is_leap(self, before: InteriorPoint, after: InteriorPoint) -> bool:
        """No fall of the cost excuses one. On a long horizon, small misses make a large θ too."""
        has_grown = after.theta > max(GROWTH * before.theta, self.first_theta, 1)
        return has_grown and after.max_infeasibility > GROSS

    def bar(self, point: Pair) -> None:
        self.pairs.append(_corner(point))

    def accepts(self, before: Pair, after: Pair, length: float, slope: float) -> bool:
        """If so, and the step was taken for its feasibility, `before` is barred from now on."""
        cost = after.cost - ROUNDING * abs(before.cost)
        if not self.allows(Pair(after.theta, cost)):
            return False
        aims_at_cost = length > _switching_length(before.theta, slope)
        if aims_at_cost and cost <= before.cost + ARMIJO * length * slope:
            return True
        if aims_at_cost and self.is_nearly_feasible(before.theta):
            return False
        corner = _corner(before)
        if after.theta >= corner.theta and cost > corner.cost:
            return False
        self.bar(before)
        return True

    def shortest_step(self, before: Pair, slope: float) -> float:
        """Below this length, no step can be expected to pass."""
        length = THETA_MARGIN
        if slope < 0:
            length = min(length, COST_MARGIN * before.theta / -slope)
            if self.is_nearly_feasible(before.theta):
                length = min(length, _switching_length(before.theta, slope))
        return max(0.05 * length, 1e-12)


def _corner(point: Pair) -> Pair:
    """What a later point must beat, in θ or in φ."""
    return Pair((1 - THETA_MARGIN) * point.theta, point.cost - COST_MARGIN * point.theta)


def _switching_length(theta: float, slope: float) -> float:
    if not slope < -1e-100:
        return math.inf
    return min(theta, 1e100) ** THETA_POWER / min(-slope, 1e100) ** COST_POWER
