"""The rows of the iterate and the direction that a worker holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.guess import Guess
from aotd.model.units import Units


class Rows(NamedTuple):
    """Consecutive stages, from `first` on."""

    first: int
    point: Floats
    direction: Floats
    parameters: Floats
    duals: Floats  # These three have no columns, unless the problem is constrained.
    dual_direction: Floats
    limits: Floats  # nor has this one, unless they vary from stage to stage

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
    dual_direction: Floats

    @classmethod
    def of(cls, rows: Rows) -> "Patch":
        return cls(rows.first, rows.direction, rows.dual_direction)

    def lay_on(self, held: Rows) -> None:
        rows = held.part(self.first, self.first + len(self.direction))
        rows.direction[:], rows.dual_direction[:] = self.direction, self.dual_direction


class Origin(NamedTuple):
    """What the rows of stages start..stop − 1 begin as. The guess is in the user's units."""

    start: int
    stop: int
    guess: Guess
    parameters: Floats
    duals: Floats | None = None
    limits: Floats | None = None

    def part(self, stages: range) -> "Origin":
        """Of one for the whole horizon."""
        arrays: Any = (a if a is None else a[stages.start : stages.stop] for a in self[3:])
        return Origin(
            stages.start, stages.stop, self.guess.part(stages.start, stages.stop), *arrays
        )

    def rows(self, horizon: int, units: Units, dual_width: int) -> Rows:
        count = self.stop - self.start
        point = self.guess.rows(count, is_end=self.stop > horizon)
        if not units.is_users:
            point /= units.point
        duals = np.zeros((count, dual_width)) if self.duals is None else self.duals.copy()
        limits = np.empty((count, 0)) if self.limits is None else self.limits
        moves = np.zeros(point.shape), np.zeros(duals.shape)
        return Rows(self.start, point, moves[0], self.parameters, duals, moves[1], limits)
