"""The certificate, against its definition on a dense transcription."""

import dataclasses

import casadi as ca
import numpy as np
import pytest
from reference import constrained_program, random_constrained

import aotd
from aotd import Options, baselines, examples, kkt


def dense_certificate(problem, point):
    program, sides = constrained_program(problem)
    z, rows = program["x"], ca.vertcat(program["x"], program["g"])
    y = ca.MX.sym("y", rows.numel())
    hessian, gradient = ca.hessian(program["f"] + ca.dot(y, rows), z)
    parts = [rows, ca.jacobian(rows, z), ca.gradient(program["f"], z), gradient, hessian]
    names = "x_bound_", "u_bound_", "", "path_", "terminal_"
    at = np.append(point.x, point.u)
    pulls = np.concatenate([getattr(point, f"{name}multipliers") for name in names], axis=None)
    g, J, slope, gradient, H = (
        a.full().squeeze() for a in ca.Function("f", [z, y], parts)(at, pulls)
    )
    lower, upper = (np.append(sides[f"{s}x"], sides[f"{s}g"]) for s in ("lb", "ub"))

    rounding = 1e-12 * (abs(g) + abs(J) @ abs(at))
    violations = abs(g - np.clip(g, lower, upper)) - rounding
    slopes = abs(gradient) - 1e-9 * (abs(slope) + abs(J).T @ abs(pulls)) - 1e-12 * abs(H) @ abs(at)
    has_product = (pulls != 0) & (lower != upper)
    distances = (abs(g - np.where(pulls > 0, upper, lower)) - rounding)[has_product]
    norms = (np.linalg.norm(np.maximum(left, 0)) for left in (violations, slopes))
    return (*norms, np.max(abs(pulls[has_product]) * distances, initial=0))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("iterations", [1, 4, 100])
def test_it_is_the_dense_one(seed, iterations, monkeypatch):
    monkeypatch.setattr(kkt, "CHUNK", 5)
    problem = random_constrained(seed)
    point = aotd.solve(problem, Options(max_iterations=iterations, second_opinions=False))
    found = kkt.certificate(problem, point)
    assert found == pytest.approx(dense_certificate(problem, point), rel=1e-6, abs=1e-11)
    assert found.holds() == (iterations == 100)


@pytest.mark.parametrize("seed", range(3))
def test_it_takes_a_peers_answer(seed):
    problem = random_constrained(seed)
    theirs = baselines.solve(problem)
    assert kkt.certificate(problem, theirs).holds()
    assert not kkt.certificate(problem, dataclasses.replace(theirs, u=theirs.u + 1e-4)).holds()


def test_a_huge_row_excuses_no_other():
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    step = ca.Function("f", [x, u], [ca.vertcat(x[0], x[1] + u)])
    costs = ca.Function("g", [x, u], [u**2]), ca.Function("h", [x], [0])
    problem, states = aotd.Problem(step, *costs, [1e12, 0], 3), np.tile([1e12, 0], (4, 1))

    def holds(column):
        moved = states.copy()
        moved[2, column] += 1e-2
        return kkt.certificate(problem, moved, np.zeros((3, 1)), np.zeros((4, 2))).holds()

    assert holds(0) and not holds(1)


def test_a_multiplier_needs_a_side_and_a_point_must_be_finite():
    free = examples.pendulum(30).problem
    solution = aotd.solve(bounded := dataclasses.replace(free, u_bounds=(-0.5, 0.5)))
    assert kkt.certificate(bounded, solution).holds()
    side = (-np.inf, 0.5) if solution.u_bound_multipliers.min() < -1e-3 else (-0.5, np.inf)
    assert not kkt.certificate(dataclasses.replace(free, u_bounds=side), solution).holds()
    assert not kkt.certificate(
        bounded, dataclasses.replace(solution, u=solution.u * np.nan)
    ).holds()
    with pytest.raises(ValueError, match="must have shape"):
        kkt.certificate(dataclasses.replace(bounded, horizon=31), solution)
