"""Models and guesses as people write them."""

import dataclasses

import casadi as ca
import numpy as np
import pytest
from reference import ipopt_cost, problem_of, random_problem, residual

import aotd
from aotd import baselines, examples
from aotd.model.prepared import prepare
from aotd.model.units import Units
from aotd.problem import given_functions


def models(x, u):
    """name -> (successor, stage cost, terminal cost)."""
    grid = np.linspace(-3, 3, 25)
    table = ca.interpolant("table", "bspline", [grid], np.sin(grid))
    ode = {"x": x, "p": u, "ode": ca.vertcat(x[1], u - ca.sin(x[0]))}
    linear, quadratic = x + 0.1 * ca.vertcat(x[1], u), ca.sumsqr(x) + u**2
    found = {
        "interpolant": x + 0.1 * ca.vertcat(x[1], u - table(x[0])),
        "rk integrator": ca.integrator("step", "rk", ode, 0, 0.1)(x0=x, p=u)["xf"],
        "collocation": ca.integrator("step", "collocation", ode, 0, 0.1)(x0=x, p=u)["xf"],
        "linear solve": ca.solve(ca.diag(1 + x**2) + 0.1, linear),
        "sparse output": ca.vertcat(x[0] + x[1] + u, ca.MX(1, 1)),
        "constant dynamics": ca.MX(ca.DM([1, 2])),
        "row output": linear.T,
    }
    return {name: (step, quadratic, ca.sumsqr(x)) for name, step in found.items()} | {
        "structurally zero terminal cost": (linear, quadratic, ca.MX(1, 1)),
        "constant terminal cost": (linear, quadratic, ca.MX(3)),
        "linear terminal cost": (linear, u**2, x[0]),
    }


SYMBOLS = ca.MX.sym("x", 2), ca.MX.sym("u")
MODELS = models(*SYMBOLS)


@pytest.mark.parametrize("name", MODELS)
def test_graphs_of_every_kind(name):
    problem = problem_of(*SYMBOLS, *MODELS[name], [1, 0.5], 9)
    expected = ipopt_cost(problem)
    for solution in (
        aotd.solve(problem),
        aotd.solve(problem, aotd.Options(windows=3, overlap=1), workers=2),
        baselines.solve(problem),
    ):
        assert solution.success
        assert solution.cost == pytest.approx(expected, abs=1e-5)


def test_an_integrator_inside_scalar_expressions():
    ode = {"x": (x := ca.SX.sym("x")), "p": (u := ca.SX.sym("u")), "ode": u - x}
    tight = {"abstol": 1e-11, "reltol": 1e-11}
    integrated = ca.integrator("step", "cvodes", ode, 0, 0.5, tight)(x0=x, p=u)["xf"]
    exact = u + (x - u) * np.exp(-0.5)
    problem, same = (problem_of(x, u, f, x**2 + u**2, x**2, 1, 5) for f in (integrated, exact))
    assert aotd.solve(problem).cost == pytest.approx(ipopt_cost(same))


def test_no_stage_cost_at_all():
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    solution = aotd.solve(problem_of(x, u, x + u, ca.SX(1, 1), (x - 1) ** 2, 0, 5))
    assert solution.success
    assert solution.x[-1, 0] == pytest.approx(1, abs=1e-6)


def test_a_single_stage():
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    solution = aotd.solve(problem_of(x, u, x + u, u**2, x**2, 2, 1), workers=2)
    np.testing.assert_allclose([solution.x[1, 0], solution.u[0, 0], solution.cost], [1, -1, 2])
    np.testing.assert_allclose(solution.multipliers, [[-2], [-2]])


PROBLEM = random_problem(1, horizon=6)


@pytest.mark.parametrize("kind", [list, tuple, np.array, ca.DM])
def test_numbers_in_any_container(kind):
    x, u = np.full((7, 3), 0.25), np.full((6, 2), 0.5)
    problem = dataclasses.replace(PROBLEM, x0=kind([1, 2, 3]), parameters=kind([[0, 1]] * 7))
    start = aotd.solve(problem, aotd.Options(max_iterations=0), guess=(kind(x), kind(u)))
    np.testing.assert_array_equal(problem.x0, [1, 2, 3])
    np.testing.assert_array_equal(start.x, x)
    np.testing.assert_array_equal(start.u, u)


@pytest.mark.parametrize("guess", [0.5, np.array([0.5, 0.5]), (None, [0.5, 0.5]), (None, 0.5)])
def test_a_constant_control_as_the_guess(guess):
    start = aotd.solve(PROBLEM, aotd.Options(max_iterations=0), guess=guess)
    np.testing.assert_array_equal(start.u, np.full((6, 2), 0.5))
    np.testing.assert_array_equal(start.x, np.tile(PROBLEM.x0, (7, 1)))


def test_rk4_is_of_fourth_order():
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    ode = ca.Function("ode", [x, u], [u * x])
    errors = [abs(float(aotd.rk4(ode, 0.2, count)(1, 1)) - np.exp(0.2)) for count in (1, 2)]
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.1)


def test_new_data_reuses_the_model_and_a_solution_warm_starts():
    changed = dataclasses.replace(PROBLEM, x0=[0, 1, 0], horizon=9, parameters=np.ones((10, 2)))
    assert prepare(given_functions(changed)) is prepare(given_functions(PROBLEM))
    assert residual(changed, aotd.solve(changed, guess=aotd.solve(PROBLEM))) <= 1e-6

    problem = examples.pendulum().problem
    cold = aotd.solve(problem)
    assert aotd.solve(problem, guess=cold).iterations == 0
    for horizon in (1500, 2500):
        warm = aotd.solve(dataclasses.replace(problem, horizon=horizon, x0=[0.01, 0]), guess=cold)
        assert warm.success and warm.iterations < cold.iterations


def test_an_adaptive_integrators_noise_does_not_stall_the_line_search():
    (x, u), pendulum = SYMBOLS, examples.pendulum().problem
    ode = {"x": x, "p": u, "ode": ca.vertcat(x[1], u - ca.sin(x[0]))}
    step = ca.Function("f", [x, u], [ca.integrator("i", "cvodes", ode, 0, 0.01)(x0=x, p=u)["xf"]])
    solution = aotd.solve(dataclasses.replace(pendulum, dynamics=step, horizon=70))
    assert solution.success and solution.iterations <= 5


def test_one_model_in_two_units_is_two_models():
    model = prepare(given_functions(examples.pendulum(5).problem))
    point, none = np.ones((2, 5)), np.empty((2, 0))
    small = model.in_units(Units.of(np.ones(3), none, 0.5, 2))
    large = model.in_units(Units.of(np.ones(3), none, 4.0, 2))
    costs = [each.first_order(point, none, True).costs for each in (model, small, large)]
    np.testing.assert_array_equal(costs[1:], [2 * costs[0], costs[0] / 4])
