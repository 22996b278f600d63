"""The driver's side of a pass. It sums the workers' scalars.

Sums run over windows in their order, so no result depends on the number of workers.
"""

import functools
from typing import Any, Generic, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition import memory, rehearsal, spectral
from aotd.decomposition.activity import Activity
from aotd.decomposition.coupled import Coupled
from aotd.decomposition.overlapping import Descents, Order, Overlapping
from aotd.decomposition.papers import OneByOne
from aotd.decomposition.shard import Report, Shard, combined
from aotd.decomposition.team import Team
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.local import LocalSolver
from aotd.local.curvature import Curvature
from aotd.parallel.host import Method
from aotd.parallel.pool import Pool
from aotd.stages import evidence
from aotd.stages.iterate import Iterate
from aotd.stages.segment import Origin
from aotd.stages.sums import Leftovers, Lengths, Measured, Ray, total
from aotd.status import Ending, Status
from aotd.systems.direction import CoreSums, Direction
from aotd.systems.newton import Newton

GATHER_BYTES = 2**23
REFINEMENTS = 2
SEAM_SHARE = 1e-2  # of the KKT residual, that rounding error at the seams may leave


class Solves(NamedTuple):
    direction: Direction | None  # None if a local solve failed
    iterations: int
    flops: int


class Horizon(Generic[Measured]):
    """`point` holds the iterate's sums, as they were last measured.

    The paper's methods bring a `solver` for their windows. `margin` is how many stages beyond its
    cores a worker must hold.
    """

    def __init__(
        self,
        pool: Pool,
        iterate: Iterate,
        solver: LocalSolver | None,
        origin: Origin,
        partition: Partition,
        margin: int = 0,
    ) -> None:
        self._iterate, self._solver, self.partition = iterate, solver, partition
        self.equations = (partition.horizon + 1) * iterate.sizes.states
        self.failure = solver.failure if solver else Status.SINGULAR  # if no Hessian helps
        self._overlapped_seconds = 0.0
        self._activity = Activity(partition, iterate.sums)
        build = functools.partial(rehearsal.ready_shard, iterate, solver, pool.size * pool.is_local)
        self._team = team = Team(pool, partition, margin, build, origin)
        self._overlapping = OneByOne(team) if solver else Overlapping(team)
        self.coupled = Coupled(team, iterate)

    @property
    def parallel_seconds(self) -> float:
        """T∥: all the workers' time, but of each pass's local solves only the longest."""
        return self._team.pool.busy_seconds - self._overlapped_seconds

    def measure(self) -> Measured:
        """The iterate's sums."""
        point = self.evaluate(0.0)
        assert point
        self._activity.table = self._tried
        self.point: Measured = point
        return point

    def evaluate(self, primal: float, dual: float = 0.0) -> Measured | None:
        """The sums after a step of these lengths, or None if the model gave up."""
        tables = self._team.ask(Shard.evaluate, Lengths(primal, dual))
        if any(table is None for table in tables):
            return None
        self._tried = _stacked(tables)
        self._trial: Measured = total(self._iterate.sums, self._tried)
        return self._trial

    def advance(self, lengths: Lengths) -> None:
        """To the step that was evaluated last."""
        self._team.tell(Shard.advance, lengths)
        self._activity.table = self._tried
        self.point = self._trial

    def change(self, method: Method, *arguments: Any) -> None:
        """Call a method of every worker's iterate."""
        self._team.tell(Shard.change, method, *arguments)

    def pose(self, kind: type[Newton]) -> None:
        """Choose the system that the next passes solve."""
        self._team.tell(Shard.pose, kind)

    def revert(self) -> None:
        """Back to the direction before any correction."""
        self._team.tell(Shard.revert)

    def require_finite(self) -> None:
        if not self.point.is_finite:
            self._examined(evidence.check_finite)
            raise Ending(Status.NOT_FINITE, "The cost or the residual overflows at the guess.")

    def leftovers(self) -> Leftovers:
        return total(Leftovers, self._examined(evidence.leftovers))

    def ray(self, is_outward: bool) -> Ray:
        return total(Ray, self._examined(evidence.ray, is_outward))

    def matrix_norm(self, curvature: Curvature) -> float:
        answers = self._team.ask(spectral.power_steps, curvature)
        return spectral.estimate(np.array([logs for answer in answers for logs in answer]))

    def escapes(self, damping: float) -> Descents:
        """Directions of negative curvature, from the windows that are not known to be convex."""
        is_convex = self._activity.is_convex
        return [] if all(is_convex) else self._pass.negative_curvature(damping, is_convex)

    def solve_windows(
        self,
        partition: Partition,
        tolerances: Floats,
        curvature: Curvature,
        is_warm: bool,
        negligible: float = 0.0,
    ) -> Solves:
        """One pass: solve the windows, compose the cores, and refine the equalities.

        Windows whose residuals make up no more than `negligible` together are left at rest.
        """
        if partition is not self.partition:
            self._repartition(partition)
        resting = self._activity.resting(negligible)
        self._activity.note_pass(resting, is_exact=not any(curvature))
        order = Order(curvature, resting, tolerances, is_warm)
        direction, iterations, flops = self._composed(self._pass.solve(order))
        for _ in range(REFINEMENTS):
            if not (direction and direction.needs_refinement(self._iterate.tolerance)):
                break
            direction, more, charge = self._composed(self._pass.correct(0.0))
            iterations, flops = iterations + more, flops + charge
        return Solves(direction, iterations, flops)

    def correct_windows(self, length: float) -> Solves:
        """A pass with the latest one's matrices, which corrects a step of this length."""
        return self._composed(self._pass.correct(length))

    def gather(self) -> tuple[Guess, Floats]:
        """The iterate in the user's units, and its duals in the solver's."""
        iterate, count, workers = self._iterate, self.partition.horizon + 1, self._team.workers
        columns = iterate.sizes.multiplier, iterate.sizes.state, iterate.sizes.control
        arrays = [np.empty((count, part.stop - part.start)) for part in columns]
        duals, units = np.empty((count, iterate.dual_width)), iterate.model.units
        chunk = max(GATHER_BYTES // (8 * (iterate.sizes.width + iterate.dual_width)), 1)
        for offset in range(0, max(len(own.owned) for own in workers), chunk):
            parts = [own.owned[offset : offset + chunk] for own in workers]
            answers = self._team.pool.ask(Shard.read_iterate, [(part,) for part in parts])
            for part, (point, own_duals) in zip(parts, answers, strict=True):
                rows = slice(part.start, part.start + len(part))
                point, duals[rows] = point if units.is_users else point * units.point, own_duals
                for array, column in zip(arrays, columns, strict=True):
                    array[rows] = point[:, column]
        return Guess(arrays[0], arrays[1], arrays[2][:-1]), duals

    @property
    def _pass(self) -> Overlapping | Coupled:
        return self.coupled if self.partition.is_coupled else self._overlapping

    def _composed(self, reports: list[Report]) -> Solves:
        """Barrier weights spoil the seams' recursion, which is then refined while that pays."""
        direction, iterations, flops = self._joined(reports)
        for _ in range(REFINEMENTS if self.partition.is_coupled else 0):
            if not (direction and direction.residual > SEAM_SHARE * self.point.kkt_residual):
                break
            direction, _, charge = self._joined(self.coupled.mend())
            flops += charge
        return Solves(direction, iterations, flops)

    def _joined(self, reports: list[Report]) -> Solves:
        effort = combined([report.effort for report in reports])
        self._overlapped_seconds += effort.seconds - effort.longest_seconds
        if not effort.solved:
            return Solves(None, *effort[:2])
        cores = reports[0].sums
        if len(reports) > 1 or len(cores) > 1:
            cores = _stacked(self._team.compose([report.patches for report in reports]))
        return Solves(Direction(cores, total(CoreSums, cores)), *effort[:2])

    def _examined(self, question: Method, *arguments: Any) -> Floats:
        answers = self._team.ask(Shard.examine, question, *arguments)
        return np.array([sums for answer in answers for sums in answer])

    def _repartition(self, partition: Partition) -> None:
        if (pool := self._team.pool).is_local:
            growth = partition.longest_window - self.partition.longest_window
            needed = pool.size * memory.window_bytes(self._iterate.sizes, self._solver, growth)
            memory.require(needed, f"Windows of {partition.longest_window} stages")
        self._activity.repartition(partition)
        if isinstance(self._overlapping, OneByOne) and self._solver and not self._solver.is_exact:
            self._overlapping.share_out(partition)
        self._team.repartition(partition)
        self.partition = partition


def _stacked(tables: list[Floats]) -> Floats:
    return tables[0] if len(tables) == 1 else np.concatenate(tables)
