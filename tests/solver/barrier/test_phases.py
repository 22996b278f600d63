"""Restoration, second-order corrections, and sides that leave the barrier no room."""

import dataclasses

import casadi as ca
import numpy as np
import pytest
from reference import assert_same, ipopt_answer, problem_of
from scipy.optimize import least_squares
from situations import function

import aotd
from aotd import Constraint, Options, Status
from aotd.barrier.optimality import Optimality
from aotd.status import Ending
from benchmarks.problems.published import mechanics

x, u = ca.SX.sym("x"), ca.SX.sym("u")


def test_restoration_ends_at_the_least_squares_of_the_misses():
    """The goal is out of reach. A curved row that never binds must not slow that finding."""
    problem = dataclasses.replace(
        problem_of(x, u, x + u - 0.1 * ca.sin(x), u**2, 0 * x, 0, 6),
        u_bounds=(-1, 1),
        path_constraints=Constraint(function([x, u], x**2), None, 100),
        terminal_constraints=Constraint(function([x], x), 9, 9),
    )

    def misses(states):
        before = np.append(0, states[:-1])
        return np.append(states - (before + 1 - 0.1 * np.sin(before)), states[-1] - 9)

    solution = aotd.solve(problem, Options(scale=False))
    assert solution.status is Status.INFEASIBLE
    np.testing.assert_allclose(solution.x[1:, 0], least_squares(misses, np.ones(6)).x, atol=1e-3)


def test_restoration_hands_back_before_it_is_feasible_and_workers_change_nothing():
    problem, guess, _ = mechanics.greatest_range()
    options = Options(windows=3, overlap=20)
    serial = aotd.solve(problem, options, guess=guess, workers=1)
    assert serial.success and serial.cost == pytest.approx(-1.7123, rel=1e-4)  # IPOPT's
    assert any(
        np.isnan(last.barrier) and last.violation > 1e-4 and entry.barrier > 0 and entry.passes
        for last, entry in zip(serial.history, serial.history[1:], strict=False)
    )
    assert_same(serial, aotd.solve(problem, options, guess=guess, workers=2))


@pytest.mark.parametrize("workers", [1, 2])
def test_a_correction_saves_the_full_step_and_costs_no_factorisation(workers):
    """Powell's example of the Maratos effect, at each stage."""
    v = ca.SX.sym("v", 2)
    problem = problem_of(x, v, x / 2, 2 * (ca.sumsqr(v) - 1) - v[0], 0 * x, 0, 4)
    circle = Constraint(function([x, v], ca.sumsqr(v)), 1, 1)
    solution = aotd.solve(
        dataclasses.replace(problem, path_constraints=circle),
        Options(windows=2, overlap=1, scale=False),
        guess=(None, [np.cos(0.3), np.sin(0.3)]),
        workers=workers,
    )
    assert solution.success and solution.cost == pytest.approx(-4)
    _, newton, correction = solution.history[1].passes
    assert solution.history[1].step_length == 1 and correction.flops < newton.flops / 2


def test_an_end_on_a_bound_gets_finite_multipliers():
    problem = dataclasses.replace(
        problem_of(x, u, x + u, (x - 1) ** 2 + u**2, 0 * x, 1, 10),
        terminal_constraints=Constraint(function([x], 2 * x), 0, 0),
    )
    solution = aotd.solve(dataclasses.replace(problem, x_bounds=(0, None)))
    cost, multipliers = ipopt_answer(problem)
    assert solution.success and solution.cost == pytest.approx(cost)
    expected = multipliers["terminal_multipliers"]
    np.testing.assert_allclose(solution.terminal_multipliers, expected, atol=1e-5)


@pytest.mark.parametrize(("steps", "words"), [(0, "rounding error"), (1, "was feasible")])
def test_a_claim_of_infeasibility_is_checked(steps, words, monkeypatch):
    """The guess is feasible, and the claim is made up, there or after a step."""
    honest = Optimality.step

    def claim(self, point):
        if len(self.monitor.history) > steps:
            raise Ending(Status.INFEASIBLE)
        return honest(self, point)

    monkeypatch.setattr(Optimality, "step", claim)
    problem = problem_of(x, u, x + u + u**2, (x - 1) ** 2 + u**2, 0 * x, 0, 5)
    solution = aotd.solve(
        dataclasses.replace(problem, x_bounds=(-5, 5)), Options(second_opinions=False)
    )
    assert solution.status is Status.STALLED and words in solution.message


def test_the_estimate_of_multipliers_does_not_use_up_the_passes():
    problem = dataclasses.replace(
        problem_of(x, u, x + u, x**2 + u**2, x**2, 1, 5), u_bounds=(-1, 1)
    )
    assert aotd.solve(problem, Options(max_passes=1)).success
