"""Each restated problem against its closed form, or the property that it promises."""

import dataclasses

import casadi as ca
import numpy as np
import pytest
from reference import problem_of

import aotd
from aotd import examples, recipes

x, u, p = ca.SX.sym("x"), ca.SX.sym("u"), ca.SX.sym("p")
REACH = problem_of(x, u, x + u, 0.01 * u**2, (x - 10) ** 2, 0, 10)


def solved(problem):
    solution = aotd.solve(problem, aotd.Options(tolerance=1e-9))
    assert solution.success, solution.message
    return solution


def test_least_time_of_a_double_integrator():
    y = ca.SX.sym("y", 2)
    problem = dataclasses.replace(
        problem_of(y, u, ca.vertcat(y[1], u), 1, 0, [0, 0], 40),
        u_bounds=(-1, 1),
        terminal_constraints=aotd.Constraint(ca.Function("goal", [y], [y]), [4, 0], [4, 0]),
    )
    solution = solved(recipes.free_time(problem, 0.2, (0.1, None)))
    assert solution.cost == pytest.approx(4) and solution.x[0, -1] == pytest.approx(4)


def test_a_rate_limit_from_rest():
    solution = solved(recipes.rate_limit(REACH, (-0.1, 0.1), before=0))
    np.testing.assert_allclose(solution.u.ravel(), 0.1 * np.arange(1, 11), atol=1e-6)


def test_a_budget_is_spread_evenly_and_earlier_bounds_stay():
    energy = ca.Function("energy", [x, u], [u**2])
    np.testing.assert_allclose(solved(recipes.budget(REACH, energy, (None, 2.5))).u, 0.5, atol=1e-6)
    capped = recipes.budget(dataclasses.replace(REACH, x_bounds=(None, 3)), energy, (None, 2.5))
    np.testing.assert_allclose(solved(capped).u, 0.3, atol=1e-6)


def test_a_periodic_response_has_the_gain_of_its_frequency():
    wave = np.exp(2j * np.pi * np.arange(25) / 24)
    functions = [ca.Function("f", [x, u, p], [value]) for value in (x / 2 + u + p, u**2)]
    problem = aotd.Problem(*functions, ca.Function("h", [x], [0]), 5, 24, wave.real)
    expected = (wave / (wave[1] - 0.5)).real
    np.testing.assert_allclose(solved(recipes.periodic(problem)).x[:, 0], expected, atol=1e-6)


def test_a_budget_that_forbids_the_obvious_manoeuvre():
    problem, y = examples.pendulum(300).problem, ca.SX.sym("y", 2)
    problem = recipes.budget(problem, ca.Function("energy", [y, u], [0.01 * u**2]), (None, 60))
    assert solved(problem).cost == pytest.approx(13.24671, rel=1e-5)  # IPOPT's
