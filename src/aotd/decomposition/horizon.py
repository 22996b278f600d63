"""The driver's side of a pass. It routes slices between workers, and sums their scalars.

Sums run over windows in their order, so no result depends on the number of workers.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition import memory, shares, spectral
from aotd.decomposition.activity import Activity
from aotd.decomposition.iterate import Iterate
from aotd.decomposition.rows import Origin
from aotd.decomposition.shard import Order, Shard
from aotd.decomposition.shares import Route
from aotd.decomposition.sums import Direction, InteriorPoint, Leftovers, Lengths, Point, Ray, total
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.local import LocalSolver
from aotd.local.curvature import Curvature
from aotd.parallel.crew import Crew
from aotd.status import Ending, Status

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
        origin: Origin,
        partition: Partition,
        margin: int = 0,
    ) -> None:
        self._crew, self._iterate, self.solver, self._margin = crew, iterate, solver, margin
        self.equations = (partition.horizon + 1) * iterate.sizes.states
        self._overlapped_seconds = 0.0
        self._tried: list[Any] = []  # each core's sums, at the latest step
        self._activity = Activity(partition)
        self._divide(partition)
        shard = functools.partial(Shard, iterate, solver)
        crew.start([functools.partial(shard, origin.part(share.held)) for share in self._shares])
        self._assign([[] for _ in self._shares])

    @property
    def parallel_seconds(self) -> float:
        """T∥: all the workers' time, but of each pass's local solves only the longest."""
        return self._crew.busy_seconds - self._overlapped_seconds

    def evaluate(self, primal: float, dual: float = 0.0) -> Any:
        """The iterate's sums after a step of these lengths, or None if the model gave up."""
        answers = self._crew.ask("evaluate", [(Lengths(primal, dual),)] * len(self._shares))
        if None in answers:
            return None
        self._tried = [sums for answer in answers for sums in answer]
        if not primal:
            self._activity.note(self._tried)
        return total(self._tried)

    def advance(self, lengths: Lengths) -> None:
        """To the step that was evaluated last."""
        self._crew.tell("advance", [(lengths,)] * len(self._shares))
        self._activity.note(self._tried)

    def change(self, method: str, *arguments: Any) -> None:
        """Call a method of every worker's iterate."""
        self._crew.tell("change", [(method, *arguments)] * len(self._shares))

    def require_finite(self, guess: Point | InteriorPoint) -> None:
        if not guess.is_finite:
            self._crew.ask("check_finite", [()] * len(self._shares))
            raise Ending(Status.NOT_FINITE, "The cost or the residual overflows at the guess.")

    def leftovers(self) -> Leftovers:
        return self._total("leftovers")

    def ray(self, is_outward: bool) -> Ray:
        return self._total("ray", is_outward)

    def matrix_norm(self, curvature: Curvature) -> float:
        answers = self._crew.ask("power_steps", [(curvature,)] * len(self._shares))
        return spectral.estimate(np.array([logs for answer in answers for logs in answer]))

    def escapes(self, damping: float) -> list[tuple[int, Floats]]:
        """Directions of negative curvature, from the windows that are not known to be convex."""
        doubtful = self._activity.doubtful()
        if not any(doubtful):
            return []
        answers = self._crew.ask("escapes", [(doubtful[s.windows], damping) for s in self._shares])
        return [found for answer in answers for found in answer]

    def solve_windows(
        self,
        partition: Partition,
        tolerances: Floats,
        curvature: Curvature,
        is_warm: bool,
        negligible: float = 0.0,
    ) -> Outcome:
        """One pass: solve the windows, and compose the cores.

        Windows whose residuals make up no more than `negligible` together are left at rest.
        """
        if partition is not self.partition:
            self._repartition(partition)
        resting = self._activity.resting(negligible)
        self._activity.note_pass(resting, is_exact=not any(curvature))
        answers = self._crew.call(
            "solve",
            [
                (Order(tolerances[own], resting[own], curvature, is_warm, _stages(outgoing)),)
                for (own, _, _), outgoing in zip(self._shares, self._routes, strict=True)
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

    def gather(self) -> tuple[Guess, Floats]:
        """The iterate in the user's units, and its duals in the solver's."""
        iterate, count = self._iterate, self.partition.horizon + 1
        columns = iterate.sizes.multiplier, iterate.sizes.state, iterate.sizes.control
        arrays = [np.empty((count, part.stop - part.start)) for part in columns]
        duals, units = np.empty((count, iterate.dual_width)), iterate.model.units
        chunk = max(GATHER_BYTES // (8 * (iterate.sizes.width + iterate.dual_width)), 1)
        for offset in range(0, max(len(share.owned) for share in self._shares), chunk):
            parts = [share.owned[offset : offset + chunk] for share in self._shares]
            answers = self._crew.ask("read_iterate", [(part,) for part in parts])
            for part, (point, own_duals) in zip(parts, answers, strict=True):
                rows = slice(part.start, part.start + len(part))
                point, duals[rows] = point if units.is_users else point * units.point, own_duals
                for array, column in zip(arrays, columns, strict=True):
                    array[rows] = point[:, column]
        return Guess(arrays[0], arrays[1], arrays[2][:-1]), duals

    def _total(self, question: str, *arguments: Any) -> Any:
        answers = self._crew.ask(question, [arguments] * len(self._shares))
        return total([sums for answer in answers for sums in answer])

    def _divide(self, partition: Partition) -> None:
        self.partition = partition
        self._shares = shares.divide(partition, self._crew.size, self._margin)
        held, owned = [s.held for s in self._shares], [s.owned for s in self._shares]
        self._routes = shares.routes(self._shares, held, owned)

    def _repartition(self, partition: Partition) -> None:
        if self._crew.is_local:
            growth = partition.longest_window - self.partition.longest_window
            needed = self._crew.size * memory.window_bytes(self._iterate.sizes, self.solver, growth)
            memory.require(needed, f"Windows of {partition.longest_window} stages")
        before = self._shares
        self._activity.repartition(partition)
        self._divide(partition)
        routes = shares.routes(before, [s.held for s in self._shares], [s.held for s in before])
        sent = self._crew.ask("read", [(_stages(r),) for r in routes]) if any(routes) else routes
        self._assign(_delivered(routes, sent))

    def _assign(self, missing: list[list[Any]]) -> None:
        windows = np.array(self.partition.windows())
        pairs = zip(self._shares, missing, strict=True)
        self._crew.tell("assign", [(windows[s.windows], s.held, rows) for s, rows in pairs])


def _stages(routes: list[Route]) -> list[range]:
    return [route.stages for route in routes]


def _delivered(routes: list[list[Route]], sent: list[list[Any]]) -> list[list[Any]]:
    """What each owner sent, sorted by its receiver."""
    incoming: list[list[Any]] = [[] for _ in routes]
    for outgoing, parcels in zip(routes, sent, strict=True):
        for route, parcel in zip(outgoing, parcels, strict=True):
            incoming[route.receiver].append(parcel)
    return incoming
