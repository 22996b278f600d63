"""A method for config/sweep.yaml: Fatrop, as CasADi ships it.

The workflow's time includes building the program. docs/benchmarks.md times Fatrop's solve alone.
"""

import casadi as ca
import numpy as np

import aotd


def solve(problem: aotd.Problem, guess: tuple, workers: int, tol: float = 1e-9) -> dict:
    """`guess` is the pair of arrays (x, u). Fatrop has no use for `workers`."""
    N, nx = problem.horizon, problem.n_x
    x = [ca.SX.sym("x", nx) for _ in range(N + 1)]
    u = [ca.SX.sym("u", problem.n_u) for _ in range(N)]

    def at(function: ca.Function, k: int) -> ca.SX:
        data = [] if problem.parameters is None else [_row(problem.parameters, k)]
        return function(*[x[k], *u[k : k + 1], *data][: function.n_in()])

    # Fatrop wants them stage by stage, with the dynamics first.
    rows = []
    for k in range(N + 1):
        if k < N:
            rows.append((x[k + 1] - at(problem.dynamics, k), 0, 0))
            rows += [
                (at(c.function, k), _row(c.lower, k), _row(c.upper, k))
                for c in problem.path_constraints or ()
            ]
        else:
            rows += [
                (at(c.function, k), c.lower, c.upper) for c in problem.terminal_constraints or ()
            ]
        if k == 0 and (fixed := [i for i in range(nx) if i not in problem.free_x0]):
            rows.append((x[0][fixed], problem.x0[fixed], problem.x0[fixed]))
    lbg, ubg = (
        np.concatenate([np.zeros(r[0].numel()) + np.ravel(r[i]) for r in rows]) for i in (1, 2)
    )
    limits = [_bounds(problem, side) for side in (0, 1)]

    unknowns = ca.vertcat(*(part for k in range(N + 1) for part in (x[k], *u[k : k + 1])))
    cost = sum(at(problem.stage_cost, k) for k in range(N)) + at(problem.terminal_cost, N)
    program = {"x": unknowns, "f": cost, "g": ca.vertcat(*(row[0] for row in rows))}
    options = {
        "structure_detection": "auto",
        "equality": (lbg == ubg).tolist(),
        "print_time": False,
    }
    fatrop = ca.nlpsol(
        "fatrop", "fatrop", program, options | {"fatrop": {"tol": tol, "print_level": 0}}
    )
    found = fatrop(x0=_interleaved(*guess), lbx=limits[0], ubx=limits[1], lbg=lbg, ubg=ubg)["x"]
    stages = np.append(found, np.zeros(problem.n_u)).reshape(N + 1, -1)
    iterations = fatrop.stats()["fatrop"]["iterations_count"]
    return {"x": stages[:, :nx], "u": stages[:-1, nx:], "iterations": iterations}


def _row(data: np.ndarray, k: int) -> np.ndarray:
    """One row stands for every stage."""
    return data if data.ndim == 1 else data[k]


def _bounds(problem: aotd.Problem, side: int) -> np.ndarray:
    none = (-np.inf, np.inf)
    x = np.zeros((problem.horizon + 1, problem.n_x)) + (problem.x_bounds or none)[side]
    u = np.zeros((problem.horizon, problem.n_u)) + (problem.u_bounds or none)[side]
    x[0, [i for i in range(problem.n_x) if i not in problem.free_x0]] = none[side]
    return _interleaved(x, u)


def _interleaved(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    return np.append(np.hstack([x[:-1], u]), x[-1])
