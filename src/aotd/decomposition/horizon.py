"""The driver's side of a pass. It routes slices between workers, and sums their scalars.

Sums run over windows in their order, so no result depends on the number of workers.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition import memory, shares, spectral
from aotd.decomposition.iterate import Iterate
from aotd.decomposition.shard import Shard
from aotd.decomposition.shares import Route
from aotd.decomposition.sums import Direction, Point, total
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.local import LocalSolver
from aotd.local.curvature import Curvature
from aotd.parallel.crew import Crew

GATHER_BYTES = 2**23


class Outcome(NamedTuple):
    direction: Direction | None  # None if a local solve failed
    iterations: int
    flops: int


class Horizon:
    def __init__(
        self,
        crew: Crew,
        iterate: Iterate,
        solver: LocalSolver,
        guess: Guess,
        parameters: Floats,
        partition: Partition,
        margin: int = 0,
    ) -> None:
        self._crew, self._sizes, self.solver, self._margin = crew, iterate.sizes, solver, margin
        self._overlapped_seconds = 0.0
        self._divide(partition)
        shard = functools.partial(Shard, iterate, solver)
        crew.start(
            [
                functools.partial(
                    shard,
                    held,
                    guess.part(held.start, held.stop),
                    parameters[held.start : held.stop],
                )
                for _, _, held in self._shares
            ]
        )
        self._assign([[] for _ in self._shares])

    @property
    def parallel_seconds(self) -> float:
        """T∥: all the workers' time, but of each pass's local solves only the longest."""
        return self._crew.busy_seconds - self._overlapped_seconds

    def evaluate(self, length: float) -> Point:
        return total(self._by_window("evaluate", length))

    def advance(self, length: float) -> None:
        self._crew.call("advance", [(length,)] * len(self._shares))

    def forget_multipliers(self) -> Point:
        self._crew.call("forget_multipliers", [()] * len(self._shares))
        return self.evaluate(0.0)

    def check_finite(self) -> None:
        self._crew.ask("check_finite", [()] * len(self._shares))

    def matrix_norm(self, curvature: Curvature) -> float:
        return spectral.estimate(np.array(self._by_window("power_steps", curvature)))

    def solve_windows(
        self, partition: Partition, tolerances: Floats, curvature: Curvature, is_warm: bool
    ) -> Outcome:
        """One pass: solve every window, and compose the cores."""
        if partition is not self.partition:
            self._repartition(partition)
        answers = self._crew.call(
            "solve",
            [
                (tolerances[share.windows], curvature, is_warm, _stages(outgoing))
                for share, outgoing in zip(self._shares, self._routes, strict=True)
            ],
        )
        efforts = [effort for own, _ in answers for effort in own]
        # Workers may stop at their own first failure, so the count ends at the first of all.
        failure = next((i for i, effort in enumerate(efforts) if not effort.solved), None)
        counted = efforts if failure is None else efforts[: failure + 1]
        seconds = [effort.solver_seconds for effort in efforts]
        self._overlapped_seconds += sum(seconds) - max(seconds)
        direction = None
        if failure is None:
            incoming = _delivered(self._routes, [patches for _, patches in answers])
            tables = self._crew.call("compose", [(patches,) for patches in incoming])
            cores = [sums for table in tables for sums in table]
            direction = Direction(cores, total(cores))
        return Outcome(direction, sum(e.iterations for e in counted), sum(e.flops for e in counted))

    def gather(self) -> Guess:
        sizes, stages = self._sizes, self.partition.horizon
        columns = sizes.multiplier, sizes.state, sizes.control
        arrays = [np.empty((stages + 1, part.stop - part.start)) for part in columns]
        chunk = max(GATHER_BYTES // (8 * sizes.width), 1)
        for offset in range(0, max(len(share.owned) for share in self._shares), chunk):
            parts = [share.owned[offset : offset + chunk] for share in self._shares]
            answers = self._crew.ask("read_point", [(part,) for part in parts])
            for part, point in zip(parts, answers, strict=True):
                for array, column in zip(arrays, columns, strict=True) if part else ():
                    array[part.start : part.stop] = point[:, column]
        return Guess(arrays[0], arrays[1], arrays[2][:-1])

    def _by_window(self, method: str, *arguments: Any) -> list[Any]:
        answers = self._crew.ask(method, [arguments] * len(self._shares))
        return [entry for answer in answers for entry in answer]

    def _divide(self, partition: Partition) -> None:
        self.partition = partition
        self._shares = shares.divide(partition, self._crew.size, self._margin)
        held, owned = [s.held for s in self._shares], [s.owned for s in self._shares]
        self._routes = shares.routes(self._shares, held, owned)

    def _repartition(self, partition: Partition) -> None:
        if self._crew.is_local:
            growth = partition.longest_window - self.partition.longest_window
            needed = self._crew.size * memory.window_bytes(self._sizes, self.solver, growth)
            memory.require(needed, f"Windows of {partition.longest_window} stages")
        before = self._shares
        self._divide(partition)
        routes = shares.routes(before, [s.held for s in self._shares], [s.held for s in before])
        sent = self._crew.ask("read", [(_stages(r),) for r in routes]) if any(routes) else routes
        self._assign(_delivered(routes, sent))

    def _assign(self, missing: list[list[Any]]) -> None:
        windows = np.array(self.partition.windows())
        pairs = zip(self._shares, missing, strict=True)
        self._crew.call("assign", [(windows[s.windows], s.held, rows) for s, rows in pairs])


def _stages(routes: list[Route]) -> list[range]:
    return [route.stages for route in routes]


def _delivered(routes: list[list[Route]], sent: list[list[Any]]) -> list[list[Any]]:
    """What each owner sent, sorted by its receiver."""
    incoming: list[list[Any]] = [[] for _ in routes]
    for outgoing, parcels in zip(routes, sent, strict=True):
        for route, parcel in zip(outgoing, parcels, strict=True):
            incoming[route.receiver].append(parcel)
    return incoming
