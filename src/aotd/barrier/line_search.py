"""The filter line search, with its second-order corrections."""

import math
from typing import NamedTuple

from aotd.barrier.direction import Step, longest_step
from aotd.barrier.filter import Filter, Pair
from aotd.decomposition.passes import Passes
from aotd.stages.sums import InteriorPoint
from aotd.systems.direction import Direction

CORRECTIONS = 4


class LineSearch(NamedTuple):
    """From one point."""

    passes: Passes[InteriorPoint]
    filter: Filter
    point: InteriorPoint
    mu: float
    tolerance: float

    def along(self, direction: Direction) -> Step | None:
        """Backtracking from the longest step that keeps to the bounds."""
        before, slope = Pair.of(self.point, self.mu), direction.whole.barrier_slope
        longest = lengths = longest_step(direction, self.mu)
        while lengths is longest or lengths.primal >= self.filter.shortest_step(before, slope):
            trial = self.passes.horizon.evaluate(*lengths)
            if trial and self._accepts(trial, lengths.primal, slope):
                return Step(lengths, trial)
            if lengths is longest and trial and before.theta <= trial.theta < math.inf:
                if step := self._corrected(Step(lengths, trial), slope):
                    return step
                self.passes.horizon.revert()
            lengths = lengths._replace(primal=lengths.primal / 2)
        return None

    def _corrected(self, rejected: Step, slope: float) -> Step | None:
        """Second-order corrections, while they lower θ."""
        step = rejected
        for _ in range(CORRECTIONS):
            if (direction := self.passes.corrected_direction(step.lengths.primal)) is None:
                break
            lengths = longest_step(direction, self.mu)
            trial = self.passes.horizon.evaluate(*lengths)
            if trial and self._accepts(trial, rejected.lengths.primal, slope):
                return Step(lengths, trial)
            if not (trial and trial.theta <= 0.99 * step.point.theta):
                break
            step = Step(lengths, trial)
        return None

    def _accepts(self, trial: InteriorPoint, length: float, slope: float) -> bool:
        if not trial.is_finite or self.filter.is_leap(self.point, trial):
            return False
        before, after = Pair.of(self.point, self.mu), Pair.of(trial, self.mu)
        # Near a solution, θ and φ change by less than their own errors.
        enough = max(self.point.squares / 4, self.tolerance**2)
        is_close = self.filter.is_nearly_feasible(after.theta) and trial.squares < enough
        is_close &= after.cost - before.cost <= 1e-7 * max(1, abs(before.cost))
        return is_close or self.filter.accepts(before, after, length, slope)
