"""Which windows have nothing left to do, and which are known to be convex."""

from typing import Any

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition.windows import Partition

NEAR = 1e-2  # A step from a residual below this hardly changes the Hessian.


class Activity:
    def __init__(self, partition: Partition, sums: Any) -> None:
        self._partition, self._sums = partition, sums
        self._squares = [np.inf] * len(partition)  # of each core's residual
        self.is_convex = [False] * len(partition)

    def note(self, table: Floats) -> None:
        cores = map(self._sums._make, table.tolist())
        self._squares = [max(core.squares, core.user_squares) for core in cores]

    def note_pass(self, resting: list[bool], is_exact: bool) -> None:
        """The last pass of an iteration is the one that succeeded."""
        self.is_convex = [
            known if rests else is_exact and squares <= NEAR**2
            for known, rests, squares in zip(self.is_convex, resting, self._squares, strict=True)
        ]

    def repartition(self, partition: Partition) -> None:
        """It has the same knots."""
        self._partition, self.is_convex = partition, [False] * len(partition)

    def resting(self, negligible: float) -> list[bool]:
        """A window rests if every core that it touches has less than its share of this residual."""
        share, partition = negligible**2 / len(self._squares), self._partition
        if partition.is_coupled or not min(self._squares) < share:
            return [False] * len(partition)
        busy = np.append(0, np.cumsum(~(np.array(self._squares) < share)))
        first = np.searchsorted(partition.knots, partition.starts, "right") - 1
        stop = np.searchsorted(partition.knots[:-1], partition.ends, "right")
        return (busy[stop] == busy[first]).tolist()
