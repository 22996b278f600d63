"""Left-preconditioned GMRES without restarts, which stops on the true residual."""

import numpy as np
from scipy.linalg import solve_triangular

from aotd.base.arrays import Floats
from aotd.kernels.krylov import accumulate, project, rotate
from aotd.kernels.products import norm
from aotd.local import flops
from aotd.local.preconditioner import Preconditioner
from aotd.local.system import LocalResult, LocalSystem

TEST_INTERVAL = 5


def gmres(
    breakdown: float,
    system: LocalSystem,
    preconditioner: Preconditioner,
    start: Floats,
    target: float,
    basis: Floats,
) -> LocalResult:
    """Bring the residual's norm to `target`, in at most as many iterations as `basis` has rows."""
    iterations = tests = 0

    def result(step: Floats | None) -> LocalResult:
        apply = preconditioner.apply_flops
        charge = flops.gmres(system.unknowns, system.nonzeros, iterations, tests, apply)
        return LocalResult(step, iterations, charge)

    residual = system.residual(start)
    if norm(residual) <= target:
        return result(start)

    limit = len(basis)
    columns = np.zeros((limit, limit + 1))
    cosines, sines, rotated = np.empty(limit), np.empty(limit), np.zeros(limit + 1)
    vector = preconditioner.apply(-residual).ravel()
    length = rotated[0] = norm(vector)
    while iterations < limit:
        np.divide(vector, length, out=basis[iterations])
        newest = basis[iterations].reshape(start.shape)
        vector = preconditioner.apply(system.product(newest)).ravel()
        iterations += 1
        known, column = basis[:iterations], columns[iterations - 1, : iterations + 1]
        for _ in range(2):  # classical Gram–Schmidt, twice
            weights = project(known, vector)
            accumulate(known, -weights, vector)
            column[:-1] += weights
        length = column[-1] = norm(vector)
        rotate(column, cosines, sines, rotated)

        broke_down = not length >= breakdown
        if broke_down or iterations % TEST_INTERVAL == 0 or iterations == limit:
            tests += 1
            triangle = columns[:iterations, :iterations].T
            weights = solve_triangular(triangle, rotated[:iterations], check_finite=False)
            step = np.zeros_like(start)
            accumulate(known, weights, step.ravel())
            step += start
            if norm(system.residual(step)) <= target:
                return result(step)
            if broke_down:
                break
    return result(None)
