"""The composed direction against the dense Newton system."""

import numpy as np
import pytest
from reference import (
    assert_same,
    flat,
    ipopt_cost,
    lagrangian,
    random_point,
    random_problem,
    residual,
)

import aotd
from aotd import examples, kkt
from aotd.decomposition.horizon import Horizon
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.local import local_solver
from aotd.local.curvature import Curvature
from aotd.model.prepared import prepare
from aotd.options import is_papers
from aotd.parallel.pool import Pool
from aotd.problem import given_functions
from aotd.stages.iterate import Interface, Iterate
from aotd.stages.segment import Origin
from aotd.stages.sums import Lengths

PROBLEM = random_problem(0, horizon=13)
POINT = random_point(PROBLEM, 1)
EXACT = Curvature()


def composed(windows, overlap, curvature=EXACT, point=POINT, **settings):
    partition, options = Partition.uniform(13, windows, overlap), aotd.Options(**settings)
    interface = Interface(10, options.interface_gradient == "truncated")
    iterate = Iterate(prepare(given_functions(PROBLEM)), PROBLEM.x0, 13, interface)
    start = Origin(0, 14, Guess(*point), PROBLEM.parameters)
    solver = local_solver(options) if is_papers(options) else None
    horizon = Horizon(Pool(), iterate, solver, start, partition)
    norm = horizon.matrix_norm(curvature)
    outcome = horizon.solve_windows(partition, np.full(windows, 0.1), curvature, False)
    horizon.evaluate(1.0)
    horizon.advance(Lengths(1.0))
    return flat(*horizon.gather()[0]) - flat(*point), outcome.direction, norm


@pytest.mark.parametrize(("windows", "overlap"), [(1, 1), (4, 13), (13, 1000)])
def test_one_window_or_full_overlap_is_the_newton_step(windows, overlap):
    _, gradient, matrix = lagrangian(PROBLEM)(flat(*POINT))
    step, _, _ = composed(windows, overlap)
    np.testing.assert_allclose(step, np.linalg.solve(matrix, -gradient), atol=1e-11)


@pytest.mark.parametrize("damping", [0, 0.5])
@pytest.mark.parametrize("solver", ["riccati", "superlu", "gmres"])
@pytest.mark.parametrize(("windows", "overlap"), [(3, 1), (4, 2), (13, 1)])
def test_residual_and_slopes_are_those_of_the_whole_system(windows, overlap, solver, damping):
    _, gradient, matrix = lagrangian(PROBLEM)(flat(*POINT))
    step, direction, _ = composed(windows, overlap, Curvature(damping=damping), local_solver=solver)
    is_primal = flat(0 * POINT[0], 1 + 0 * POINT[1], 1 + 0 * POINT[2])
    modified = matrix + damping * np.diag(is_primal)
    assert direction.residual == pytest.approx(np.linalg.norm(modified @ step + gradient))
    change = gradient * (matrix @ step)
    expected = gradient @ step, change @ (1 - is_primal), change @ is_primal
    assert direction.slopes == pytest.approx(expected)
    assert direction.length == pytest.approx(np.linalg.norm(step))


def test_the_matrix_norm_is_near_the_true_one_for_any_partition():
    true = np.linalg.norm(lagrangian(PROBLEM)(flat(*POINT))[2], 2)
    estimates = [composed(windows, 1, adaptation="paper")[2] for windows in (1, 5)]
    assert estimates[0] == pytest.approx(estimates[1])
    assert 0.85 * true < estimates[0] <= true


def test_knots_are_rounded_and_windows_clipped():
    windows = Partition.uniform(10, 3, 4).windows()
    assert [tuple(window)[1:] for window in windows] == [
        (0, 0, 3, 7),
        (0, 3, 7, 10),
        (3, 7, 10, 10),
    ]


@pytest.mark.parametrize("adaptation", ["seams", "paper"])
@pytest.mark.parametrize("solver", ["riccati", "gmres", "sgmres"])
@pytest.mark.parametrize(("windows", "overlap"), [(1, 1), (5, 1), (13, 1), (4, 500)])
def test_every_partition_reaches_ipopts_solution(windows, overlap, solver, adaptation):
    settings = {"local_solver": solver, "adaptation": adaptation, "max_local_iterations": 500}
    solution = aotd.solve(PROBLEM, aotd.Options(windows=windows, overlap=overlap, **settings))
    assert solution.success
    assert residual(PROBLEM, solution) == pytest.approx(solution.kkt_residual, abs=1e-12)
    assert solution.cost == pytest.approx(ipopt_cost(PROBLEM), abs=1e-5)


def test_only_the_full_interface_gradient_keeps_the_solution_fixed():
    best = aotd.solve(PROBLEM, aotd.Options(tolerance=1e-12))
    point = best.multipliers, best.x, best.u
    assert composed(3, 2, point=point, interface_gradient="full")[1].length < 1e-11
    assert composed(3, 2, point=point, interface_gradient="truncated")[1].length > 1e-3


def test_windows_at_rest_save_work_and_the_residual_is_the_true_one():
    short, long = (examples.pendulum(horizon).problem for horizon in (4000, 40_000))
    settled = aotd.solve(short)
    guess = settled.shifted(50)
    options = [aotd.Options(windows=count) for count in (4, 40)]
    brief, resting = (
        aotd.solve(p, o, guess=guess) for p, o in zip((short, long), options, strict=True)
    )
    assert resting.success and resting.work.flops < 1.5 * brief.work.flops
    assert kkt.check(long, resting).residual == pytest.approx(resting.kkt_residual, abs=1e-11)
    assert_same(resting, aotd.solve(long, options[1], guess=guess, workers=2))
