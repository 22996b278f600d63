"""Inputs that invite a wrong verdict. A right cost is a closed form, or IPOPT's in clean units."""

import dataclasses

import casadi as ca
import numpy as np
import pytest
import situations
from situations import function

import aotd
from aotd import Constraint, Problem, Status, baselines, kkt

x, u, v, p = map(ca.SX.sym, "xuvp")
uv, ZERO = ca.vertcat(u, v), function([x], 0)
ADDING = function([x, u], x + u)


def solved(problem, cost=None, **margin):
    solution = aotd.solve(problem)
    assert solution.success, solution.message
    assert kkt.certificate(problem, solution).holds()
    if cost is not None:
        assert solution.cost == pytest.approx(cost, **margin or {"rel": 1e-5})
    return solution


def ending_at(lower, upper):
    return Constraint(function([x], x), lower, upper)


@pytest.mark.parametrize("lifted", [1e4, 1e8, 1e15, np.inf])
def test_a_speed_limit_that_is_lifted_at_most_stages(lifted):
    limit = np.where(np.arange(40) // 10 == 2, 0.5, lifted)
    solution = solved(situations.limited_cart(lambda _, speed: speed, limit), 2578.426)
    assert solution.x[20:30, 1].max() <= 0.5 + 1e-6


def test_a_target_that_is_lifted_at_all_stages_but_one():
    side = np.append(np.full(39, 1e6), 0.01)
    solved(situations.limited_cart(lambda at, speed: (at - 4) ** 2 + speed**2, side), 2257.0127)


@pytest.mark.parametrize("distance", [1e1, 1e3, 1e5])
def test_a_small_target_far_away(distance):
    problem, effort = situations.docking(distance, 0.1)
    assert np.hypot(*solved(problem, effort, rel=1e-4).x[-1, :2]) <= 0.101


def test_bounds_that_differ_by_rounding_error():
    solved(situations.dispatch(24), 44704.996)


def test_a_shortfall_is_named_with_its_hour():
    problem = situations.dispatch(168, most_shed=0)
    data = problem.parameters.copy()
    data[100, 1] = 400  # At most 240 MW exist.
    solution = aotd.solve(dataclasses.replace(problem, parameters=data))
    assert solution.status is Status.INFEASIBLE
    assert "balance" in solution.message and "100" in solution.message


def test_a_nearly_spent_budget():
    solved(situations.with_coal_budget(situations.dispatch(48, per_megawatt=1000), 1), 240427.015)


def test_a_start_just_outside_a_constraint_is_named_at_once():
    solution = aotd.solve(situations.limited_cart(lambda _, speed: speed, 1.5, speed=1.501))
    assert (solution.status, solution.iterations) == (Status.INFEASIBLE, 0)
    assert all(words in solution.message for words in ("limit", "stage 0", "1.501", "soften"))


@pytest.mark.parametrize("speed", [1.5, 1.5 + 1e-8])
def test_a_start_on_a_constraint_is_feasible(speed):
    problem = situations.limited_cart(lambda _, speed: speed, 1.5, speed)
    inside = situations.limited_cart(lambda _, speed: speed, 1.5, 1.5 - 1e-5)
    solved(problem, baselines.solve(inside).cost, rel=1e-4)


def test_an_unavoidable_cost_does_not_hide_the_rest():
    problem = situations.cold_house(discomfort_price=1e8)
    bill = problem.parameters[:-1, 1] @ solved(problem).u[:, 0] / 4e3
    assert bill == pytest.approx(14.358, rel=0.01)


def test_a_vehicle_at_rest_beside_its_goal():
    by_hand = np.pi + 2  # It turns, drives and turns back, each at a speed of one.
    solution = solved(situations.parking())
    assert solution.cost < by_hand and solution.violation <= 1e-6


def test_a_weak_actuator():
    model = function([x, uv], x + u + 1e-6 * v), function([x, uv], u**2 + v**2), ZERO
    limits = {"u_bounds": ([-1, None], [1, None]), "terminal_constraints": ending_at(40, 40)}
    solved(Problem(*model, 0, 20, **limits), 2e13 + 20, rel=1e-4)


@pytest.mark.parametrize("beyond", [1, 1e-2, 1e-4])
def test_a_goal_just_out_of_reach(beyond):
    reached = Problem(ADDING, function([x, u], u**2), ZERO, 0, 20, u_bounds=(-1, 1))
    solved(dataclasses.replace(reached, terminal_constraints=ending_at(20, 20)), 20)
    missed = dataclasses.replace(reached, terminal_constraints=ending_at(20 + beyond, None))
    assert aotd.solve(missed).status is Status.INFEASIBLE


@pytest.mark.parametrize("as_row", [False, True])
def test_a_control_that_earns_up_to_a_far_side(as_row):
    model = function([x, uv], x + u), function([x, uv], x**2 + u**2 - v), ZERO
    row = Constraint(function([x, uv], v), None, 1e9) if as_row else None
    bounds = 0, [None, None if as_row else 1e9]
    solved(Problem(*model, 1, 20, u_bounds=bounds, path_constraints=row), -2e10)


def test_a_control_that_earns_without_limit():
    model = function([x, uv], x + u), function([x, uv], x**2 + u**2 - v), ZERO
    assert aotd.solve(Problem(*model, 1, 20, u_bounds=(0, None))).status is Status.UNBOUNDED


@pytest.mark.parametrize("width", [1e3, 2e9, 3e12])
def test_a_far_box_changes_nothing(width):
    def boxed(cost, end):
        limits = {"u_bounds": (-1, 1), "x_bounds": (-width, width)}
        goal = ending_at(end, end)
        return Problem(
            ADDING, function([x, u], cost), ZERO, 0, 20, terminal_constraints=goal, **limits
        )

    assert solved(boxed(-x - u / 2, 1), -109.5).x[-1, 0] == pytest.approx(1)
    assert aotd.solve(boxed(u, 25)).status is Status.INFEASIBLE


@pytest.mark.parametrize("constant", [0, 1e7, -1e9, 1e9])
def test_a_constant_in_the_cost_changes_nothing(constant):
    end = function([x], constant)
    linear = Problem(ADDING, function([x, u], u), end, 0, 20, u_bounds=(0, 1))
    assert solved(linear).u.max() < 1e-3

    tracking = function([x, u], (x - 1) ** 2 + u**2)
    problem = dataclasses.replace(linear, stage_cost=tracking, x_bounds=(None, 1))
    solved(problem, constant + (1 + 5**0.5) / 2, abs=1e-3, rel=0)


@pytest.mark.parametrize("stage", [0, 7])
def test_a_price_that_is_huge_at_one_stage(stage):
    prices = np.where(np.arange(21) == stage, 1e11, 1.0)
    limits = {"u_bounds": (0, 1), "terminal_constraints": ending_at(5, None)}
    problem = Problem(ADDING, function([x, u, p], p * u), ZERO, 0, 20, prices, **limits)
    solved(problem, 5, abs=1e-3)


@pytest.mark.parametrize("cost", [0, 3, ca.sin(u) ** 2 + ca.cos(u) ** 2])
def test_a_constant_cost_asks_for_any_feasible_point(cost):
    limits = {"u_bounds": (-1, 1), "terminal_constraints": ending_at(5, 5)}
    solution = solved(Problem(ADDING, function([x, u], cost), ZERO, 0, 20, **limits))
    assert solution.u.sum() == pytest.approx(5, abs=1e-5)


def test_a_free_start_forgets_the_multiplier_that_a_shift_gave_it():
    tracking = function([x, u, p], (x - p) ** 2 + u**2)
    data = np.sin(np.arange(22))
    before, after = (
        Problem(ADDING, tracking, ZERO, 0, 20, part, free_x0=[0]) for part in (data[:-1], data[1:])
    )
    warm = aotd.solve(after, guess=aotd.solve(before).shifted())
    assert warm.success and warm.cost == pytest.approx(baselines.solve(after).cost)
