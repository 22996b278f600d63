"""The whole horizon, spread over workers. It routes slices between them, and sums their scalars.

Sums run over windows in their order, so no result depends on the number of workers.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition import memory, spectral
from aotd.decomposition.seams import CoreSums
from aotd.decomposition.shard import Effort, Rows, Shard
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.local.curvature import Curvature
from aotd.method.merit import Point, Slopes
from aotd.model.prepared import Model
from aotd.options import Options
from aotd.parallel.crew import Crew
from aotd.problem import Problem, parameter_rows

GATHER_BYTES = 2**23


class Direction(NamedTuple):
    """The composed direction, in scalars; its entries stay with the workers."""

    core_residuals: Floats  # ‖r_i‖
    mismatches: Floats  # the part of the residual that each seam causes
    slopes: Slopes
    length: float

    @property
    def residual(self) -> float:
        return float(np.sqrt(np.sum(self.core_residuals**2)))


class Outcome(NamedTuple):
    direction: Direction | None  # None if a local solve failed
    iterations: int
    flops: int


class _Share(NamedTuple):
    """One worker's windows, the stages that it owns, and those that it needs a copy of."""

    windows: slice
    owned: range
    held: range


class Horizon:
    def __init__(
        self,
        crew: Crew,
        problem: Problem,
        model: Model,
        options: Options,
        guess: Guess,
        partition: Partition,
    ) -> None:
        self._crew, self._sizes, self._options = crew, model.sizes, options
        self._parameters = parameter_rows(problem)
        self.partition = partition
        self._shares = self._divide(partition)
        self._overlapped_seconds = 0.0
        shard = functools.partial(Shard, model, options, problem.x0, problem.horizon)
        crew.start(
            [
                functools.partial(shard, held, guess.part(held.start, held.stop), self._p(held))
                for _, _, held in self._shares
            ]
        )
        self._assign([[] for _ in self._shares])

    @property
    def parallel_seconds(self) -> float:
        """T∥: all the workers' time, but of each pass's local solves only the longest."""
        return self._crew.busy_seconds - self._overlapped_seconds

    def evaluate(self, length: float) -> Point:
        return Point(*np.vstack(self._ask_all("evaluate", length)).sum(axis=0).tolist())

    def advance(self, length: float) -> None:
        self._crew.call("advance", [(length,)] * len(self._shares))

    def forget_multipliers(self) -> Point:
        self._crew.call("forget_multipliers", [()] * len(self._shares))
        return self.evaluate(0.0)

    def check_finite(self) -> None:
        self._ask_all("check_finite")

    def matrix_norm(self, curvature: Curvature) -> float:
        return spectral.estimate(np.vstack(self._ask_all("power_steps", curvature)))

    def solve_windows(
        self, partition: Partition, tolerances: Floats, curvature: Curvature, is_warm: bool
    ) -> Outcome:
        """One pass: solve every window, and compose the cores."""
        if partition is not self.partition:
            self._repartition(partition)
        routes = self._routes([_outside(share.held, share.owned) for share in self._shares])
        answers = self._crew.call(
            "solve",
            [
                (tolerances[share.windows], curvature, is_warm, [stages for _, stages in outgoing])
                for share, outgoing in zip(self._shares, routes, strict=True)
            ],
        )
        efforts = [Effort(*row) for table, _ in answers for row in table.tolist()]
        # Workers may stop at their own first failure, so the count ends at the first of all.
        failure = next((i for i, effort in enumerate(efforts) if not effort.solved), None)
        counted = efforts if failure is None else efforts[: failure + 1]
        seconds = [effort.solver_seconds for effort in efforts]
        self._overlapped_seconds += sum(seconds) - max(seconds)
        direction = (
            self._compose(routes, [rows for _, rows in answers]) if failure is None else None
        )
        iterations, flops = (int(sum(effort[field] for effort in counted)) for field in (0, 1))
        return Outcome(direction, iterations, flops)

    def gather(self) -> Guess:
        sizes, stages = self._sizes, self.partition.horizon
        columns = sizes.multiplier, sizes.state, sizes.control
        arrays = [np.empty((stages + 1, part.stop - part.start)) for part in columns]
        chunk = max(GATHER_BYTES // (8 * sizes.width), 1)
        for offset in range(0, max(len(share.owned) for share in self._shares), chunk):
            parts = [share.owned[offset : offset + chunk] for share in self._shares]
            answers = self._crew.ask("read", [("point", [part] if part else []) for part in parts])
            for part, answer in zip(parts, answers, strict=True):
                for array, column in zip(arrays, columns, strict=True) if part else ():
                    array[part.start : part.stop] = answer[0][:, column]
        return Guess(arrays[0], arrays[1], arrays[2][:-1])

    def _ask_all(self, method: str, *arguments: Any) -> list[Any]:
        return self._crew.ask(method, [arguments] * len(self._shares))

    def _p(self, stages: range) -> Floats:
        return self._parameters[stages.start : stages.stop]

    def _divide(self, partition: Partition) -> list[_Share]:
        count, workers, last = len(partition), self._crew.size, partition.horizon
        margin = spectral.MARGIN if self._options.adaptation == "paper" else 0
        knots, starts, ends = partition.knots.tolist(), partition.starts, partition.ends
        shares = []
        for worker in range(workers):
            first, stop = (-(-count * edge // workers) for edge in (worker, worker + 1))
            owned = held = range(0)
            if first < stop:
                owned = range(knots[first], knots[stop] + (stop == count))
                start = min(int(starts[first:stop].min()), knots[first] - margin)
                end = max(int(ends[first:stop].max()), knots[stop] + margin)
                held = range(max(start, 0), min(end + 1, last) + 1)
            shares.append(_Share(slice(first, stop), owned, held))
        return shares

    def _routes(self, needs: list[list[range]]) -> list[list[tuple[int, range]]]:
        """For each owner, who needs which of its stages."""
        return [
            [
                (receiver, common)
                for receiver, parts in enumerate(needs)
                for part in parts
                if (common := range(max(part.start, owned.start), min(part.stop, owned.stop)))
            ]
            for _, owned, _ in self._shares
        ]

    def _compose(
        self, routes: list[list[tuple[int, range]]], sent: list[list[Floats]]
    ) -> Direction:
        incoming: list[list[tuple[int, Floats]]] = [[] for _ in self._shares]
        for outgoing, slices in zip(routes, sent, strict=True):
            for (receiver, stages), rows in zip(outgoing, slices, strict=True):
                incoming[receiver].append((stages.start, rows))
        table = np.vstack(self._crew.call("compose", [(rows,) for rows in incoming]))
        sums, totals = CoreSums(*table.T), CoreSums(*table.sum(axis=0).tolist())
        return Direction(
            core_residuals=np.sqrt(sums.residual + np.roll(sums.outflow, 1)),
            mismatches=np.sqrt(table[:-1, CoreSums._fields.index("mismatch")]),
            slopes=Slopes(
                totals.lagrangian_slope, totals.feasibility_slope, totals.stationarity_slope
            ),
            length=totals.length**0.5,
        )

    def _repartition(self, partition: Partition) -> None:
        if self._crew.is_local:
            growth = partition.longest_window - self.partition.longest_window
            needed = self._crew.size * memory.window_bytes(self._sizes, self._options, growth)
            memory.require(needed, f"Windows of {partition.longest_window} stages")
        shares = self._divide(partition)
        pairs = zip(shares, self._shares, strict=True)
        routes = self._routes([_outside(new.held, old.held) for new, old in pairs])
        missing: list[list[Rows]] = [[] for _ in shares]
        if any(routes):
            wanted = [[stages for _, stages in outgoing] for outgoing in routes]
            points, directions = (
                self._crew.ask("read", [(field, parts) for parts in wanted])
                for field in ("point", "direction")
            )
            for owner in zip(routes, points, directions, strict=True):
                for (receiver, stages), point, direction in zip(*owner, strict=True):
                    missing[receiver].append(Rows(stages.start, point, direction, self._p(stages)))
        self.partition, self._shares = partition, shares
        self._assign(missing)

    def _assign(self, missing: list[list[Rows]]) -> None:
        windows = np.array(self.partition.windows())
        pairs = zip(self._shares, missing, strict=True)
        self._crew.call("assign", [(windows[s.windows], s.held, rows) for s, rows in pairs])


def _outside(stages: range, known: range) -> list[range]:
    before = range(stages.start, min(stages.stop, known.start))
    after = range(max(stages.start, known.stop), stages.stop)
    return [part for part in (before, after) if part]
