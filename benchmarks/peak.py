"""The Riccati kernel's rate on Burgers, and a large matrix product's. Prints both, in flop/s."""

import timeit

import numpy as np

from aotd import examples
from aotd.base.arrays import Workspace
from aotd.guess import starting_point
from aotd.kernels.riccati_tiled import backward_tiled
from aotd.problem import parameter_rows, prepared_model

STAGES, MATRIX = 2000, 1500


def rates() -> tuple[float, float]:
    problem, guess, _ = examples.burgers_tracking(STAGES)
    model, parameters = prepared_model(problem), parameter_rows(problem)
    point = starting_point(problem, guess).rows(STAGES + 1, is_end=True)
    blocks = model.blocks(point, parameters, True, Workspace())
    gradient, (nx, nu) = model.gradient(point, parameters, True)[0], model.sizes
    outputs = np.empty((STAGES, nu, nx + 1)), np.empty((STAGES + 1, nx, nx + 1))
    sweep = min(timeit.repeat(lambda: backward_tiled(*blocks, gradient, *outputs), number=1))
    # PF; the upper half of FᵀPF; Cholesky; two triangular solves; the upper half of the update.
    nz = nx + nu
    per_stage = 2 * nx**2 * nz + nz**2 * nx + nu**3 / 3 + 2 * nu**2 * nx + nx**2 * nu

    matrix = np.random.default_rng(0).standard_normal((2, MATRIX, MATRIX))
    product = min(timeit.repeat(lambda: matrix[0] @ matrix[1], number=1))
    return STAGES * per_stage / sweep, 2 * MATRIX**3 / product


if __name__ == "__main__":
    print(*rates())
