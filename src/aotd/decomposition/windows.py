"""The partition of the horizon into cores, and their overlapping windows."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Integers, Sizes

LONGEST_CORE = 2048
SHORTEST_CORE = 256
CORE_BYTES = 2**26
FEWEST_CORE_UNKNOWNS = 2**15  # below this, the overhead of a window shows


class Window(NamedTuple):
    """Stages start..end, of which knot..next_knot − 1 are kept; the last window keeps N too."""

    number: int
    start: int  # m₁
    knot: int  # n_i
    next_knot: int  # n_{i+1}
    end: int  # m₂


@dataclass(frozen=True, eq=False)
class Partition:
    knots: Integers  # n_0 = 0, …, n_M = N
    overlaps: Integers  # the nominal b_i

    @classmethod
    def uniform(cls, horizon: int, count: int, overlap: int) -> "Partition":
        if count > horizon:
            raise ValueError(f"windows must be at most the horizon, {horizon}, but is {count}")
        knots = np.rint(np.arange(count + 1) * horizon / count).astype(np.int64)
        return cls(knots, np.full(count, overlap))

    def __len__(self) -> int:
        return len(self.overlaps)

    @cached_property
    def horizon(self) -> int:
        return int(self.knots[-1])

    @cached_property
    def is_coupled(self) -> bool:
        """Whether the cores are joined exactly, and so need no overlaps."""
        return not self.overlaps[0]

    @cached_property
    def largest_overlap(self) -> int:
        return int(self.overlaps.max())

    @property
    def starts(self) -> Integers:
        return np.maximum(self.knots[:-1] - self.overlaps, 0)

    @property
    def ends(self) -> Integers:
        return np.minimum(self.knots[1:] + self.overlaps, self.horizon)

    @property
    def longest_window(self) -> int:
        return int((self.ends - self.starts).max())

    @property
    def coverage(self) -> float:
        """The number of windows over the average stage."""
        return float(np.sum(self.ends - self.starts)) / self.horizon

    def windows(self) -> list[Window]:
        columns = (self.starts, self.knots[:-1], self.knots[1:], self.ends)
        return [Window(i, *row) for i, row in enumerate(np.column_stack(columns).tolist())]


def default_count(horizon: int, sizes: Sizes) -> int:
    """Cores long enough to make overlaps cheap, and short enough to keep the matrices small.

    It ignores the number of workers, so that results do too; an even count divides between two.
    """
    stage_bytes = 8 * sizes.states * 2 * (sizes.states + sizes.controls)
    core = min(max(CORE_BYTES // stage_bytes, SHORTEST_CORE), LONGEST_CORE)
    count = -(-horizon // max(core, FEWEST_CORE_UNKNOWNS // sizes.width))
    return count + count % 2 if count > 1 else 1
