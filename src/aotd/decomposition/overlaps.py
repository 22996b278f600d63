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
MOST_GROWTH = 8  # of an overlap, from one pass to the next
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
            return False
        share = max(target / 2, ROUNDING * direction.length) / math.sqrt(len(partition))
        is_bad = direction.mismatches > share
        touches_bad_seam = np.append(is_bad, False) | np.append(False, is_bad)
        growth = _growth(direction.residual / kkt_residual, target / kkt_residual)
        self._grow(partition, touches_bad_seam, growth)
        is_hopeless = self.partition.coverage > MOST_COVERAGE
        self._grow(partition, touches_bad_seam, min(growth, MOST_GROWTH))
        has_changed = bool(np.any(self.partition.overlaps > partition.overlaps))

        if has_changed and is_hopeless and not is_papers(options):
            self.resize(np.zeros_like(partition.overlaps))
        if not self._is_exact and self.local_tolerances.max() > options.min_local_tolerance:
            self.tighten(TIGHTENING)
            has_changed = True
        return has_changed

    def _grow(self, partition: Partition, is_chosen: Any, factor: int) -> None:
        grown = np.minimum(factor * partition.overlaps, partition.horizon)
        self.resize(np.where(is_chosen, grown, partition.overlaps))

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
    return math.ceil(min(max(factor, 2), MOST_GROWTH**2))
