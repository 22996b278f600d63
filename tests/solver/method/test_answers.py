"""Where `success` could come with a poor answer: units, saddles and costly steady states."""

import dataclasses

import casadi as ca
import numpy as np
import pytest
from reference import (
    assert_same,
    in_units,
    ipopt_answer,
    ipopt_cost,
    problem_of,
    random_constrained,
    random_problem,
)

import aotd
from aotd import examples
from aotd.method import opinions, steady

x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
SWING = ca.Function("ode", [x, u], [ca.vertcat(x[1], u - 9.81 * ca.sin(x[0]))])


@pytest.mark.parametrize("cost_factor", [1e-9, 1, 1e9])
@pytest.mark.parametrize("build", [random_problem, random_constrained])
@pytest.mark.parametrize("seed", range(6))
def test_other_units_give_the_same_answer(seed, build, cost_factor):
    problem = build(seed)
    restated, _, control_factors = in_units(problem, None, seed, cost_factor)
    plain, other = aotd.solve(problem), aotd.solve(restated)
    assert plain.success and other.success
    assert other.cost / cost_factor == pytest.approx(plain.cost, rel=1e-5)
    np.testing.assert_allclose(other.u / control_factors, plain.u, atol=3e-3)


def test_a_move_of_nanometres_unless_scaling_is_off():
    def move(target):
        stage_cost = (x[0] - target) ** 2 + 1e-4 * u**2
        return problem_of(x, u, x + 0.01 * ca.vertcat(x[1], u), stage_cost, 0, [0, 0], 200)

    assert aotd.solve(move(2e-8)).cost / 4e-16 == pytest.approx(ipopt_cost(move(1)))
    assert aotd.solve(move(2e-8), aotd.Options(scale=False)).iterations == 0


@pytest.mark.parametrize("bounds", [None, (-40, 40)])
def test_a_pendulum_is_not_held_near_the_top(bounds):
    costs = ca.sumsqr(x) + 0.1 * u**2, ca.sumsqr(x)
    short = problem_of(x, u, aotd.rk4(SWING, 0.01)(x, u), *costs, [2, 0], 500)
    solution = aotd.solve(dataclasses.replace(short, horizon=20_000, u_bounds=bounds))
    assert solution.success and solution.cost == pytest.approx(1056.26, rel=1e-3)  # IPOPT, N = 500


@pytest.mark.parametrize("bounds", [None, (-20, 20)])
@pytest.mark.parametrize("guess", [None, 0.01])
def test_a_swing_up_leaves_the_hanging_position(guess, bounds):
    stage_cost = 1 + ca.cos(x[0]) + 1e-3 * u**2
    problem = problem_of(x, u, aotd.rk4(SWING, 0.05)(x, u), stage_cost, 0, [0, 0], 100)
    solution = aotd.solve(dataclasses.replace(problem, u_bounds=bounds), guess=guess)
    assert solution.success and "saddle" not in solution.message
    assert solution.cost < 80  # Hanging costs 200. From the second guess, IPOPT reaches 60.
    assert guess or np.cos(solution.x[30:, 0]).max() < -0.99


def test_a_car_reaches_a_goal_beside_it():
    pose, v = ca.SX.sym("x", 3), ca.SX.sym("u", 2)
    successor = pose + 0.1 * ca.vertcat(v[0] * ca.cos(pose[2]), v[0] * ca.sin(pose[2]), v[1])
    miss = 100 * ca.sumsqr(pose - ca.DM([0, 1, 0]))
    problem = problem_of(pose, v, successor, 0.1 * ca.sumsqr(v), miss, [0, 0, 0], 50)
    assert aotd.solve(problem, aotd.Options(second_opinions=False)).cost == pytest.approx(100)
    assert aotd.solve(problem).x[-1, 1] == pytest.approx(1, abs=0.05)


def test_a_saddle_that_is_not_left_is_admitted():
    problem = problem_of(x, u, x, -(u**2), 0, [0, 0], 3)
    assert "saddle" in aotd.solve(problem).message


@pytest.mark.parametrize("limit", [5, 9])
def test_a_saturated_swing_up_is_not_left_for_later(limit):
    short = dataclasses.replace(examples.pendulum(300).problem, u_bounds=(-limit, limit))
    solution = aotd.solve(dataclasses.replace(short, horizon=2000))
    assert solution.success and solution.cost == pytest.approx(ipopt_answer(short)[0], rel=1e-2)


@pytest.mark.parametrize("build", [random_problem, random_constrained])
def test_a_pause_for_a_shortcut_changes_nothing_if_there_is_none(monkeypatch, build):
    expected = aotd.solve(build(0))
    monkeypatch.setattr(opinions, "LONG_SOLVE", 2)
    monkeypatch.setattr(steady, "better_start", lambda *_: None)
    assert expected.iterations > 2
    assert_same(aotd.solve(build(0)), expected)


@pytest.mark.parametrize("guess", [None, 0.0])
def test_bounds_on_controls_alone_are_never_infeasible(guess):
    costs = ca.sumsqr(x) + 0.1 * u**2, ca.sumsqr(x)
    problem = problem_of(x, u, aotd.rk4(SWING, 0.01)(x, u), *costs, [2, 0], 3000)
    solution = aotd.solve(dataclasses.replace(problem, u_bounds=(-2, 2)), guess=guess)
    assert solution.success
