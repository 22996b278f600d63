"""Random problems, and plain statements of what the solver computes. None uses its code."""

import casadi as ca
import numpy as np

import aotd


def problem_of(x, u, successor, stage_cost, terminal_cost, x0, horizon):
    return aotd.Problem(
        ca.Function("f", [x, u], [successor]),
        ca.Function("g", [x, u], [stage_cost]),
        ca.Function("h", [x], [terminal_cost]),
        x0,
        horizon,
    )


def random_problem(seed, nx=3, nu=2, horizon=12, symbol=ca.SX):
    """Mildly nonlinear and convex near zero, with cross terms and a parameter."""
    rng = np.random.default_rng(seed)
    x, u, p = symbol.sym("x", nx), symbol.sym("u", nu), symbol.sym("p", 2)
    A, B = rng.standard_normal((nx, nx)) / nx**0.5, rng.standard_normal((nx, nu)) / nu**0.5
    step = 0.7 * ca.DM(A) @ x + ca.DM(B) @ u + 0.05 * ca.sin(x) * (u[0] + p[0])
    cost = ca.sumsqr(x - 0.3 * p[1]) + ca.sumsqr(u) + 0.3 * x[0] * u[-1] + 0.1 * ca.cos(x[-1])
    return aotd.Problem(
        ca.Function("f", [x, u, p], [step]),
        ca.Function("g", [x, u, p], [cost]),
        ca.Function("h", [x, p], [2 * ca.sumsqr(x) + 0.1 * (x[0] - p[0]) ** 4]),
        rng.standard_normal(nx),
        horizon,
        rng.uniform(-1, 1, (horizon + 1, 2)),
    )


def random_point(problem, seed):
    """(multipliers, x, u)."""
    rng, n = np.random.default_rng(seed), problem.horizon
    shapes = (n + 1, problem.n_x), (n + 1, problem.n_x), (n, problem.n_u)
    return tuple(0.3 * rng.standard_normal(shape) for shape in shapes)


def flat(multipliers, x, u):
    """(λ₀, x₀, u₀, λ₁, …, x_N)."""
    return np.append(np.hstack([multipliers[:-1], x[:-1], u]), [multipliers[-1], x[-1]])


def _transcription(problem):
    n, nx, nu = problem.horizon, problem.n_x, problem.n_u
    x, u = [ca.MX.sym("x", nx) for _ in range(n + 1)], [ca.MX.sym("u", nu) for _ in range(n)]

    def call(function, k, *arguments):
        takes_p = function.n_in() > len(arguments)
        return ca.vec(function(*arguments, *([problem.parameters[k]] if takes_p else [])))

    cost = sum(call(problem.stage_cost, k, x[k], u[k]) for k in range(n))
    gaps = [x[k + 1] - call(problem.dynamics, k, x[k], u[k]) for k in range(n)]
    return x, u, cost + call(problem.terminal_cost, n, x[n]), [x[0] - problem.x0, *gaps]


def lagrangian(problem):
    """A function of the flat point: the Lagrangian, its gradient, and the KKT matrix."""
    x, u, cost, gaps = _transcription(problem)
    y = [ca.MX.sym("y", problem.n_x) for _ in gaps]
    value = cost + sum(map(ca.dot, y, gaps))
    point = ca.vertcat(*(v for row in zip(y, x, [*u, ca.MX()], strict=True) for v in row))
    hessian, gradient = ca.hessian(value, point)
    function = ca.Function("lagrangian", [point], [value, gradient, hessian])
    return lambda at: [part.full().squeeze() for part in function(at)]


def residual(problem, solution):
    point = flat(solution.multipliers, solution.x, solution.u)
    return np.linalg.norm(lagrangian(problem)(point)[1])


def ipopt_cost(problem):
    x, u, cost, gaps = _transcription(problem)
    program = {"x": ca.vertcat(*x, *u), "f": cost, "g": ca.vertcat(*gaps)}
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
    solver = ca.nlpsol("ipopt", "ipopt", program, options)
    start = np.append(np.tile(problem.x0, len(x)), np.zeros(len(u) * problem.n_u))
    result = solver(x0=start, lbg=0, ubg=0)
    assert solver.stats()["success"]
    return float(result["f"])


def assert_same(first, second):
    for name in ("x", "u", "multipliers"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))
    assert (first.status, first.work.flops) == (second.status, second.work.flops)


def in_units(problem, guess, seed, cost_factor, decades=6):
    """The same problem with each variable in another unit; its guess; and the controls' factors."""
    rng = np.random.default_rng(seed)
    sx, su = (10 ** rng.uniform(-decades, decades, n) for n in (problem.n_x, problem.n_u))
    width = 0 if problem.parameters is None else problem.parameters.shape[-1]
    x, u, p = ca.SX.sym("x", problem.n_x), ca.SX.sym("u", problem.n_u), ca.SX.sym("p", width)

    def restated(function, factor, is_end=False):
        old = [x / sx, p] if is_end else [x / sx, u / su, p]
        value = factor * function(*old[: function.n_in()])
        return ca.Function("restated", [x, p] if is_end else [x, u, p], [value])

    def rows(constraints, is_end):
        return [
            aotd.Constraint(restated(c.function, f, is_end), f * c.lower, f * c.upper)
            for c in constraints or ()
            for f in [10 ** rng.uniform(-decades, decades)]
        ]

    changed = aotd.Problem(
        restated(problem.dynamics, sx),
        restated(problem.stage_cost, cost_factor),
        restated(problem.terminal_cost, cost_factor, True),
        problem.x0 * sx,
        problem.horizon,
        problem.parameters,
        x_bounds=problem.x_bounds and [side * sx for side in problem.x_bounds],
        u_bounds=problem.u_bounds and [side * su for side in problem.u_bounds],
        path_constraints=rows(problem.path_constraints, False),
        terminal_constraints=rows(problem.terminal_constraints, True),
        free_x0=problem.free_x0,
    )
    if guess is not None:
        guess = [part if part is None else part * s for part, s in zip(guess, (sx, su), strict=True)]
    return changed, guess, su
