"""Random problems, and plain statements of what the solver computes. None uses its code."""

import dataclasses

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
        guess = [
            part if part is None else part * s for part, s in zip(guess, (sx, su), strict=True)
        ]
    return changed, guess, su


def random_constrained(seed, horizon=12):
    """Feasible by construction: a rollout meets every side, and some of them only just."""
    problem, rng = random_problem(seed, horizon=horizon), np.random.default_rng(seed)
    x, u, states = ca.SX.sym("x", 3), ca.SX.sym("u", 2), [problem.x0]
    controls = rng.uniform(-0.2, 0.2, (horizon, 2))
    for control, p in zip(controls, problem.parameters, strict=False):
        states.append(problem.dynamics(states[-1], control, p).full().ravel())
    states = np.array(states)
    ball = ca.Function("ball", [x, u], [ca.sumsqr(u) + 0.1 * x[0] ** 2])
    sizes = ball.map(horizon)(states[:-1].T, controls.T).full().T
    end = ca.Function("end", [x], [x[0] + 0.1 * x[1] ** 2])
    chosen = {
        "u_bounds": (-0.25, [0.25, np.inf]),
        "x_bounds": (states - [0.1, np.inf, 0.3], None),
        "path_constraints": aotd.Constraint(ball, None, sizes + 0.02),
        "terminal_constraints": aotd.Constraint(end, *[float(end(states[-1]))] * 2),
        "free_x0": [1],
    }
    left_out = [None, *chosen][seed % 6]
    return dataclasses.replace(problem, **{k: v for k, v in chosen.items() if k != left_out})


def constrained_program(problem):
    """Unknowns (x₀ … x_N, u₀ …), rows (defects, path, terminal), and the sides of both."""
    x, u, cost, gaps = _transcription(problem)
    n, is_free = problem.horizon, np.isin(range(problem.n_x), problem.free_x0)
    held = np.where(is_free, np.inf, 0)
    rows, sides = list(gaps), [(-held, held), *[np.zeros((2, problem.n_x))] * n]
    for k in range(n + 1):
        given = (problem.path_constraints if k < n else problem.terminal_constraints) or ()
        for c in given:
            rows.append(c.function(x[k], *u[k : k + 1]))
            sides.append([side[k] if side.ndim > 1 else side for side in (c.lower, c.upper)])
    bounds = {}
    for index, (name, absent) in enumerate([("lb", -np.inf), ("ub", np.inf)]):
        x_side, u_side = np.full((n + 1, problem.n_x), absent), np.full((n, problem.n_u), absent)
        for side, pair in ((x_side, problem.x_bounds), (u_side, problem.u_bounds)):
            side[:] = pair[index] if pair else absent
        x_side[0, ~is_free] = absent
        bounds[f"{name}x"] = np.append(x_side, u_side)
        bounds[f"{name}g"] = np.concatenate([pair[index] for pair in sides])
    return {"x": ca.vertcat(*x, *u), "f": cost, "g": ca.vertcat(*rows)}, bounds


def ipopt_answer(problem):
    """Its cost, and its multipliers by the names that a `Solution` has for them."""
    program, bounds = constrained_program(problem)
    tight = {"print_level": 0, "sb": "yes", "tol": 1e-11, "bound_relax_factor": 0}
    solver = ca.nlpsol("ipopt", "ipopt", program, {"print_time": False, "ipopt": tight})
    result, states = solver(x0=0, **bounds), (problem.horizon + 1) * problem.n_x
    assert solver.stats()["success"]
    on_bounds, on_rows = (result[name].full().ravel() for name in ("lam_x", "lam_g"))
    last = len(on_rows) - sum(len(c.lower) for c in problem.terminal_constraints or ())
    return float(result["f"]), {
        "x_bound_multipliers": on_bounds[:states],
        "u_bound_multipliers": on_bounds[states:],
        "multipliers": on_rows[:states],
        "path_multipliers": on_rows[states:last],
        "terminal_multipliers": on_rows[last:],
    }
