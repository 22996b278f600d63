"""A method for config/sweep.yaml: Fatrop, as CasADi ships it.

The workflow's time includes building the program, which then runs in CasADi's interpreter.
docs/benchmarks.md times the solve alone, with compiled derivatives.
"""

import casadi as ca
import numpy as np

import aotd

OPEN = -np.inf, np.inf


def solve(problem: aotd.Problem, guess: tuple, workers: int, tol: float = 1e-9) -> dict:
    """`guess` is the pair of arrays (x, u). Fatrop has no use for `workers`."""
    N, nx, nu = problem.horizon, problem.n_x, problem.n_u
    unknowns = ca.MX.sym("z", N * (nx + nu) + nx)  # Fatrop wants everything stage by stage.
    stages, last = unknowns[:-nx].reshape((nx + nu, N)), unknowns[-nx:]
    x, u = stages[:nx, :], stages[nx:, :]
    data = np.zeros((N + 1, 1)) + (0 if problem.parameters is None else problem.parameters)

    def along(function: ca.Function) -> ca.MX:
        return function.map(N)(*(x, u, data[:-1].T)[: function.n_in()])

    def at_end(function: ca.Function) -> ca.MX:
        return function(*(last, data[-1])[: function.n_in()])

    path, terminal = problem.path_constraints or (), problem.terminal_constraints or ()
    gaps = ca.horzcat(x[:, 1:], last) - along(problem.dynamics)
    rows = ca.vec(ca.vertcat(gaps, *(along(each.function) for each in path)))
    rows = ca.vertcat(rows, *(at_end(each.function) for each in terminal))
    cost = ca.sum2(along(problem.stage_cost)) + at_end(problem.terminal_cost)
    (lbx, lbg), (ubx, ubg) = _sides(problem, 0), _sides(problem, 1)

    options = {
        "structure_detection": "auto",
        "equality": (lbg == ubg).tolist(),
        "print_time": False,
    }
    options["fatrop"] = {"tol": tol, "print_level": 0}
    fatrop = ca.nlpsol("fatrop", "fatrop", {"x": unknowns, "f": cost, "g": rows}, options)
    found = fatrop(x0=_interleaved(*guess), lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)["x"].full()
    table = np.append(found, np.zeros(nu)).reshape(N + 1, nx + nu)
    iterations = fatrop.stats()["fatrop"]["iterations_count"]
    return {"x": table[:, :nx], "u": table[:-1, nx:], "iterations": iterations}


def _sides(problem: aotd.Problem, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The lower or the upper ones, of the unknowns and of the rows."""
    stages = np.zeros((problem.horizon, 1))  # One row may stand for every stage.
    x = np.zeros((problem.horizon + 1, problem.n_x)) + (problem.x_bounds or OPEN)[side]
    u = np.zeros((problem.horizon, problem.n_u)) + (problem.u_bounds or OPEN)[side]
    fixed = [index for index in range(problem.n_x) if index not in problem.free_x0]
    x[0, fixed] = problem.x0[fixed]
    path = (stages + (c.lower, c.upper)[side] for c in problem.path_constraints or ())
    terminal = ((c.lower, c.upper)[side] for c in problem.terminal_constraints or ())
    by_stage = np.hstack([stages + np.zeros(problem.n_x), *path])
    return _interleaved(x, u), np.concatenate([by_stage.ravel(), *terminal])


def _interleaved(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    return np.append(np.hstack([x[:-1], u]), x[-1])
