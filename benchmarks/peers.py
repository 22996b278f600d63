"""Each solver's set-ups, behind one interface: `prepare` returns the call that is timed.

compiled: one stage's derivatives as machine code, mapped over the horizon.
expanded: CasADi's own derivatives of the unrolled horizon, as scalar operations.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

import aotd
from aotd import kkt
from aotd.base.arrays import Floats
from aotd.baselines.program import LEAN, QUIET, Boundary, Program, Shape, block_diagonal
from aotd.baselines.stage import compiled, stage_of
from aotd.examples import Example
from aotd.guess import starting_point
from aotd.model.symbolic import Functions, normalised
from aotd.problem import parameter_rows


class Answer(NamedTuple):
    x: Floats
    u: Floats
    multipliers: Floats  # of the dynamics alone: the peers fix x₀ without one
    iterations: int


def prepare(solver: str, setup: str, example: Example, tolerance: float) -> Callable[[], Answer]:
    if solver == "aotd":
        return _aotd(example, None if setup == "defaults" else int(setup))
    if solver == "ipopt" and setup == "compiled":
        return _ipopt(example, tolerance)
    return _stagewise(solver, setup, example, tolerance)


def check(example: Example, answer: Answer) -> kkt.Check:
    """The independent check, with the λ₀ that makes x₀ stationary."""
    problem, functions = example.problem, _functions(example)
    x, u, p = functions.arguments()
    hamiltonian = ca.dot(answer.multipliers[0], functions.dynamics(x, u, p))
    slope = ca.gradient(hamiltonian - functions.stage_cost(x, u, p), x)
    first = ca.Function("first", [x, u, p], [slope])
    initial = first(answer.x[0], answer.u[0], parameter_rows(problem)[0]).full().T
    return kkt.check(problem, answer.x, answer.u, np.vstack([initial, answer.multipliers]))


def _aotd(example: Example, workers: int | None) -> Callable[[], Answer]:
    problem = example.problem
    first_stage = None if problem.parameters is None else problem.parameters[:2]
    model = problem.dynamics, problem.stage_cost, problem.terminal_cost
    aotd.solve(aotd.Problem(*model, problem.x0, 1, first_stage), aotd.Options(max_iterations=0))

    def run() -> Answer:
        solution = aotd.solve(problem, guess=example.guess, workers=workers)
        return Answer(solution.x, solution.u, solution.multipliers[1:], solution.iterations)

    return run


def _ipopt(example: Example, tolerance: float) -> Callable[[], Answer]:
    problem, functions = example.problem, _functions(example)
    stage = stage_of(functions, example.implicit_form)
    shape = Shape(problem.horizon, "pinned", "terminal")
    program = Program(functions, stage, shape, 1, {"tol": tolerance})
    x, u = _guess(example)
    ends = Boundary("pinned", problem.x0), Boundary("terminal", problem.x0)
    mass = stage.mass.full()

    def run() -> Answer:
        local = program.solve(x, u, parameter_rows(problem), *ends)
        return Answer(local.x, local.u, local.multipliers @ mass, local.iterations)

    return run


def _stagewise(solver: str, setup: str, example: Example, tolerance: float) -> Callable[[], Answer]:
    """The program in Fatrop's order, x₀ fixed by its bounds."""
    problem, functions = example.problem, _functions(example)
    (nx, nu), n = functions.sizes, problem.horizon
    implicit_form = example.implicit_form if solver == "ipopt" else None
    mass = ca.sparsify(ca.DM(implicit_form.mass)) if implicit_form else ca.DM.eye(nx)
    x, u, p = functions.arguments()
    dynamics = normalised(implicit_form.right_side, 2, p.numel()) if implicit_form else None
    step = (dynamics or functions.dynamics)(x, u, p)
    stage = ca.Function("stage", [ca.vertcat(x, u), p], [functions.stage_cost(x, u, p), step])

    w, rows = ca.MX.sym("w", n * (nx + nu) + nx), ca.MX.sym("p", p.numel() * (n + 1))
    z, last = ca.reshape(w[:-nx], nx + nu, n), w[-nx:]
    columns = ca.reshape(rows, p.numel(), n + 1)
    costs, steps = stage.map(n)(z, columns[:, :-1])
    program = {
        "x": w,
        "p": rows,
        "f": ca.sum2(costs) + functions.terminal_cost(last, columns[:, -1]),
        "g": ca.vec(mass @ ca.horzcat(z[:nx, 1:], last) - steps),
    }
    options: dict[str, Any] = {"expand": setup == "expanded"}
    if solver == "ipopt":
        options |= QUIET | LEAN | {"ipopt.tol": tolerance}
    else:
        structure = {"N": n, "nx": [nx] * (n + 1), "nu": [nu] * n + [0], "ng": [0] * (n + 1)}
        options |= structure | {
            "structure_detection": "manual",
            "equality": [True] * (n * nx),
            "print_time": False,
            "fatrop": {"print_level": 0, "tol": tolerance, "max_iter": 1000},
        }
        if setup == "compiled":
            options["cache"] = _fatrop_callbacks(functions, w, rows, n)
    nlp = ca.nlpsol("peer", solver, program, options)

    states, controls = _guess(example)
    upper = np.full(w.numel(), np.inf)
    lower = -upper
    lower[:nx] = upper[:nx] = problem.x0
    start = np.append(np.hstack([states[:-1], controls]), states[-1])
    numbers = {"x0": start, "p": parameter_rows(problem).ravel(), "lbx": lower, "ubx": upper}
    arguments = {name: ca.DM(value) for name, value in numbers.items()}

    def run() -> Answer:
        result = nlp(**arguments, lbg=0, ubg=0)
        found = np.append(result["x"].full(), np.zeros(nu)).reshape(n + 1, -1)
        multipliers = result["lam_g"].full().reshape(n, nx) @ mass.full()
        return Answer(found[:, :nx], found[:-1, nx:], multipliers, nlp.stats()["iter_count"])

    return run


def _fatrop_callbacks(functions: Functions, w: Any, rows: Any, n: int) -> dict[str, ca.Function]:
    (nx, nu), stage = functions.sizes, stage_of(functions, None)
    x, u, p = functions.arguments()
    weight, y = ca.SX.sym("weight"), ca.SX.sym("y", nx)
    lagrangian = weight * functions.stage_cost(x, u, p) - ca.dot(y, functions.dynamics(x, u, p))
    hessian, gradient = ca.hessian(lagrangian, ca.vertcat(x, u))
    inputs, outputs = [ca.vertcat(x, u), p, weight, y], [ca.densify(gradient), hessian]
    (second,) = compiled([ca.Function("second", inputs, outputs, {"cse": True})])
    end_cost = functions.terminal_cost(x, p)
    end = ca.Function("end", [x, p], [end_cost, *ca.hessian(end_cost, x)])

    z, last = ca.reshape(w[:-nx], nx + nu, n), w[-nx:]
    columns = ca.reshape(rows, p.numel(), n + 1)
    data, states = (z, columns[:, :-1]), ca.horzcat(z[:nx, 1:], last)
    last_cost, last_hessian, last_gradient = end(last, columns[:, -1])
    shift = ca.kron(ca.DM.eye(n), ca.horzcat(ca.DM(nx, nu), ca.DM.eye(nx)))
    shift = ca.horzcat(ca.DM(n * nx, nx), shift)
    steps, jacobians = stage.jacobian.map(n)(*data)
    jacobian = shift - ca.horzcat(block_diagonal(jacobians, n), ca.MX(n * nx, nx))
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", n * nx)
    gradients, hessians = second.map(n)(*data, lam_f, ca.reshape(lam_g, nx, n))

    callbacks = {
        "nlp_f": [ca.sum2(stage.cost.map(n)(*data)) + last_cost],
        "nlp_g": [ca.vec(states - stage.right_side.map(n)(*data))],
        "nlp_grad_f": [ca.vertcat(ca.vec(stage.gradient.map(n)(*data)[1]), last_gradient)],
        "nlp_jac_g": [ca.vec(states - steps), jacobian],
        "nlp_hess_l": [
            ca.vertcat(ca.vec(gradients), lam_f * last_gradient) + shift.T @ lam_g,
            ca.diagcat(block_diagonal(hessians, n), lam_f * last_hessian),
        ],
    }
    values = [*callbacks["nlp_f"], *callbacks["nlp_g"]]
    callbacks["nlp_grad"] = [*values, callbacks["nlp_hess_l"][0], ca.MX.zeros(rows.shape)]
    weighted = {"nlp_hess_l", "nlp_grad"}
    return {
        name: ca.Function(name, [w, rows, lam_f, lam_g][: 4 if name in weighted else 2], outputs)
        for name, outputs in callbacks.items()
    }


def _functions(example: Example) -> Functions:
    problem, width = example.problem, parameter_rows(example.problem).shape[1]
    given = (problem.dynamics, 2), (problem.stage_cost, 2), (problem.terminal_cost, 1)
    return Functions(*(normalised(function, count, width) for function, count in given))


def _guess(example: Example) -> tuple[Floats, Floats]:
    problem, nx = example.problem, example.problem.n_x
    rows = starting_point(problem, example.guess).rows(problem.horizon + 1, is_end=True)
    return rows[:, nx : 2 * nx], rows[:-1, 2 * nx :]
