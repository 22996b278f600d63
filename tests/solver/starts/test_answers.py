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
from aotd.starts import rules, steady
from benchmarks import peers
from benchmarks.problems.sampling import at, sampled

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
    assert solution.cost < 100  # Hanging costs 200. Each number of swings has a minimum.
    assert guess or np.cos(solution.x[30:, 0]).max() < -0.99


def test_a_car_reaches_a_goal_beside_it():
    pose, v = ca.SX.sym("x", 3), ca.SX.sym("u", 2)
    successor = pose + 0.1 * ca.vertcat(v[0] * ca.cos(pose[2]), v[0] * ca.sin(pose[2]), v[1])
    miss = 100 * ca.sumsqr(pose - ca.DM([0, 1, 0]))
    problem = problem_of(pose, v, successor, 0.1 * ca.sumsqr(v), miss, [0, 0, 0], 50)
    assert aotd.solve(problem, aotd.Options(second_opinions=False)).cost == pytest.approx(100)
    solution = aotd.solve(problem)
    assert solution.start == "escape" and solution.x[-1, 1] == pytest.approx(1, abs=0.05)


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
    monkeypatch.setattr(rules, "BUDGET", 2)
    monkeypatch.setattr(steady, "better_start", lambda *_: None)
    assert expected.iterations > 2
    assert_same(aotd.solve(build(0)), expected)


def test_no_shortcut_leads_to_a_state_that_only_some_stages_allow(monkeypatch):
    """A store must meet a demand that is zero at most stages. Doing nothing is steady there."""
    store, demand = ca.SX.sym("x"), ca.SX.sym("demand")
    stage = [store, u, demand]
    problem = aotd.Problem(
        ca.Function("dynamics", stage, [0.5 * store + u]),
        ca.Function("stage_cost", stage, [u**2]),
        ca.Function("terminal_cost", [store], [0 * store]),
        [1],
        310,
        np.arange(311) // 10 % 4 == 1,
        path_constraints=aotd.Constraint(ca.Function("met", stage, [store - demand]), 0, None),
    )
    expected = aotd.solve(problem)
    monkeypatch.setattr(rules, "BUDGET", expected.iterations - 1)
    assert expected.success
    assert_same(aotd.solve(problem), expected)


@pytest.mark.parametrize("horizon", [1500, 10_000])
def test_a_weak_motor_stops_the_pendulum_whether_or_not_the_guess_is_passed(horizon):
    costs = ca.sumsqr(x) + 0.1 * u**2, ca.sumsqr(x)
    problem = problem_of(x, u, aotd.rk4(SWING, 0.01)(x, u), *costs, [2, 0], horizon)
    problem = dataclasses.replace(problem, u_bounds=(-2, 2))
    solution = aotd.solve(problem)
    assert solution.success and solution.cost == pytest.approx(2276.55, abs=0.01)  # IPOPT's
    assert np.abs(solution.u).max() <= 2 and solution.iterations < 400
    assert_same(solution, aotd.solve(problem, guess=([2, 0], 0)))


def test_a_control_that_outgrows_its_unit_is_followed():
    """A store is spent at a cost of 1/u. By convexity the best rate is constant."""
    store = ca.SX.sym("x")
    problem = problem_of(store, u, store - 0.01 * u, 0.01 / u, 0, [1e4], 200)
    positive = 0, np.inf
    solution = aotd.solve(dataclasses.replace(problem, x_bounds=positive, u_bounds=positive))
    assert solution.success and solution.cost == pytest.approx(2 / 5000, rel=1e-5)
    assert solution.start == "rescaled"


def test_rounding_error_is_no_excuse_in_units_that_do_not_fit():
    upper = np.tile([np.inf, 6, np.inf], (1501, 1))
    lower = -upper
    for stage, place in {300: 1, 650: -0.5, 1050: 2, 1500: 0}.items():
        lower[stage, 0] = upper[stage, 0] = place
    jerk = sampled(
        *(lambda x, u: [x[1], x[2], u[0]], 2, 1500, [0, 0, 0], 0),
        running=lambda x, u: u[0] ** 2,
        x_bounds=(lower, upper),
    )
    solution, theirs = aotd.solve(jerk.problem), peers.solved("ipopt", "default", jerk, 1e-10)
    assert solution.success and solution.cost == pytest.approx(theirs.cost, rel=1e-6)


def test_a_logarithm_is_sized_inside_its_bound():
    capital = ca.SX.sym("x")
    successor = capital + 0.1 * (capital**0.3 - 0.05 * capital - u)
    problem = problem_of(capital, u, successor, -0.1 * ca.log(u), -ca.log(capital), [1], 300)
    problem = dataclasses.replace(problem, x_bounds=(0, np.inf), u_bounds=(0, np.inf))
    solution = aotd.solve(in_units(problem, None, 0, 1e9)[0])
    assert solution.success and solution.cost / 1e9 == pytest.approx(-6.7886313)  # IPOPT's


FLAT_AT_THE_GUESS = {
    "Dido's fence": lambda: sampled(
        *(lambda x, u: [u[0], ca.sqrt(1 + u[0] ** 2)], 2, 200, [0, 0], 0),
        running=lambda x, u: -x[0],
        end=at({0: 0, 1: 2.6}),
    ),
    "a thrust of fixed size": lambda: sampled(
        *(lambda x, u: [x[1], u[0], x[3], u[1]], 3, 100, [0, 0, 0, 0], [0, 0]),
        running=lambda x, u: (x[0] - 1) ** 2 + x[2] ** 2 + 0.1 * x[3],
        path=(lambda x, u: ca.sumsqr(u), 1, 1),
    ),
}


@pytest.mark.parametrize("name", FLAT_AT_THE_GUESS)
def test_an_equality_with_no_slope_at_the_guess(name):
    example = FLAT_AT_THE_GUESS[name]()
    solution = aotd.solve(example.problem, guess=example.guess)
    theirs = peers.solved("ipopt", "default", example, 1e-8)
    assert solution.success and solution.cost == pytest.approx(theirs.cost, rel=1e-4)


def pushed_mass(running, x0, **bounds):
    return sampled(lambda x, u: [x[1], u[0]], 3, 200, x0, 0, running=running, **bounds).problem


@pytest.mark.parametrize("far", [1e6, 1e9, 1e12, 1e15])
def test_a_bound_that_stands_for_infinity_changes_nothing(far):
    free = pushed_mass(lambda x, u: ca.sumsqr(x) + u[0] ** 2, [1, 0])
    solution = aotd.solve(dataclasses.replace(free, x_bounds=(-far, far), u_bounds=(-far, far)))
    assert solution.success and solution.cost == pytest.approx(ipopt_cost(free))


@pytest.mark.parametrize("far", [1e6, 1e9, 1e15])
def test_nor_does_it_under_a_linear_cost(far):
    problem = pushed_mass(lambda x, u: -x[0], [0, 0], u_bounds=(-1, 1), x_bounds=(-far, far))
    solution = aotd.solve(problem)
    assert solution.success and solution.cost == pytest.approx(-(3**3) / 6, rel=1e-5)


def test_a_round_bound_may_be_meant():
    solution = aotd.solve(pushed_mass(lambda x, u: -x[0], [1e-7, 0], u_bounds=(-1e6, 1e6)))
    assert solution.success and solution.cost == pytest.approx(-1e6 * 3**3 / 6, rel=1e-5)


def test_a_maximum_midway_between_the_bounds_is_left():
    solution = aotd.solve(pushed_mass(lambda x, u: -(x[0] ** 2), [0, 0], u_bounds=(-1, 1)))
    assert solution.success and solution.cost == pytest.approx(-(3**5) / 20, rel=1e-5)


def test_a_cost_that_a_state_adds_up():
    """Bryson and Denham's problem as they state it, whose cost is 4 / (9 · the bound)."""
    problem, guess, _ = sampled(
        *(lambda x, u: [x[1], u[0], u[0] ** 2 / 2], 1, 1000, [0, 1, 0], 0),
        final=lambda x: x[2],
        end=at({0: 0, 1: -1}),
        x_bounds=(None, [1 / 9, np.inf, np.inf]),
    )
    solution = aotd.solve(problem, guess=guess)
    assert solution.success and solution.cost == pytest.approx(4, rel=1e-5)
    assert solution.iterations < 100


@pytest.mark.parametrize("origin", [300, 5e5])
def test_the_origin_of_a_state_does_not_matter(origin):
    def around(origin):
        return sampled(
            *(lambda x, u: [x[1], u[0]], 1, 300, [origin, 1], 0),
            running=lambda x, u: u[0] ** 2 / 2,
            end=at({0: origin, 1: -1}),
            x_bounds=([origin - 1, -np.inf], [origin + 1 / 9, np.inf]),
        ).problem

    solution = aotd.solve(around(origin))
    assert solution.success and solution.cost == pytest.approx(ipopt_answer(around(0))[0], rel=1e-5)
