"""The rows of the iterate and the direction that a worker holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats


class Rows(NamedTuple):
    """Consecutive stages, from `first` on."""

    first: int
    point: Floats
    direction: Floats
    parameters: Floats

    @property
    def stages(self) -> range:
        return range(self.first, self.first + len(self.point))

    def part(self, start: int, stop: int) -> "Rows":
        """A view, cut off where these rows end."""
        rows = slice(start - self.first, stop - self.first)
        return Rows(start, *[array[rows] for array in self[1:]])

    def moved_to(self, held: range, missing: Sequence["Rows"]) -> "Rows":
        """These stages, of which `missing` brings the new ones."""
        if held == self.stages:
            return self
        start = max(held.start, self.first)
        kept = self.part(start, max(start, min(held.stop, self.stages.stop)))
        parts = sorted([kept, *missing], key=lambda part: part.first)
        return Rows(held.start, *map(np.concatenate, list(zip(*parts, strict=True))[1:]))


class Patch(NamedTuple):
    """Rows of the direction, on their way from their owner to a worker whose windows reach them."""

    first: int
    direction: Floats

    @classmethod
    def of(cls, rows: Rows) -> "Patch":
        return cls(rows.first, rows.direction)

    def lay_on(self, held: Rows) -> None:
        held.part(self.first, self.first + len(self.direction)).direction[:] = self.direction
