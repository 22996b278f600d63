"""Which windows have nothing left to do, and which are known to be convex."""

from typing import Any

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition.windows import Partition

NEAR = 1e-2  # A step from a residual below this hardly changes the Hessian.


class Activity:
    def __init__(self, partition: Partition, sums: Any) -> None:
        self._partition, self._sums = partition, sums
        self.table = np.full((len(partition), len(sums._fields)), np.inf)  # the iterate's sums
        self._none = [False] * len(partition)
        self._passes: list[tuple[list[bool], Floats | None]] = []  # since the last with no rest

    def note_pass(self, resting: list[bool], is_exact: bool) -> None:
        """The last pass of an iteration is the one that succeeded."""
        self._passes = self._passes if any(resting) else []
        self._passes.append((resting, self.table if is_exact else None))

    @property
    def is_convex(self) -> list[bool]:
        found = np.array(self._none)
        for resting, table in self._passes:
            found = np.where(resting, found, table is not None and self._squares(table) <= NEAR**2)
        return list(found)

    def repartition(self, partition: Partition) -> None:
        """It has the same knots."""
        self._partition, self._passes = partition, []

    def resting(self, negligible: float) -> list[bool]:
        """A window rests if every core that it touches has less than its share of this residual."""
        partition = self._partition
        if partition.is_coupled or not negligible:
            return self._none
        if (is_busy := ~(self._squares(self.table) < negligible**2 / len(partition))).all():
            return self._none
        busy = np.append(0, np.cumsum(is_busy))
        first = np.searchsorted(partition.knots, partition.starts, "right") - 1
        stop = np.searchsorted(partition.knots[:-1], partition.ends, "right")
        return (busy[stop] == busy[first]).tolist()

    def _squares(self, table: Floats) -> Floats:
        """Of each core's residual."""
        cores = self._sums._make(table.T)
        return np.maximum(cores.squares, cores.user_squares)
