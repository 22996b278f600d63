"""One run of a loop from one start. A solve may make several, and they share its history."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Sizes
from aotd.decomposition.horizon import Horizon
from aotd.decomposition.interior import Interior
from aotd.decomposition.iterate import Interface, Iterate
from aotd.decomposition.limits import Limits
from aotd.decomposition.rows import Origin
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.history import Iteration, Pass, Work
from aotd.local import local_solver
from aotd.method import advice, mayer, verdict
from aotd.method.adaptation import BarrierAdaptive, adaptive_parameters
from aotd.method.barrier import Barrier, Stuck
from aotd.method.checkpoint import Store
from aotd.method.first_stage import FirstStage
from aotd.method.monitor import Monitor
from aotd.method.passes import Passes
from aotd.method.regularisation import Inertia, Regularisation
from aotd.method.scaling import units_at
from aotd.method.sqp import Sqp
from aotd.model.diagnosis import is_from_model
from aotd.model.prepared import Model, prepare
from aotd.model.units import Units
from aotd.options import Options, is_papers
from aotd.parallel.crew import Crew
from aotd.problem import Problem, given_functions, parameter_rows
from aotd.status import Ending, Status

FLAT_CURVATURE = 1e-6  # in the solver's units; a saddle must be steeper than this


class Start(NamedTuple):
    guess: Guess
    duals: Floats | None = None  # With these, a constrained solve starts warm.
    saved: dict[str, Any] | None = None  # a checkpoint's state
    ceiling: float = math.inf  # on the barrier loop's infeasibility θ
    claim: Ending | None = None  # With this, the run takes no step, and only examines the claim.

    @classmethod
    def resuming(cls, state: dict[str, Any]) -> "Start":
        return cls(Guess._make(state[name] for name in Guess._fields), state.get("duals"), state)


class Result(NamedTuple):
    ending: Ending
    entry: Iteration
    iterate: Guess
    duals: Floats
    unfinished_passes: tuple[Pass, ...]
    escapes: list[tuple[int, Floats]]  # from a saddle: stages, and steps from them on
    state: dict[str, Any]  # from which the loop can go on as if it had not stopped
    units: Units  # of the duals, the escapes and the state
    limits: Limits | None
    guess: Guess  # that it started from

    @property
    def has_converged(self) -> bool:
        return self.ending.status is Status.CONVERGED


def escaped(saddle: Result, amplitude: float) -> Guess:
    """A point down the negative curvature, so many of the solver's units away."""
    multipliers, x, u = (part.copy() for part in saddle.iterate)
    sizes = Sizes(x.shape[1], u.shape[1])
    for first, step in saddle.escapes:
        step = step * (amplitude / np.abs(step[:, sizes.primal]).max()) * saddle.units.point
        x[first : first + len(step)] += step[:, sizes.state]
        u[first : first + len(step) - 1] += step[:-1, sizes.control]
    return Guess(multipliers, x, u)


@dataclass
class Attempts:
    problem: Problem
    model: Model  # in the solver's units
    options: Options
    partition: Partition
    hire: Callable[[], Crew]
    monitor: Monitor
    work: Work
    is_interior: bool  # whether the barrier loop runs, which it can without constraints too
    # Goes on from a result at which the barrier loop is stuck.
    rescue: Callable[["Attempts", Result, Store | None], Result] | None
    first_stage: FirstStage = FirstStage()
    is_elastic: bool = False  # whether this is a restoration's own problem

    def finish(self, result: Result, checkpoint: Store | None = None) -> Result:
        is_stuck = isinstance(result.ending, Stuck)
        return self.rescue(self, result, checkpoint) if is_stuck and self.rescue else result

    @functools.cached_property
    def limits(self) -> Limits | None:
        settled = self.first_stage.settled
        return Limits.of(self.problem, self.model.units, settled) if self.is_interior else None

    def in_users_units(self) -> "Attempts":
        given = given_functions(self.problem)._replace(is_constrained=self.is_interior)
        return replace(self, model=prepare(given, self.options.compile_model))

    def rescaled(self, iterate: Guess, is_answer: bool) -> "Attempts":
        """Units that were chosen at the guess may not suit this iterate."""
        users = self.in_users_units()
        units = units_at(self.problem, users.model, iterate, users.limits, is_answer)
        return replace(self, model=users.model.in_units(units)) if units else self

    def warm_start(self, result: Result) -> Start:
        """From a result in any units."""
        if not (self.limits and result.limits):
            return Start(result.iterate)
        ratio = result.units.cost / self.model.units.cost
        return Start(result.iterate, self.limits.converted(result.duals, result.limits, ratio))

    def tried(self, start: Start, iterations: int) -> Result | None:
        """A run of at most so many iterations, which leaves one to return from it."""
        monitor, budget = self.monitor, self.monitor.budget
        most = min(budget.iterations - 1, len(monitor.history) + iterations)
        if monitor.is_stop_wanted or most <= len(monitor.history) or monitor.is_late:
            return None
        monitor.budget = budget._replace(iterations=most)
        try:
            return self.finish(self.run(start))
        except RuntimeError as error:
            if not is_from_model(error):
                raise
            return None  # The model need not be defined at a guess that the user never made.
        finally:
            monitor.budget = budget

    def examined(self, guess: Guess, claim: Ending) -> Result:
        """The result at a point that the solve does not go on from."""
        assert self.limits
        monitor, budget = self.monitor, self.monitor.budget
        duals = np.zeros((self.problem.horizon + 1, self.limits.dual_width))
        monitor.budget = budget._replace(iterations=0)
        try:
            return self.run(Start(guess, duals, claim=claim))
        finally:
            monitor.budget = budget

    def record(self, iterate: Guess, units: Units) -> dict[str, Any]:
        """What every checkpoint holds, whichever loop is running."""
        settled = np.array(self.first_stage.settled, int)
        return iterate._asdict() | units.state() | {"settled_rows": settled}

    def run(self, start: Start, checkpoint: Store | None = None) -> Result:
        options, monitor, limits = self.options, self.monitor, self.limits
        solver, monitor.cost_unit = local_solver(options), self.model.units.cost
        adaptive: Any = (BarrierAdaptive if limits else adaptive_parameters)(
            options, self.partition, solver.is_exact
        )
        regularisation: Any = Inertia() if limits else Regularisation(options.hessian == "shift")
        if start.saved:
            adaptive.restore(start.saved)
            regularisation.restore(start.saved)
        guess, wants_opinions = start.guess, options.second_opinions and not is_papers(options)
        if wants_opinions and start.duals is None and not start.saved:
            guess = mayer.priced(self.problem, self.model, guess)
        table = limits.table if limits and not limits.is_uniform else None
        origin = Origin(
            0,
            self.problem.horizon + 1,
            guess,
            parameter_rows(self.problem),
            start.duals,
            table,
        )

        with self.hire() as crew:
            crew.deadline, self.work.workers = monitor.deadline, crew.size
            horizon = Horizon(
                crew, self._iterate(), solver, origin, adaptive.partition, adaptive.margin
            )
            passes = Passes(
                horizon, adaptive, regularisation, monitor, options.max_passes, self.work
            )
            standards = is_papers(options), self.first_stage.violation, self.is_elastic
            judge = verdict.Judge(horizon, monitor, *standards)
            loop: Any = (Barrier if limits else Sqp)(
                horizon, adaptive, regularisation, passes, monitor, judge
            )
            if limits:
                loop.filter.ceiling = start.ceiling
            if start.saved and limits:
                loop.restore(start.saved)

            def state() -> dict[str, Any]:
                return adaptive.state() | regularisation.state() | (loop.state() if limits else {})

            def save() -> None:
                assert checkpoint
                iterate, duals = horizon.gather()
                arrays = self.record(iterate, self.model.units) | {"duals": duals}
                checkpoint.save(monitor.history, state() | arrays)

            monitor.save = save if checkpoint else None
            ending = loop.run(start.duals is not None, start.saved is not None)
            monitor.save, escapes = None, []
            self.work.parallel_seconds += horizon.parallel_seconds
            self.work.bytes_moved += crew.bytes_moved
            ending = self._explained(ending, start.claim, judge)
            iterate, duals = horizon.gather()
            if ending.status is Status.CONVERGED and wants_opinions:
                if limits:
                    loop.bare_curvature()
                escapes = horizon.escapes(FLAT_CURVATURE)
        self.work.windows = len(horizon.partition)
        outcome = ending, monitor.history[-1], iterate, duals, passes.finish(), escapes
        return Result(*outcome, state(), self.model.units, limits, start.guess)

    def _explained(self, ending: Ending, claim: Ending | None, judge: verdict.Judge) -> Ending:
        if claim and ending.status is not Status.CONVERGED:
            ending = claim
        if ending.status is Status.INFEASIBLE:
            units, tolerance = self.model.units, self.options.tolerance
            least = tolerance * min(units.primal.min(), units.rows.min(initial=1))
            was_feasible = any(entry.violation <= least for entry in self.monitor.history[:-1])
            return verdict.infeasible(judge.certificate(), was_feasible, ending)
        if ending.status in (Status.STALLED, Status.LINE_SEARCH_FAILED):
            evidence = ending.status, judge.certificate(), self.model.functions, self.options
            ending.seen, ending.remedy = advice.diagnosis(*evidence)
        return ending

    def _iterate(self) -> Iterate:
        problem, options, units = self.problem, self.options, self.model.units
        interface = Interface(options.interface_penalty, options.interface_gradient == "truncated")
        shared = self.model, problem.x0 / units.primal[: problem.n_x], problem.horizon, interface
        if self.limits is None:
            return Iterate(*shared)
        return Interior(*shared, np.array(problem.free_x0, int), self.limits, options.tolerance)
