"""What both phases ask of a direction, and how far they may follow it."""

from typing import NamedTuple

from aotd.decomposition.overlaps import Overlaps
from aotd.history import Verdict
from aotd.local.curvature import Curvature
from aotd.stages.sums import InteriorPoint, Lengths
from aotd.systems.direction import Direction

SHORT, LONG = 0.2, 0.5


class Step(NamedTuple):
    lengths: Lengths
    point: InteriorPoint

    @property
    def is_short(self) -> bool:
        return self.lengths.primal < SHORT

    @property
    def is_long(self) -> bool:
        return min(self.lengths) >= LONG


class Accuracy(NamedTuple):
    """The only test of a direction: a line search stands in for the descent test."""

    overlaps: Overlaps
    kkt_residual: float
    target: float
    penalties: tuple[float, float] = 0.0, 0.0
    negligible_residual: float = 0.0

    def judge(self, direction: Direction) -> Verdict:
        is_refined = direction.residual > self.target and self.overlaps.refine(
            direction, self.kkt_residual, self.target
        )
        return "inaccurate" if is_refined else "accepted"


class Inertia:
    """The least damping that makes the reduced Hessian positive definite."""

    FIRST, LEAST, MOST = 1e-4, 1e-20, 1e30

    def __init__(self, damping: float = 0.0, last: float = 0.0) -> None:
        """It tries `damping` first. `last` is what an earlier iteration needed."""
        self.curvature, self._last = Curvature(damping=damping), last

    def strengthen(self) -> bool:
        if damping := self.curvature.damping:
            damping *= 8 if self._last else 100
        else:
            damping = max(self._last / 3, self.LEAST) if self._last else self.FIRST
        self.curvature = Curvature(damping=damping)
        return damping <= self.MOST


def longest_step(direction: Direction, mu: float) -> Lengths:
    """The fraction-to-the-boundary rule. The shorter a step, the more room it leaves.

    Otherwise the side that blocks one step would be so near that it blocks the next ones too.
    """
    most, sums = max(0.99, 1 - mu), direction.whole

    def length(share: float) -> float:
        return 1.0 if share <= most else min(max(1 / share, 0.9), most) / share

    return Lengths(length(sums.max_primal_share), length(sums.max_dual_share))
