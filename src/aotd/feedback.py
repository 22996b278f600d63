"""The feedback law around a solution."""

import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats, Workspace
from aotd.factors import Factors
from aotd.local.sweeps import Sweeps
from aotd.local.system import NO_STATES
from aotd.problem import Problem
from aotd.solution import Solution

CHUNK = 2**12  # stages


def feedback_gains(problem: Problem, solution: Solution) -> Floats:
    """K, of shape (N, n_u, n_x): if x_k is off by δx, the best u_k changes by K[k] δx.

    That holds to first order around this `solution` of the `problem`, while the same constraints
    stay active.
    """
    _check(problem, solution)
    factors, last, nx, nu = Factors(problem, solution), problem.horizon, problem.n_x, problem.n_u
    gains, workspace, beyond = np.empty((last, nu, nx)), Workspace(), np.zeros((1, nx, nx))
    for start in reversed(range(0, last, CHUNK)):
        system = factors.system(start, end := min(start + CHUNK, last), workspace)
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
    units = factors.iterate.model.units.primal
    gains *= units[nx:, None] / units[:nx]
    return gains


def _check(problem: Problem, solution: Solution) -> None:
    validation.instance("problem", problem, Problem, "an aotd.Problem")
    validation.instance("solution", solution, Solution, "an aotd.Solution")
    expected = problem.horizon, problem.n_u, problem.n_x
    if (found := (*solution.u.shape, solution.x.shape[1])) != expected:
        raise ValueError(f"solution must have (N, n_u, n_x) = {expected}, but has {found}")
    if not solution.success:
        raise ValueError(f"solution must have converged, but ended as {solution.status}")
