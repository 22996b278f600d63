"""The multipliers that fit a point best, for a solver that reports none."""

import casadi as ca
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from aotd import Problem
from aotd.base.arrays import Floats
from aotd.problem import given_functions, parameter_rows, row_counts

SHIFT = 1e-18  # It settles the multipliers of rows that depend on others.
MOST_ROUNDS = 20


def least_squares(problem: Problem, x: Floats, u: Floats) -> dict[str, Floats]:
    """They minimise ‖∇L‖² + Σ (multiplier · slack)², and have the signs of their nearer sides.

    Raises `RuntimeError` if the model is not finite there.
    """
    (path, _), N, nx = row_counts(problem), problem.horizon, problem.n_x
    gradient, jacobian, values = _linearised(problem, x, u)
    lower, upper = _sides(problem)
    signs = np.where(lower == upper, 0, np.where(upper - values < values - lower, 1, -1))
    slacks = np.where(lower == upper, 0, np.minimum(upper - values, values - lower).clip(0))
    is_held, y = np.isfinite(slacks), np.zeros(len(values))
    for _ in range(MOST_ROUNDS):
        rows, weights = jacobian[is_held], sparse.diags_array(slacks[is_held] ** 2 + SHIFT)
        system = sparse.block_array([[sparse.eye_array(len(gradient)), -rows.T], [-rows, -weights]])
        found = splu(system.tocsc()).solve(np.append(gradient, np.zeros(rows.shape[0])))
        y[:], y[is_held] = 0, found[len(gradient) :]
        if not (is_wrong := y * signs < 0).any():
            break
        is_held &= ~is_wrong
    initial, stages, terminal, bounds = np.split(y, [nx, nx + N * (nx + path), -len(gradient)])
    stages, bounds = stages.reshape(N, -1), np.append(bounds, u[0] * 0).reshape(N + 1, -1)
    return {
        "multipliers": np.vstack([initial, stages[:, :nx]]),
        "path_multipliers": stages[:, nx:],
        "terminal_multipliers": terminal,
        "x_bound_multipliers": bounds[:, :nx],
        "u_bound_multipliers": bounds[:-1, nx:],
    }


def _linearised(problem: Problem, x: Floats, u: Floats) -> tuple[Floats, sparse.csr_array, Floats]:
    """The cost's gradient in (x₀, u₀, x₁, …, x_N), and the rows' Jacobian and values.

    The rows are x₀, each stage's defect and path constraints, the terminal ones, and the unknowns.
    """
    functions, parameters = given_functions(problem).normalised(), parameter_rows(problem)
    state, control, p = functions.arguments()
    following, (N, nx) = functions.symbol.sym("following", problem.n_x), (len(u), problem.n_x)
    z, given = ca.vertcat(state, control), (state, control, p)
    rows = ca.vertcat(following - functions.dynamics(*given), functions.path(*given))
    slopes = (
        ca.gradient(functions.stage_cost(*given), z),
        ca.jacobian(rows, ca.vertcat(z, following)),
    )
    stage = ca.Function("stage", [*given, following], [*slopes, rows]).map(N)
    gradients, blocks, values = stage(x[:-1].T, u.T, parameters[:-1].T, x[1:].T)
    rows = functions.terminal(state, p)
    slopes = ca.gradient(functions.terminal_cost(state, p), state), ca.jacobian(rows, state)
    last_gradient, last_block, last_values = ca.Function("end", [state, p], [*slopes, rows])(
        x[-1], parameters[-1]
    )

    unknowns, (height, width) = (
        np.append(np.hstack([x[:-1], u]), x[-1]),
        (values.size1(), z.numel()),
    )
    entries = blocks.sparse().tocoo()
    number, column = np.divmod(entries.col, width + nx)
    places = entries.row + height * number, column + width * number
    identity = sparse.eye_array(len(unknowns), format="csr")
    parts = [
        identity[:nx],
        sparse.csr_array((entries.data, places), shape=(N * height, len(unknowns))),
        sparse.csr_array(last_block.full().reshape(-1, nx)) @ identity[-nx:],
        identity,
    ]
    gradient = np.append(gradients.full().T, last_gradient.full())
    found = x[0], values.full().T.ravel(), last_values.full().ravel(), unknowns
    return gradient, sparse.vstack(parts, format="csr"), np.concatenate(found)


def _sides(problem: Problem) -> list[Floats]:
    """The lower and the upper ones, in the order of the rows."""
    N, nx, nu = problem.horizon, problem.n_x, problem.n_u
    is_free, found = np.isin(range(nx), problem.free_x0), []
    for end, (name, absent) in enumerate((("lower", -np.inf), ("upper", np.inf))):
        bounds = np.full((N + 1, nx + nu), absent)
        bounds[:, :nx] = problem.x_bounds[end] if problem.x_bounds else absent
        bounds[:-1, nx:] = problem.u_bounds[end] if problem.u_bounds else absent
        bounds[0, :nx] = np.where(is_free, bounds[0, :nx], absent)
        path = [getattr(each, name) for each in problem.path_constraints or ()]
        stages = [np.broadcast_to(side, (N, side.shape[-1])) for side in (np.zeros(nx), *path)]
        terminal = [getattr(each, name).ravel() for each in problem.terminal_constraints or ()]
        initial = np.where(is_free, absent, problem.x0)
        found.append(
            np.concatenate([initial, np.hstack(stages).ravel(), *terminal, bounds.ravel()[:-nu]])
        )
    return found
