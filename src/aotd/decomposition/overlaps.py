"""The overlaps and local tolerances, which decide how accurate a pass is."""

import dataclasses
import math
from typing import Any

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.decomposition.windows import Partition
from aotd.options import Options, is_papers
from aotd.systems.direction import Direction

TIGHTENING = 0.1
ROUNDING = 1e-13
MOST_COVERAGE = 1.5  # Once overlaps outweigh the cores, an exact coupling does less work.


class Overlaps:
    def __init__(self, options: Options, partition: Partition, is_exact: bool) -> None:
        self._options, self.partition, self._is_exact = options, partition, is_exact
        self.local_tolerances = np.full(len(partition), options.local_tolerance)  # ε_i

    def resize(self, overlaps: Integers) -> None:
        if self._options.max_overlap is not None:
            overlaps = np.minimum(overlaps, self._options.max_overlap)
        self.partition = dataclasses.replace(self.partition, overlaps=overlaps)

    def tighten(self, factors: Floats | float) -> None:
        tightened = self.local_tolerances * factors
        self.local_tolerances = np.maximum(tightened, self._options.min_local_tolerance)

    def refine(self, direction: Direction, kkt_residual: float, target: float) -> bool:
        """Aim the next pass at this residual. False if only rounding error is left to refine."""
        partition, options = self.partition, self._options
        if partition.is_coupled:
            # The next pass would guess the seams' curvatures better. Their rounding error
            # costs iterations only where it outweighs the residual that the step is to remove.
            return not direction.is_repeated and direction.residual > kkt_residual
        share = max(target / 2, ROUNDING * direction.length) / math.sqrt(len(partition))
        is_bad = direction.mismatches > share
        touches_bad_seam = np.append(is_bad, False) | np.append(False, is_bad)
        growth = _growth(direction.residual / kkt_residual, target / kkt_residual)
        grown = np.minimum(growth * partition.overlaps, partition.horizon)
        self.resize(np.where(touches_bad_seam, grown, partition.overlaps))
        has_changed = bool(np.any(self.partition.overlaps > partition.overlaps))

        if has_changed and self.partition.coverage > MOST_COVERAGE and not is_papers(options):
            self.resize(np.zeros_like(grown))
        if not self._is_exact and self.local_tolerances.max() > options.min_local_tolerance:
            self.tighten(TIGHTENING)
            has_changed = True
        return has_changed

    def state(self) -> dict[str, Any]:
        return {
            "knots": self.partition.knots,
            "overlaps": self.partition.overlaps,
            "local_tolerances": self.local_tolerances,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.partition = Partition(state["knots"], state["overlaps"])
        self.local_tolerances = state["local_tolerances"]


def _growth(reached: float, wanted: float) -> int:
    """By how much an overlap must grow, if the relative residual decays exponentially in it."""
    factor = math.log(wanted) / math.log(reached) if 0 < wanted < reached < 1 else math.inf
    return math.ceil(min(max(factor, 2), 8))
