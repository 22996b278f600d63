"""Verdicts where a cost, a slope or a unit is far from one."""

import casadi as ca
import pytest

import aotd
from aotd import Constraint, Problem, Status, kkt

x, u = ca.SX.sym("x", 2), ca.SX.sym("u")


def problem(successor, running, final, start, horizon, u=u, **more):
    pairs = ([x, u], successor), ([x, u], running), ([x], final)
    return Problem(*(ca.Function("f", given, [e]) for given, e in pairs), start, horizon, **more)


@pytest.mark.parametrize("bounds", [None, (-2, 2)])
def test_a_tiny_cost_is_judged_in_units_that_fit_the_answer(bounds, monkeypatch):
    def priced(price):
        step = x + 0.1 * ca.vertcat(x[1], u + ca.sin(x[0]))
        return problem(step, price * (ca.sumsqr(x - 1) + u**2), 0, [0, 0], 30, u_bounds=bounds)

    # As for a model whose simulation blows up, and so makes the user's units look right
    monkeypatch.setattr("aotd.driver.choose_units", lambda problem, model, *_: model.units)
    solution = aotd.solve(priced(1e-9))
    assert solution.success
    assert solution.cost / 1e-9 == pytest.approx(aotd.solve(priced(1)).cost, rel=1e-5)


@pytest.mark.parametrize("widths", [8, 12, 20, 27])
def test_the_tail_of_a_gaussian_gives_no_size(widths):
    step = x + 0.1 * u * ca.vertcat(1, ca.exp(-((x[0] - widths) ** 2)))
    goal = Constraint(ca.Function("g", [x], [x[0]]), 1, 1)
    solution = aotd.solve(problem(step, u**2, 0, [0, 1], 20, terminal_constraints=goal))
    assert solution.success and solution.cost == pytest.approx(5)


def test_the_barriers_pull_does_not_stall_a_bound_in_tiny_units():
    step = x + 0.02 * ca.vertcat(1e-12 * x[1], u)
    goal = Constraint(ca.Function("g", [x], [x * [1e12, 1]]), [0, -1], [0, -1])
    wall = {"x_bounds": (None, [1e-13, None]), "terminal_constraints": goal}
    tiny = problem(step, 0.01 * u**2, 0, [0, 1], 50, **wall)
    solution = aotd.solve(tiny)
    assert solution.success and kkt.certificate(tiny, solution).holds()


@pytest.mark.parametrize("start", [1.001, 1.3])
def test_a_dear_soft_limit_that_the_start_breaks(start):
    v = ca.SX.sym("v", 2)
    limit = Constraint(ca.Function("g", [x, v], [x[0] - v[1]]), None, 1)
    running = ca.sumsqr(x - [2, 0]) + 0.1 * v[0] ** 2 + 1e7 * v[1]
    sides = {"u_bounds": ([-3, 0], [3, None]), "path_constraints": limit}
    soft = problem(x + 0.1 * ca.vertcat(x[1], v[0]), running, 0, [start, 0], 40, v, **sides)
    solution = aotd.solve(soft)
    assert solution.success and kkt.certificate(soft, solution).holds()
    assert solution.u[0, 1] == pytest.approx(start - 1)


@pytest.mark.parametrize("row", [lambda v: v**2 + 1, lambda v: ca.exp(v) + 1])
def test_a_cost_that_plunges_at_no_feasible_point_is_not_unbounded(row):
    v = ca.SX.sym("v", 2)
    never = Constraint(ca.Function("g", [x, v], [row(v[1])]), 0, 0)
    sides = {"u_bounds": ([None, -1], [None, 1]), "path_constraints": never}
    assert (
        aotd.solve(problem(x + 0.1 * v, -v[0], 0, [0, 0], 20, v, **sides)).status
        is Status.INFEASIBLE
    )
