"""Constrained solves, against dense algebra and a plain transcription for IPOPT."""

import dataclasses

import casadi as ca
import numpy as np
import psutil
import pytest
from reference import (
    assert_same,
    constrained_program,
    ipopt_answer,
    problem_of,
    random_constrained,
    random_problem,
)

import aotd
from aotd import Options, Status, baselines, examples, kkt
from benchmarks.problems import constrained

SATURATED = dataclasses.replace(examples.pendulum(300).problem, u_bounds=(-8, 8))
WINDOWS = Options(windows=6, overlap=4)


def test_a_condensed_step_is_the_dense_primal_dual_step():
    """From a cold start, at which μ = 0.1, a side's multiplier is 1, and the rest are estimated."""
    x, u = ca.SX.sym("x", 3), ca.SX.sym("u", 2)
    problem = dataclasses.replace(
        random_problem(0, horizon=5),
        x_bounds=(None, [9, np.inf, 8]),
        u_bounds=([-7, -np.inf], 6),
        path_constraints=aotd.Constraint(ca.Function("c", [x, u], [x[0] * u[1] + x[2]]), -5, 6),
        terminal_constraints=aotd.Constraint(ca.Function("e", [x], [x[0] + x[1]]), 0.2, 0.2),
        free_x0=[1],
    )
    start, after = (
        aotd.solve(problem, Options(max_iterations=count, scale=False), guess=(0.1, 0.2))
        for count in (0, 1)
    )
    program, sides = constrained_program(problem)
    is_equality, w = sides["lbg"] == sides["ubg"], program["x"]
    is_slack = ~is_equality & np.isfinite(sides["lbg"])
    slacks = ca.MX.sym("s", is_slack.sum())
    primal, rows = ca.vertcat(w, slacks), program["g"]
    lower, upper = (np.append(sides[f"{s}x"], sides[f"{s}g"][is_slack]) for s in ("lb", "ub"))
    gaps = ca.vertcat(
        (rows - sides["lbg"])[np.flatnonzero(is_equality).tolist()],
        (inequalities := rows[np.flatnonzero(is_slack).tolist()]) - slacks,
    )
    distances = ca.vertcat(primal - lower, upper - primal)[
        np.flatnonzero(np.isfinite([*lower, *upper])).tolist()
    ]
    y, z = ca.MX.sym("y", gaps.numel()), ca.MX.sym("z", distances.numel())
    slope = ca.gradient(program["f"] + ca.dot(y, gaps) - ca.dot(z, distances), primal)
    equations, unknowns = ca.vertcat(slope, gaps, z * distances - 0.1), ca.vertcat(primal, y, z)
    newton = ca.Function("newton", [unknowns], [ca.jacobian(equations, unknowns), -equations])

    before = np.append(start.x, start.u)
    values = ca.Function("values", [w], [inequalities])(before).full().ravel()
    parts = ca.gradient(program["f"], primal), *(ca.jacobian(e, primal) for e in (gaps, distances))
    at = ca.Function("at", [primal], [*parts, distances])
    gradient, J, D, room = (part.full() for part in at(np.append(before, values)))
    metric = np.diag(np.arange(len(gradient)) < len(before)) + D.T @ (D / room)
    weighted = J @ np.linalg.inv(metric)
    estimate = -np.linalg.solve(weighted @ J.T, weighted @ gradient).ravel()
    estimate[is_equality.sum() :] = 0
    point = np.concatenate([before, values, estimate, np.ones(z.numel())])
    step = np.linalg.solve(*(part.full() for part in newton(point))).ravel()[: len(before)]
    found = (np.append(after.x, after.u) - before) / after.history[1].step_length
    np.testing.assert_allclose(found, step, atol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_get_ipopts_cost_and_multipliers(seed):
    problem = random_constrained(seed)
    options = Options(tolerance=1e-10, windows=1 + seed % 4, overlap=1 + seed % 3)
    solution, (cost, multipliers) = aotd.solve(problem, options), ipopt_answer(problem)
    assert solution.success and solution.violation <= 1e-10
    assert solution.cost == pytest.approx(cost, rel=1e-8)
    assert kkt.check(problem, solution).residual == pytest.approx(solution.kkt_residual, abs=1e-12)
    for name, theirs in multipliers.items():
        np.testing.assert_allclose(getattr(solution, name).ravel(), theirs, atol=1e-4, err_msg=name)


def test_the_independent_check_notices_a_wrong_sign_and_a_violation():
    solution = aotd.solve(SATURATED)
    flipped = dataclasses.replace(solution, u_bound_multipliers=-solution.u_bound_multipliers)
    assert kkt.check(SATURATED, solution).residual <= 1e-6
    assert kkt.check(SATURATED, flipped).residual > 1e-3
    assert kkt.check(dataclasses.replace(SATURATED, u_bounds=(-7, 7)), solution).residual > 1


def test_bounds_that_are_never_active_change_nothing():
    problem = random_problem(1, horizon=30)
    loose = dataclasses.replace(problem, x_bounds=(-50, 50), u_bounds=(-40, None))
    free, bounded = aotd.solve(problem), aotd.solve(loose)
    np.testing.assert_allclose(bounded.u, free.u, atol=1e-6)
    assert np.abs(bounded.u_bound_multipliers).max() < 1e-7
    assert_same(free, aotd.solve(dataclasses.replace(problem, u_bounds=(-np.inf, None))))


def test_an_active_bound_across_a_seam():
    whole, cut = (aotd.solve(SATURATED, Options(windows=count, overlap=2)) for count in (1, 30))
    assert cut.success and (cut.u[5:15] > 8 - 1e-3).all()  # The first seam is at stage 10.
    assert cut.cost == pytest.approx(whole.cost, rel=1e-6)
    assert cut.cost == pytest.approx(ipopt_answer(SATURATED)[0], rel=1e-5)


def test_bounds_hold_strictly_from_a_guess_outside_them_and_a_waypoint_exactly():
    x, u, lower, upper = ca.SX.sym("x"), ca.SX.sym("u"), np.zeros(11), np.full(11, np.inf)
    lower[5] = upper[5] = 3
    problem = problem_of(x, u, x + u, x - ca.log(x) + u**2, 0, 1, 10)
    solution = aotd.solve(
        dataclasses.replace(problem, x_bounds=(lower, upper)), guess=([1] + [-4] * 10, 0)
    )
    assert solution.success and solution.x[5, 0] == pytest.approx(3, abs=1e-6)


def test_an_infeasible_problem_is_named_so():
    problem, guess, _ = constrained.too_far(200)
    solution = aotd.solve(problem, guess=guess)
    assert solution.status is Status.INFEASIBLE and solution.violation > 1e-4
    assert "terminal_constraints" in solution.message and "stage 200" in solution.message


def test_an_infeasible_stretch_is_located():
    x, u, lower = ca.SX.sym("x"), ca.SX.sym("u"), np.full(40, -np.inf)
    lower[20:23] = 2
    demand = aotd.Constraint(ca.Function("demand", [x, u], [ca.sin(u)]), lower)
    problem = problem_of(x, u, x / 2 + u, x**2 + u**2, 0, 1, 40)
    solution = aotd.solve(dataclasses.replace(problem, path_constraints=demand))
    assert solution.status is Status.INFEASIBLE
    assert "demand" in solution.message and "stages 20 to 22" in solution.message


def test_workers_and_their_deaths_change_nothing():
    problem, known = random_constrained(0, horizon=60), psutil.Process().children()

    def kill(step):
        if step.number == 4:
            next(child for child in psutil.Process().children() if child not in known).kill()

    serial = aotd.solve(problem, WINDOWS, workers=1)
    parallel = aotd.solve(problem, WINDOWS, workers=3, callback=kill)
    assert serial.success and serial.iterations > 4
    assert_same(serial, parallel)
    np.testing.assert_array_equal(serial.path_multipliers, parallel.path_multipliers)


def test_a_checkpoint_resumes_exactly(tmp_path):
    problem = random_constrained(0, horizon=60)
    options = dataclasses.replace(WINDOWS, checkpoint=tmp_path / "state.npz")
    assert aotd.solve(problem, options, callback=lambda s: s.number == 5).status is Status.STOPPED
    assert_same(aotd.solve(problem, options, workers=2), aotd.solve(problem, WINDOWS))
    with pytest.raises(ValueError, match="another problem"):
        aotd.solve(dataclasses.replace(problem, u_bounds=(-1, 1)), options)


def test_a_receding_horizon_needs_half_the_iterations_when_warm():
    problem, solution, warm, cold = SATURATED, aotd.solve(SATURATED), 0, 0
    assert aotd.solve(problem, guess=solution).iterations == 0
    for _ in range(5):
        problem = dataclasses.replace(problem, x0=solution.x[1] + [0, 1e-3])
        solution, afresh = aotd.solve(problem, guess=solution.shifted()), aotd.solve(problem)
        assert solution.success and solution.cost <= afresh.cost * (1 + 1e-5)
        warm, cold = warm + solution.iterations, cold + afresh.iterations
    assert warm <= cold / 2


def test_only_ipopt_of_the_papers_methods_takes_constraints():
    problem = random_constrained(0)
    solution = baselines.solve(problem)
    assert solution.success and solution.cost == pytest.approx(ipopt_answer(problem)[0], rel=1e-6)
    with pytest.raises(ValueError, match="takes no bounds"):
        baselines.solve(problem, baselines.Settings(method="admm"))
    with pytest.raises(ValueError, match="take no bounds"):
        aotd.solve(problem, Options(adaptation="paper"))


def test_a_fine_mesh_takes_few_iterations_more():
    problem, guess, _ = constrained.bryson_denham(10_000)
    solution = aotd.solve(problem, guess=guess, workers=1)
    assert solution.success and solution.iterations <= 50
    assert solution.cost == pytest.approx(4, rel=1e-6)
