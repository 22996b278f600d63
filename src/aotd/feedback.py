"""The feedback law around a solution."""

import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats, Workspace
from aotd.guess import Guess, starting_point
from aotd.local.sweeps import Sweeps
from aotd.local.system import NO_STATES
from aotd.model.prepared import prepare
from aotd.problem import Problem, given_functions, is_constrained, parameter_rows
from aotd.scaling.choice import choose_units
from aotd.solution import Solution
from aotd.stages.bounds import BoundTable
from aotd.stages.interior import Interior
from aotd.stages.iterate import Interface, Iterate
from aotd.stages.segment import Origin
from aotd.systems.condensed import Condensed
from aotd.systems.newton import Newton

CHUNK = 2**12  # stages
SHARP_BARRIER = 1e-12


def feedback_gains(problem: Problem, solution: Solution) -> Floats:
    """K, of shape (N, n_u, n_x): if x_k is off by δx, the best u_k changes by K[k] δx.

    That holds to first order, while the same constraints stay active.
    """
    _check(problem, solution)
    iterate, origin = _at(problem, solution)
    (nx, nu), last, units = iterate.sizes, problem.horizon, iterate.model.units
    gains, workspace, beyond = np.empty((last, nu, nx)), Workspace(), np.zeros((1, nx, nx))
    kind: type[Newton] = Condensed if isinstance(iterate, Interior) else Newton
    for start in reversed(range(0, last, CHUNK)):
        end = min(start + CHUNK, last)
        part = origin.part(range(start, min(end + 1, last) + 1))
        held = part.segment(last, units, iterate.dual_width)
        if isinstance(iterate, Interior):
            iterate.centre(held, SHARP_BARRIER, is_warm=True)
        (system := kind(iterate, held, start, end, workspace)).build()
        span = 0, end - start, end - start, end < last
        sweeps = Sweeps(system.blocks, [span], NO_STATES, workspace)
        failure = sweeps.factorise(system.blocks.hessian, system.gradient, beyond)
        if failure or (end < last and (sweeps.values[-1, :, :nx] != beyond[0]).any()):
            raise ValueError(
                f"solution has no feedback gains: between stages {start} and {end}, some change "
                "of the controls does not raise the cost. Add a small cost on every control"
            )
        rows, beyond = sweeps.gains[:-1], sweeps.values[:1, :, :nx].copy()
        later_controls = np.eye(nu) - np.triu(rows[:, :, :nu], 1)
        gains[start:end] = np.linalg.solve(later_controls, rows[:, :, nu : nu + nx])
    gains *= units.primal[nx:, None] / units.primal[:nx]
    return gains


def _check(problem: Problem, solution: Solution) -> None:
    validation.instance("problem", problem, Problem, "an aotd.Problem")
    validation.instance("solution", solution, Solution, "an aotd.Solution")
    expected = problem.horizon, problem.n_u, problem.n_x
    if (found := (*solution.u.shape, solution.x.shape[1])) != expected:
        raise ValueError(f"solution must have (N, n_u, n_x) = {expected}, but has {found}")
    if not solution.success:
        raise ValueError(f"solution must have converged, but ended as {solution.status}")


def _at(problem: Problem, solution: Solution) -> tuple[Iterate, Origin]:
    """In the units that a solve would choose."""
    model, last, interface = prepare(given_functions(problem)), problem.horizon, Interface(0, False)
    users = BoundTable.of(problem, model.units) if is_constrained(problem) else None
    model = model.in_units(choose_units(problem, model, starting_point(problem, None), users))
    point = Guess(solution.multipliers, solution.x, solution.u)
    origin = Origin(0, last + 1, point, parameter_rows(problem))
    shared = model, problem.x0 / model.units.primal[: problem.n_x], last, interface
    if users is None:
        return Iterate(*shared), origin
    bounds = BoundTable.of(problem, model.units)
    if (duals := bounds.duals_of(problem, solution, model.units.cost)) is None:
        raise ValueError("solution has multipliers of constraints that the problem lacks")
    iterate = Interior(*shared, np.array(problem.free_x0, int), bounds, 0.0)
    return iterate, origin._replace(duals=duals, bounds=None if bounds.is_uniform else bounds.table)
