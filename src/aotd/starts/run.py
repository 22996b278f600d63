"""One run of a loop from one start. A solve may make several, and they share its history."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from aotd.barrier.barrier import Barrier
from aotd.barrier.culprit import culprit
from aotd.barrier.filter import Filter
from aotd.barrier.optimality import Optimality
from aotd.barrier.restoration import Restoration
from aotd.base.arrays import Floats
from aotd.decomposition.horizon import Horizon
from aotd.decomposition.overlaps import Overlaps
from aotd.decomposition.passes import Passes
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.history import Work
from aotd.local import LocalSolver, local_solver
from aotd.model.prepared import Model, prepare
from aotd.model.units import Units
from aotd.options import Options, is_papers
from aotd.parallel.pool import Pool
from aotd.problem import Problem, given_functions, parameter_rows
from aotd.progress import advice, verdict
from aotd.progress.monitor import Monitor
from aotd.progress.verdict import Judge
from aotd.scaling.choice import cost_size_at
from aotd.sqp.adaptation import adaptive_parameters
from aotd.sqp.regularisation import Regularisation
from aotd.sqp.sqp import Sqp
from aotd.stages.bounds import BoundTable
from aotd.stages.interior import Interior
from aotd.stages.iterate import Interface, Iterate
from aotd.stages.segment import Origin
from aotd.stages.sums import Measured
from aotd.starts.outcome import Formulation, Outcome, Start
from aotd.starts.presolve import Presolve
from aotd.status import Ending, Status

FLAT_CURVATURE = 1e-6  # in the solver's units; a saddle must be steeper than this
TINY = 2.0**-7  # of the unit of cost
MISFIT = (
    "The point passes only because the cost is tiny there, and is no solution in units that fit it."
)

Save = Callable[[Guess, Floats, dict[str, Any]], None]  # an iterate, its duals, the loop's state


@dataclass
class Runner:
    problem: Problem
    options: Options
    partition: Partition
    new_pool: Callable[[], Pool]
    monitor: Monitor
    work: Work
    presolve: Presolve
    may_unroll: bool

    @functools.cached_property
    def has_second_opinions(self) -> bool:
        return self.options.second_opinions and not is_papers(self.options)

    def formulation(self, units: Units | None, has_barrier: bool) -> Formulation:
        """Without `units`, in the user's."""
        given = given_functions(self.problem)._replace(is_constrained=has_barrier)
        model = prepare(given, self.options.compile_model)
        return self.formulated(model.in_units(units or model.units), has_barrier)

    def formulated(self, model: Model, has_barrier: bool) -> Formulation:
        left_out = self.presolve.settled, self.presolve.pinned
        bounds = BoundTable.of(self.problem, model.units, *left_out) if has_barrier else None
        return Formulation(model, bounds)

    def iterate(self, formulation: Formulation) -> Iterate:
        problem, options, (model, bounds) = self.problem, self.options, formulation
        interface = Interface(options.interface_penalty, options.interface_gradient == "truncated")
        shared = model, problem.x0 / model.units.primal[: problem.n_x], problem.horizon, interface
        free = np.array(problem.free_x0, int)
        found = Interior(*shared, free, bounds, options.tolerance) if bounds else Iterate(*shared)
        found.may_unroll = self.may_unroll
        return found

    def papers_solver(self) -> LocalSolver | None:
        return local_solver(self.options) if is_papers(self.options) else None

    def run(self, start: Start, save: Save | None) -> Outcome:
        monitor, work = self.monitor, self.work
        monitor.cost_unit = start.formulation.model.units.cost
        overlaps = Overlaps(self.options, self.partition, local_solver(self.options).is_exact)
        if start.saved:
            overlaps.restore(start.saved)
        with self.new_pool() as pool:
            pool.deadline, work.workers = monitor.deadline, pool.size
            loop = (self._barrier if start.formulation.bounds else self._sqp)(start, overlaps, pool)
            if start.saved:
                loop.restore(start.saved)
                loop.horizon.coupled.restore(start.saved)

            def state() -> dict[str, Any]:
                return overlaps.state() | loop.state() | loop.horizon.coupled.state()

            monitor.save = (lambda: save(*loop.horizon.gather(), state())) if save else None
            try:
                ending = loop.run(is_resumed=start.saved is not None)
            finally:
                monitor.save = None
            work.parallel_seconds += loop.horizon.parallel_seconds
            work.bytes_moved += pool.bytes_moved
            work.windows = len(loop.horizon.partition)
            work.exact_coupling = loop.horizon.partition.is_coupled
            iterate, duals = loop.horizon.gather()
            ending = self._explained(ending, loop, start.formulation, duals)
            fitting = self._fitting_units(ending, loop, start.formulation, iterate)
            ending = (
                Ending(Status.STALLED, MISFIT, "Multiply the cost by a constant.")
                if fitting
                else ending
            )
            descent = self._descent(ending, loop, start.formulation.model.units)
        end = ending, monitor.history[-1], iterate, duals, state(), descent, loop.passes.finish()
        return Outcome(start.name, start.formulation, *end, fitting)

    def _sqp(self, start: Start, overlaps: Overlaps, pool: Pool) -> Sqp:
        adaptive = adaptive_parameters(self.options, overlaps)
        regularisation = Regularisation(self.options.hessian == "shift")
        horizon = self._horizon(start, overlaps, pool, adaptive.margin)
        passes, judge = self._around(horizon, overlaps)
        return Sqp(horizon, adaptive, regularisation, passes, self.monitor, judge)

    def _barrier(self, start: Start, overlaps: Overlaps, pool: Pool) -> Barrier:
        horizon, monitor = self._horizon(start, overlaps, pool), self.monitor
        passes, judge = self._around(horizon, overlaps)
        is_warm = start.duals is not None
        origin = (
            Filter(ceiling=start.ceiling),
            is_warm,
            not (is_warm or start.guess.multipliers.any()),
            start.barrier,
            start.formulation.model.units.gradient[self.problem.n_x :].max(),
        )
        optimality = Optimality(horizon, passes, monitor, judge, *origin)
        restoration = Restoration(horizon, passes, monitor.tolerance, optimality.welcomes)
        return Barrier(horizon, optimality, restoration, passes, monitor, judge)

    def _horizon(
        self, start: Start, overlaps: Overlaps, pool: Pool, margin: int = 0
    ) -> Horizon[Any]:
        problem, bounds = self.problem, start.formulation.bounds
        table = bounds.table if bounds and not bounds.is_uniform else None
        arrays = start.guess, parameter_rows(problem), start.duals, table
        origin, iterate = Origin(0, problem.horizon + 1, *arrays), self.iterate(start.formulation)
        return Horizon(pool, iterate, self.papers_solver(), origin, overlaps.partition, margin)

    def _around(
        self, horizon: Horizon[Measured], overlaps: Overlaps
    ) -> tuple[Passes[Measured], Judge[Measured]]:
        monitor, options = self.monitor, self.options
        return (
            Passes(horizon, overlaps, monitor.check_time, options.max_passes, self.work),
            Judge(horizon, monitor, is_papers(options), self.presolve.violation),
        )

    def _explained(
        self, ending: Ending, loop: Sqp | Barrier, formulation: Formulation, duals: Floats
    ) -> Ending:
        model, bounds = formulation
        if bounds and ending.status is Status.INFEASIBLE:
            if loop.judge.certificate().violation == 0:
                return verdict.unproven_infeasibility("it is only rounding error")
            seen = culprit(self.problem, bounds, duals)
            ending = Ending(Status.INFEASIBLE, seen) if seen else Ending(Status.LINE_SEARCH_FAILED)
        if ending.status in (Status.STALLED, Status.LINE_SEARCH_FAILED):
            evidence = ending.status, loop.judge.certificate(), model.functions, self.options
            ending.seen, ending.remedy = advice.diagnosis(*evidence)
        return ending

    def _fitting_units(
        self, ending: Ending, loop: Sqp | Barrier, formulation: Formulation, answer: Guess
    ) -> Units | None:
        """Those in which to go on, if the cost is so small here that any point would pass."""
        units, options = formulation.model.units, self.options
        if ending.status is not Status.CONVERGED or not options.scale or is_papers(options):
            return None
        if (
            max(answer.multipliers.max(), -answer.multipliers.min()) * units.primal.min()
            > TINY * units.cost
        ):
            return None
        model, bounds = self.formulation(None, formulation.bounds is not None)
        size = cost_size_at(self.problem, model, answer, bounds, units)
        if not 0 < size < TINY * units.cost:
            return None
        _, stationarity, product = loop.judge.certificate()
        if max(stationarity * units.primal.max(), product) <= options.tolerance * size / TINY:
            return None
        return Units.of(units.primal, units.rows, 2.0 ** round(math.log2(size)), self.problem.n_x)

    def _descent(self, ending: Ending, loop: Sqp | Barrier, units: Units) -> Floats | None:
        """Out of a saddle of the cost, or of the violation."""
        flat, nx = FLAT_CURVATURE, self.problem.n_x
        if isinstance(loop, Barrier) and ending.status is Status.INFEASIBLE:
            flat *= loop.horizon.point.max_infeasibility
        elif not (ending.status is Status.CONVERGED and self.has_second_opinions):
            return None
        elif isinstance(loop, Barrier):
            loop.optimality.lower_mu_for_saddle_test()
        if not (escapes := loop.horizon.escapes(flat)):
            return None
        descent = np.zeros((self.problem.horizon + 1, len(units.primal)))
        for first, step in escapes:
            descent[first : first + len(step)] += step[:, nx:] / np.abs(step[:, nx:]).max()
        return descent * units.primal
