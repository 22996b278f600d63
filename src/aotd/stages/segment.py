"""The stages of the iterate and of the direction that a worker holds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.guess import Guess
from aotd.model.units import Units


class Segment(NamedTuple):
    """Consecutive stages, from `first` on."""

    first: int
    point: Floats
    direction: Floats
    parameters: Floats
    duals: Floats  # These three have no columns, unless the problem is constrained.
    dual_direction: Floats
    bounds: Floats  # nor has this one, unless they vary from stage to stage

    @property
    def stages(self) -> range:
        return range(self.first, self.first + len(self.point))

    def part(self, start: int, stop: int) -> "Segment":
        """A view, cut off where these rows end."""
        rows = slice(start - self.first, stop - self.first)
        return Segment(start, *[array[rows] for array in self[1:]])

    def with_own_direction(self) -> "Segment":
        return self._replace(
            direction=self.direction.copy(), dual_direction=self.dual_direction.copy()
        )

    def moved_to(self, held: range, missing: Sequence["Segment"]) -> "Segment":
        """These stages, of which `missing` brings the new ones."""
        if held == self.stages:
            return self
        start = max(held.start, self.first)
        kept = self.part(start, max(start, min(held.stop, self.stages.stop)))
        parts = sorted([kept, *missing], key=lambda part: part.first)
        return Segment(held.start, *map(np.concatenate, list(zip(*parts, strict=True))[1:]))


class Patch(NamedTuple):
    """Stages of the direction, on their way from their owner to a worker that needs them."""

    first: int
    direction: Floats
    dual_direction: Floats

    @classmethod
    def of(cls, segment: Segment) -> "Patch":
        return cls(segment.first, segment.direction, segment.dual_direction)

    def lay_on(self, held: Segment) -> None:
        own = held.part(self.first, self.first + len(self.direction))
        own.direction[:], own.dual_direction[:] = self.direction, self.dual_direction


class Origin(NamedTuple):
    """What the stages start..stop − 1 begin as. The guess is in the user's units."""

    start: int
    stop: int
    guess: Guess
    parameters: Floats
    duals: Floats | None = None
    bounds: Floats | None = None

    def part(self, stages: range) -> "Origin":
        """Of one for the whole horizon."""
        arrays: Any = (a if a is None else a[stages.start : stages.stop] for a in self[3:])
        return Origin(
            stages.start, stages.stop, self.guess.part(stages.start, stages.stop), *arrays
        )

    def segment(self, horizon: int, units: Units, dual_width: int) -> Segment:
        count = self.stop - self.start
        point = self.guess.rows(count, is_end=self.stop > horizon)
        if not units.is_users:
            point /= units.point
        duals = np.zeros((count, dual_width)) if self.duals is None else self.duals.copy()
        bounds = np.empty((count, 0)) if self.bounds is None else self.bounds
        moves = np.zeros(point.shape), np.zeros(duals.shape)
        return Segment(self.start, point, moves[0], self.parameters, duals, moves[1], bounds)
