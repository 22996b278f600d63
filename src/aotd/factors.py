"""The Newton system at a solution, from which its feedback law and its sensitivities follow."""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Workspace
from aotd.guess import Guess, starting_point
from aotd.local.curvature import Curvature
from aotd.local.sweeps import Sweeps
from aotd.model.prepared import prepare
from aotd.problem import Problem, given_functions, is_constrained, parameter_rows
from aotd.scaling.choice import Nominals, choose_units, given_units
from aotd.solution import Solution
from aotd.stages.bounds import BoundTable
from aotd.stages.interior import Interior
from aotd.stages.iterate import Interface, Iterate
from aotd.stages.segment import Origin
from aotd.systems.condensed import Condensed
from aotd.systems.newton import Newton

SHARP_BARRIER = 1e-12
DAMPINGS = 1e-9, 1e-7  # of each variant, shared among the stages
SCATTER = 30  # the second variant's weights are lower by about this factor, each row's by another
ACTIVE, REFINEMENTS = 1e6, 8  # the weight from which a row is held exactly, by so many solves


class Change(NamedTuple):
    """Of the problem at a fixed point, in the solver's units."""

    gradient: Floats  # ∇L
    rows: Floats  # their values, less their nearer sides


class Factors:
    """Its units fit the `nominals`, or else are those that a solve would choose."""

    def __init__(
        self,
        problem: Problem,
        solution: Solution,
        nominals: Nominals | None = None,
        has_multipliers: bool = True,
    ) -> None:
        model, last = prepare(given_functions(problem)), problem.horizon
        users = BoundTable.of(problem, model.units) if is_constrained(problem) else None
        point = Guess(solution.multipliers, solution.x, solution.u)
        self._model = model = model.in_units(
            given_units(problem, model, point, users, nominals)
            if nominals
            else choose_units(problem, model, starting_point(problem, None), users)
        )
        self._problem, self._has_multipliers = problem, has_multipliers
        self._origin = Origin(0, last + 1, point, parameter_rows(problem))
        shared = model, problem.x0 / model.units.primal[: problem.n_x], last, Interface(0, False)
        self.iterate = Iterate(*shared)
        if users:
            bounds = BoundTable.of(problem, model.units)
            if (duals := bounds.duals_of(problem, solution, model.units.cost)) is None:
                raise ValueError("solution has multipliers of constraints that the problem lacks")
            self.iterate = Interior(*shared, np.array(problem.free_x0, int), bounds, 0.0)
            table = None if bounds.is_uniform else bounds.table
            self._origin = self._origin._replace(duals=duals, bounds=table)

    def system(self, start: int, end: int, workspace: Workspace) -> Newton:
        """Over these stages."""
        iterate, last = self.iterate, self.iterate.horizon
        part = self._origin.part(range(start, min(end + 1, last) + 1))
        held = part.segment(last, self._model.units, iterate.dual_width)
        kind: type[Newton] = Newton
        if isinstance(iterate, Interior):
            iterate.centre(held, SHARP_BARRIER, is_warm=True)
            kind = Condensed
        if not self._has_multipliers:
            iterate.forget_multipliers(held)
        (system := kind(iterate, held, start, end, workspace)).build()
        return system

    def factorise(self, variant: int) -> bool:
        """Over the whole horizon, for `solve`. False if the reduced Hessian is indefinite.

        The variants 0 and 1 give different steps only where the solution is degenerate.
        """
        last, workspace = self.iterate.horizon, Workspace()
        self._system = system = self.system(0, last, workspace)
        if isinstance(system, Condensed):
            self._is_active = system.weights > ACTIVE
            uneven = 0.3 + np.arange(system.weights.shape[1]) * (5**0.5 - 1) / 2 % 1
            system.reweigh(SCATTER ** (-variant * uneven))
        self._sweeps = Sweeps(
            system.blocks, [(0, last, last, False)], self.iterate.free_states, workspace
        )
        hessian = system.hessian(Curvature(damping=DAMPINGS[variant] / last))
        return self._sweeps.factorise(hessian, system.gradient) is None

    def solve(self, change: Change) -> tuple[Floats, Floats]:
        """How the states and the controls follow, in the user's units."""
        system, sizes, rows = self._system, self.iterate.sizes, change.rows
        step = np.empty_like(change.gradient)
        for _ in range(REFINEMENTS if isinstance(system, Condensed) else 1):
            gradient = change.gradient.copy()
            gradient += system.pull_of(rows) if isinstance(system, Condensed) else 0
            self._sweeps.substitute(gradient)
            self._sweeps.forward(gradient, step, gradient[:1].copy())
            if isinstance(system, Condensed):  # δ has left some of the active rows' changes.
                rows = rows + self._is_active * (system.changes_along(step) + change.rows)
        step *= self._model.units.point
        return step[:, sizes.state], step[:-1, sizes.control]

    def cost_slope(self, step: tuple[Floats, Floats]) -> float:
        """Of a constrained problem."""
        units, (dx, du) = self._model.units, step
        slopes = self._system.derivatives.cost_gradient * units.cost / units.primal
        return float(np.sum(slopes * np.hstack([dx, np.pad(du, ((0, 1), (0, 0)))])))

    def pulled(self, slopes: Floats) -> Change:
        """If the cost gains a term with these slopes by the states."""
        change, units, nx = self._no_change(), self._model.units, self._problem.n_x
        change.gradient[:, nx : 2 * nx] = slopes * units.primal[:nx] / units.cost
        return change

    def raised(self, of_states: Floats, of_path: Floats, of_terminal: Floats) -> Change:
        """If the states' bounds and the constraints' sides rise by so much."""
        assert isinstance(self.iterate, Interior)
        change, bounds = self._no_change(), self.iterate.bounds
        states, first = bounds.bounded[bounds.bounded < self._problem.n_x], len(bounds.bounded)
        change.rows[:, : len(states)] = -of_states[:, states]
        change.rows[:-1, first : first + of_path.shape[1]] = -of_path
        change.rows[-1, first : first + len(of_terminal)] = -of_terminal
        change.rows[:-1] /= bounds.units[0]
        change.rows[-1] /= bounds.units[1]
        return change

    @np.errstate(all="ignore")
    def change(self, below: Problem, above: Problem, distance: float) -> Change:
        """The slope from one problem to the other, which differ in their numbers alone."""
        low, high = map(self._residuals, (below, above))
        gradient, rows = ((b - a) / distance for a, b in zip(low, high, strict=True))
        return Change(gradient, np.nan_to_num(rows, posinf=0, neginf=0))

    def _residuals(self, problem: Problem) -> Change:
        iterate, units, nx, held = (
            self.iterate,
            self._model.units,
            problem.n_x,
            self._system.segment,
        )
        found = iterate.first_order(held._replace(parameters=parameter_rows(problem)))
        found.gradient[0, :nx] = -problem.x0 / units.primal[:nx]
        found.gradient[0, iterate.free_states] = 0
        if not isinstance(iterate, Interior):
            return Change(found.gradient, found.values)
        own = iterate.sides(held, self._system.derivatives.values)
        lower, upper = np.split(BoundTable.of(problem, units).by_stage(problem.horizon), 2, axis=1)
        sides = np.where(own.values - own.lower < own.upper - own.values, lower, upper)
        return Change(found.gradient, np.hstack([held.point[:, own.columns], found.values]) - sides)

    def _no_change(self) -> Change:
        gradient = np.zeros_like(self._system.gradient)
        rows = self.iterate.bounds.rows if isinstance(self.iterate, Interior) else 0
        return Change(gradient, np.zeros((len(gradient), rows)))
