"""Runs of windows that are built and factorised together, and the one cache of their factors.

Factors are kept as far as the memory allows. The others are made again, to the same bits.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from aotd.base.arrays import Floats, Workspace
from aotd.decomposition import memory
from aotd.decomposition.windows import Window
from aotd.kernels.cores import Cores
from aotd.local.curvature import Curvature
from aotd.local.sweeps import NOTHING, Sweeps
from aotd.stages.iterate import Iterate
from aotd.stages.segment import Segment
from aotd.systems.newton import Amendment, Newton

BATCH_BYTES = 2**26


def runs(windows: list[Window], skipped: Sequence[bool], most_stages: int) -> Iterator[slice]:
    """Of consecutive windows that are not skipped. A longer window makes a run of its own."""
    first = stages = 0
    for index, (window, is_skipped) in enumerate(zip(windows, skipped, strict=True)):
        stages += window.end - window.start
        if is_skipped or stages > most_stages:
            if first < index:
                yield slice(first, index)
            first = index + is_skipped
            stages = 0 if is_skipped else window.end - window.start
    if first < len(windows):
        yield slice(first, len(windows))


def cores_of(windows: list[Window], first: int, horizon: int) -> Cores:
    return Cores(np.array([windows[0].knot, *(w.next_knot for w in windows)]), first, horizon)


class Batch:
    """`own` are its windows, among those of its worker."""

    def __init__(
        self,
        kind: type[Newton],
        iterate: Iterate,
        held: Segment,
        windows: list[Window],
        own: slice,
        workspace: Workspace,
    ) -> None:
        self.windows, self.own, self._workspace = windows[own], own, workspace
        self.start, end = min(w.start for w in self.windows), max(w.end for w in self.windows)
        self.system = kind(iterate, held, self.start, end, workspace)
        self.cores = cores_of(self.windows, self.start, iterate.horizon)
        self.lengths = [window.end - window.start for window in self.windows]
        self.forget()

    @functools.cached_property
    def sweeps(self) -> Sweeps:
        iterate, first = self.system.iterate, self.start
        spans = [
            (w.start - first, w.next_knot - first, w.end - first, w.end < iterate.horizon)
            for w in self.windows
        ]
        free = iterate.free_states[: 0 if first else None]
        return Sweeps(self.system.blocks, spans, free, self._workspace, iterate.may_unroll)

    @functools.cached_property
    def steps(self) -> tuple[Floats, Floats]:
        """Room for the windows' cores, and for their own rows at their next knots."""
        count, width = self.system.gradient.shape
        return self._workspace.array("step", count, width), np.zeros((len(self.windows), width))

    def forget(self) -> None:
        """The iterate has changed."""
        self._is_built = self.is_factorised = False
        self._amended: tuple[Amendment, Floats] | None = None

    def hessian(self, curvature: Curvature) -> Floats:
        if not self._is_built:
            self.system.build()
        self._is_built, self.is_factorised = True, False
        return self.system.hessian(curvature)

    def factorise(
        self, hessian: Floats, guesses: Floats = NOTHING, first: int = 0
    ) -> tuple[int, int] | None:
        """The first of its windows from `first` on that is not convex, and the stage."""
        penalties = (self.system.iterate.interface.penalty,) * 2
        given = hessian, self.right_side(None), guesses[self.own], penalties, first
        failure = self.sweeps.factorise(*given)
        self.is_factorised = failure is None
        return failure

    def right_side(self, amendment: Amendment | None) -> Floats:
        if amendment is None:
            self._amended = None
            return self.system.right_side(None)
        if not (self._amended and self._amended[0] is amendment):
            self._amended = amendment, self.system.right_side(amendment)
        return self._amended[1]

    def descent(self, window: int, stage: int) -> tuple[int, Floats]:
        first, step = self.sweeps.descent(window, stage)
        return self.start + first, step[:, : self.system.iterate.sizes.width]


class Batches:
    """One worker's. `sharers` is how many workers draw on its machine's memory, or 0 if unknown."""

    def __init__(self, iterate: Iterate, sharers: int, joins_windows: bool) -> None:
        self._iterate, self._sharers = iterate, sharers
        self._stage_bytes = memory.stage_bytes(iterate)
        self._most_stages = BATCH_BYTES // self._stage_bytes * joins_windows
        self._workspaces: dict[int, Workspace] = {}  # by slot
        self._kept: dict[int, Batch] = {}
        self._slots = 0  # beyond the first; they are made once any batch is needed twice

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kept": {}}

    def forget(self) -> None:
        for batch in self._kept.values():
            batch.forget()

    def unbind(self) -> None:
        self._kept = {}

    def each(
        self,
        kind: type[Newton],
        held: Segment,
        windows: list[Window],
        skipped: Sequence[bool],
        is_needed_twice: bool,
    ) -> Iterable[Batch]:
        """Each must be used before the next is asked for."""
        if (first := self._kept.get(0)) and len(first.windows) == len(windows) and not any(skipped):
            return (first,)
        return self._bound(kind, held, windows, skipped or [False] * len(windows), is_needed_twice)

    def _bound(
        self,
        kind: type[Newton],
        held: Segment,
        windows: list[Window],
        skipped: Sequence[bool],
        is_needed_twice: bool,
    ) -> Iterator[Batch]:
        found = list(runs(windows, skipped, self._most_stages))
        if is_needed_twice and len(found) > 1 and not self._slots:
            longest = max(sum(w.end - w.start for w in windows[own]) for own in found)
            self._slots = memory.spare_bytes(self._sharers) // (longest * self._stage_bytes)
        for number, own in enumerate(found):
            slot = min(number, self._slots)
            if not ((batch := self._kept.get(slot)) and batch.own == own):
                workspace = self._workspaces.setdefault(slot, Workspace())
                batch = self._kept[slot] = Batch(kind, self._iterate, held, windows, own, workspace)
            yield batch
