import casadi as ca
import numpy as np
import pytest
from reference import flat, lagrangian, random_point, random_problem

from aotd import kkt
from aotd.guess import Guess
from aotd.local.system import LocalSystem, cut
from aotd.model.prepared import prepare
from aotd.problem import given_functions


def evaluated(problem, point):
    model, rows = prepare(given_functions(problem)), Guess(*point).rows(len(point[1]), True)
    gradient, _, blocks, *_ = model.second_order(rows, problem.parameters, True)
    np.testing.assert_allclose(model.first_order(rows, problem.parameters, True).gradient, gradient)
    gradient[0, : problem.n_x] = point[1][0] - problem.x0
    return LocalSystem(cut(blocks), gradient, 0, False)


@pytest.mark.parametrize("symbol", [ca.SX, ca.MX])
@pytest.mark.parametrize("seed", range(2))
def test_derivatives_equal_finite_differences(seed, symbol):
    problem = random_problem(seed, horizon=4, symbol=symbol)
    point, direction, h = random_point(problem, 1), random_point(problem, 2), 1e-6
    system, rows = evaluated(problem, point), Guess(*direction).rows(5, True)
    sides = [[a + s * h * d for a, d in zip(point, direction, strict=True)] for s in (1, -1)]

    ahead, behind = (lagrangian(problem)(flat(*side))[0] for side in sides)
    assert np.sum(system.gradient * rows) == pytest.approx((ahead - behind) / (2 * h), rel=1e-6)
    ahead, behind = (evaluated(problem, side).gradient for side in sides)
    np.testing.assert_allclose(system.product(rows), (ahead - behind) / (2 * h), atol=1e-7)


def test_the_shared_check_is_the_norm_of_the_lagrangians_gradient(monkeypatch):
    monkeypatch.setattr(kkt, "CHUNK", 5)
    problem = random_problem(3)
    multipliers, x, u = random_point(problem, 4)
    cost, residual = kkt.check(problem, x, u, multipliers)
    reference = lagrangian(problem)
    assert residual == pytest.approx(np.linalg.norm(reference(flat(multipliers, x, u))[1]))
    assert cost == pytest.approx(reference(flat(0 * multipliers, x, u))[0])
