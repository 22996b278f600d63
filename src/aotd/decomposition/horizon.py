"""The driver's side of a pass. It routes slices between workers, and sums their scalars.

Sums run over windows in their order, so no result depends on the number of workers.
"""

import functools
from typing import Any, Generic, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition import memory, ownership, spectral
from aotd.decomposition.activity import Activity
from aotd.decomposition.coupler import Coupler, Report
from aotd.decomposition.iterate import Iterate
from aotd.decomposition.newton import Newton
from aotd.decomposition.ownership import Route
from aotd.decomposition.reductions import (
    Direction,
    Leftovers,
    Lengths,
    Measured,
    Ray,
    total,
)
from aotd.decomposition.segment import Origin
from aotd.decomposition.shard import Order, Shard
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.local import LocalSolver
from aotd.local.curvature import Curvature
from aotd.parallel.host import Method
from aotd.parallel.pool import Pool
from aotd.status import Ending, Status

GATHER_BYTES = 2**23


class Solves(NamedTuple):
    direction: Direction | None  # None if a local solve failed
    iterations: int
    flops: int


class Horizon(Generic[Measured]):
    """`point` holds the iterate's sums, as they were last measured."""

    def __init__(
        self,
        pool: Pool,
        iterate: Iterate,
        solver: LocalSolver,
        origin: Origin,
        partition: Partition,
        margin: int = 0,
    ) -> None:
        self._pool, self._iterate, self.solver, self._margin = pool, iterate, solver, margin
        self.equations = (partition.horizon + 1) * iterate.sizes.states
        self._overlapped_seconds, self._was_coupled = 0.0, False
        self._tried: list[Any] = []  # each core's sums, at the latest step
        self._activity = Activity(partition)
        self._cuts = ownership.equal_counts(len(partition), pool.size)
        self._divide(partition)
        self.coupler = Coupler(pool, iterate, [own.windows for own in self._workers])
        shard = functools.partial(Shard, iterate, solver)
        pool.start([functools.partial(shard, origin.part(own.held)) for own in self._workers])
        self._assign([[] for _ in self._workers])

    @property
    def parallel_seconds(self) -> float:
        """T∥: all the workers' time, but of each pass's local solves only the longest."""
        return self._pool.busy_seconds - self._overlapped_seconds

    def measure(self) -> Measured:
        """The iterate's sums."""
        point = self.evaluate(0.0)
        assert point
        self._activity.note(self._tried)
        self.point: Measured = point
        return point

    def evaluate(self, primal: float, dual: float = 0.0) -> Measured | None:
        """The sums after a step of these lengths, or None if the model gave up."""
        answers = self._pool.ask(Shard.evaluate, self._for_all(Lengths(primal, dual)))
        if None in answers:
            return None
        self._tried = [sums for answer in answers for sums in answer]
        self._trial: Measured = total(self._tried)
        return self._trial

    def advance(self, lengths: Lengths) -> None:
        """To the step that was evaluated last."""
        self._pool.tell(Shard.advance, self._for_all(lengths))
        self._activity.note(self._tried)
        self.point = self._trial

    def change(self, method: Method, *arguments: Any) -> None:
        """Call a method of every worker's iterate."""
        self._pool.tell(Shard.change, self._for_all(method, *arguments))

    def pose(self, kind: type[Newton]) -> None:
        """Choose the system that the next passes solve."""
        self._pool.tell(Shard.pose, self._for_all(kind))

    def revert(self) -> None:
        """Back to the direction before any correction."""
        self._pool.tell(Shard.revert, self._for_all())

    def require_finite(self) -> None:
        if not self.point.is_finite:
            self._pool.ask(Shard.check_finite, self._for_all())
            raise Ending(Status.NOT_FINITE, "The cost or the residual overflows at the guess.")

    def leftovers(self) -> Leftovers:
        return self._total(Shard.leftovers)

    def ray(self, is_outward: bool) -> Ray:
        return self._total(Shard.ray, is_outward)

    def matrix_norm(self, curvature: Curvature) -> float:
        answers = self._pool.ask(Shard.power_steps, self._for_all(curvature))
        return spectral.estimate(np.array([logs for answer in answers for logs in answer]))

    def escapes(self, damping: float) -> list[tuple[int, Floats]]:
        """Directions of negative curvature, from the windows that are not known to be convex."""
        doubtful = self._activity.doubtful()
        if not any(doubtful):
            return []
        if self.partition.is_coupled:
            return self.coupler.negative_curvature(damping)
        answers = self._pool.ask(
            Shard.escapes, [(doubtful[s.windows], damping) for s in self._workers]
        )
        return [found for answer in answers for found in answer]

    def solve_windows(
        self,
        partition: Partition,
        tolerances: Floats,
        curvature: Curvature,
        is_warm: bool,
        negligible: float = 0.0,
    ) -> Solves:
        """One pass: solve the windows, and compose the cores.

        Windows whose residuals make up no more than `negligible` together are left at rest.
        """
        if partition is not self.partition:
            self._repartition(partition)
        resting = self._activity.resting(negligible)
        self._activity.note_pass(resting, is_exact=not any(curvature))
        if partition.is_coupled:
            is_repeated, self._was_coupled = is_warm and self._was_coupled, True
            return self._composed(self.coupler.solve(curvature, self._wanted), is_repeated)
        orders = [
            (Order(tolerances[own], resting[own], curvature, is_warm), wanted)
            for (own, _, _), wanted in zip(self._workers, self._wanted, strict=True)
        ]
        return self._composed(self._pool.call(Shard.solve, orders))

    def correct_windows(self, length: float) -> Solves:
        """A pass with the latest one's matrices, which corrects a step of this length."""
        if self.partition.is_coupled:
            return self._composed(self.coupler.correct(length, self._wanted))
        orders = [(length, wanted) for wanted in self._wanted]
        return self._composed(self._pool.call(Shard.correct, orders))

    def gather(self) -> tuple[Guess, Floats]:
        """The iterate in the user's units, and its duals in the solver's."""
        iterate, count = self._iterate, self.partition.horizon + 1
        columns = iterate.sizes.multiplier, iterate.sizes.state, iterate.sizes.control
        arrays = [np.empty((count, part.stop - part.start)) for part in columns]
        duals, units = np.empty((count, iterate.dual_width)), iterate.model.units
        chunk = max(GATHER_BYTES // (8 * (iterate.sizes.width + iterate.dual_width)), 1)
        for offset in range(0, max(len(own.owned) for own in self._workers), chunk):
            parts = [own.owned[offset : offset + chunk] for own in self._workers]
            answers = self._pool.ask(Shard.read_iterate, [(part,) for part in parts])
            for part, (point, own_duals) in zip(parts, answers, strict=True):
                rows = slice(part.start, part.start + len(part))
                point, duals[rows] = point if units.is_users else point * units.point, own_duals
                for array, column in zip(arrays, columns, strict=True):
                    array[rows] = point[:, column]
        return Guess(arrays[0], arrays[1], arrays[2][:-1]), duals

    def _composed(self, answers: list[Report], is_repeated: bool = False) -> Solves:
        efforts = [effort for own, _ in answers for effort in own]
        # Workers may stop at their own first failure, so the count ends at the first of all.
        failure = next((i for i, effort in enumerate(efforts) if not effort.solved), None)
        counted = efforts if failure is None else efforts[: failure + 1]
        seconds = [effort.solver_seconds for effort in efforts]
        self._overlapped_seconds += sum(seconds) - max(seconds)
        direction = None
        if failure is None:
            incoming = _delivered(self._routes, [patches for _, patches in answers])
            tables = self._pool.call(Shard.compose, [(patches,) for patches in incoming])
            cores = [sums for table in tables for sums in table]
            direction = Direction(cores, total(cores), is_repeated)
        return Solves(direction, sum(e.iterations for e in counted), sum(e.flops for e in counted))

    def _for_all(self, *arguments: Any) -> list[tuple[Any, ...]]:
        return [arguments] * len(self._workers)

    def _total(self, question: Method, *arguments: Any) -> Any:
        answers = self._pool.ask(question, self._for_all(*arguments))
        return total([sums for answer in answers for sums in answer])

    def _divide(self, partition: Partition) -> None:
        self.partition = partition
        self._workers = ownership.divide(partition, self._cuts, self._margin)
        held, owned = [s.held for s in self._workers], [s.owned for s in self._workers]
        self._routes = ownership.routes(self._workers, held, owned)
        self._wanted = list(map(_stages, self._routes))

    def _repartition(self, partition: Partition) -> None:
        if self._pool.is_local:
            growth = partition.longest_window - self.partition.longest_window
            needed = self._pool.size * memory.window_bytes(self._iterate.sizes, self.solver, growth)
            memory.require(needed, f"Windows of {partition.longest_window} stages")
        before = self._workers
        self._activity.repartition(partition)
        if not self.solver.is_exact:
            self._share_out(ownership.equal_work(self._cuts, self.partition, partition))
        self._divide(partition)
        routes = ownership.routes(before, [s.held for s in self._workers], [s.held for s in before])
        sent = (
            self._pool.ask(Shard.read, [(_stages(r),) for r in routes]) if any(routes) else routes
        )
        self._assign(_delivered(routes, sent))

    def _share_out(self, cuts: list[int]) -> None:
        """The windows that change their owner take their random streams along."""
        if cuts != self._cuts:
            self._cuts, kept = cuts, list(map(range, cuts, cuts[1:]))
            released = self._pool.call(Shard.release, [(own,) for own in kept])
            streams = {number: stream for each in released for number, stream in each.items()}
            theirs = [({n: s for n, s in streams.items() if n in own},) for own in kept]
            self._pool.tell(Shard.adopt, theirs)

    def _assign(self, missing: list[list[Any]]) -> None:
        windows = np.array(self.partition.windows())
        pairs = zip(self._workers, missing, strict=True)
        self._pool.tell(Shard.assign, [(windows[s.windows], s.held, rows) for s, rows in pairs])


def _stages(routes: list[Route]) -> list[range]:
    return [route.stages for route in routes]


def _delivered(routes: list[list[Route]], sent: list[list[Any]]) -> list[list[Any]]:
    """What each owner sent, sorted by its receiver."""
    incoming: list[list[Any]] = [[] for _ in routes]
    for outgoing, parcels in zip(routes, sent, strict=True):
        for route, parcel in zip(outgoing, parcels, strict=True):
            incoming[route.receiver].append(parcel)
    return incoming
