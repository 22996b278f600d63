"""From a stage's list of entries to a dense, padded matrix."""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.jit import strict_kernel
from aotd.kernels.vectors import WIDTH, load, store


class Moves(NamedTuple):
    """How a stage's entries reach a dense matrix: rows of (from, to), a vector or a number each."""

    vectors: Integers
    numbers: Integers

    @classmethod
    def to(cls, places: Integers) -> "Moves":
        """Entry i goes to places[i], unless that is negative."""
        index = np.arange(len(places))
        is_start = np.diff(places, prepend=-3) != 1
        is_start[1:] |= places[:-1] < 0
        run = np.cumsum(is_start) - 1
        offset, length = index - np.flatnonzero(is_start)[run], np.bincount(run)[run]
        # A run's last vector overlaps the one before it.
        leads = (offset % WIDTH == 0) & (offset + WIDTH <= length) | (offset + WIDTH == length)
        pairs = np.column_stack([index, places]).astype(np.uint32)
        return cls(pairs[leads], pairs[(length < WIDTH) & (places >= 0)])


def padded(size: int) -> int:
    return -(-size // WIDTH) * WIDTH


@strict_kernel
def scatter(entries: Floats, k: int, moves: tuple[Integers, ...], work: Floats) -> None:
    vectors, numbers = moves
    for move in range(len(vectors)):
        at = k * entries.shape[1] + np.intp(vectors[move, 0])
        store(work, vectors[move, 1], load(entries, at, WIDTH))
    for move in range(len(numbers)):
        work.flat[numbers[move, 1]] = entries[np.uintp(k), numbers[move, 0]]
