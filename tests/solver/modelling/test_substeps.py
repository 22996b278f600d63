"""The estimate's small linear systems, against LAPACK and the matrix exponential."""

import numpy as np
import pytest
from scipy.linalg import expm

from aotd.kernels.substeps import join, solve_each


@pytest.mark.parametrize("size", [1, 2, 15])
def test_each_system_is_solved_and_a_singular_one_spoils_only_itself(size):
    rng = np.random.default_rng(size)
    matrices, sides = rng.standard_normal((9, size, size)), rng.standard_normal((9, size, 3))
    matrices[1, 0, 0] *= size == 1
    expected = np.linalg.solve(matrices, sides)
    matrices[4, :, 0] = sides[4, :, 1] = 0
    expected[4] = [np.nan, 0, np.nan]
    solve_each(matrices, sides, np.empty((size, size + 3)))
    np.testing.assert_allclose(sides, expected, 1e-9)


def test_joined_substeps_follow_a_linear_model_with_an_algebraic_variable_and_an_integral():
    """The columns are x₁, x₂, z and u. The rows are both rates, 0 = x₁ + u − z, and ∫ 3z."""
    slopes = np.array([[-1, 2, 1, 0], [0, -3, 0, 1], [1, 0, -1, 1], [0, 0, 3, 0]], float)
    reduced = np.array([[0, 2, 0, 1], [0, -3, 0, 1], [3, 0, 0, 3], [0, 0, 0, 0]], float)
    count, steps, inside = 200, np.eye(4, 6)[None].copy(), np.zeros(1)
    misses = np.zeros((count, 4))
    misses[0, 1] = 1e-3
    given = np.zeros(count, int), np.tile(slopes, (count, 1, 1)), np.full(count, 1 / count), misses
    join(*given, 2, np.ones(3), steps, inside, np.empty((4, 9), complex), np.empty((4, 6)))
    kept = [0, 1, 3]
    np.testing.assert_allclose(steps[0][kept][:, [*kept, 4]], expm(reduced)[:3], atol=1e-6)
    carried = 1e-3 * expm(reduced * (1 - 1 / count))[:3, 1]
    np.testing.assert_allclose(steps[0, kept, -1], carried, 1e-5)
    assert inside[0] == pytest.approx(1e-3)
