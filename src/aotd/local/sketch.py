"""Restarted GMRES on a power basis, with a Gaussian sketch of the least-squares problem."""

import numpy as np

from aotd.base.arrays import Floats
from aotd.kernels.krylov import accumulate, project
from aotd.kernels.products import norm
from aotd.local import flops
from aotd.local.preconditioner import Preconditioner
from aotd.local.system import LocalResult, LocalSystem


def sketch_rows(vectors: int) -> int:
    """ℓ, for a basis of m vectors."""
    return 2 * vectors + 5


def sketched_gmres(
    max_products: int,
    rng: np.random.Generator,
    system: LocalSystem,
    preconditioner: Preconditioner,
    start: Floats,
    target: float,
    basis: Floats,
) -> LocalResult:
    """Bring the residual's norm to `target`. Iterations are counted as products with Γ."""
    step = start.copy()
    residual = system.residual(step)
    products, charge = 1, 2 * system.nonzeros
    sketch_row = np.empty(step.size)
    while not norm(residual) <= target:
        vectors = min(len(basis) - 1, max_products - products - 1)
        if vectors < 1:
            return LocalResult(None, products, charge)

        # Γ̂ basis[j] = lengths[j + 1] basis[j + 1], so one sketch of the basis serves both sides.
        lengths = np.empty(vectors + 1)
        vector = -residual
        for j in range(vectors + 1):
            if j > 0:
                vector = system.product(basis[j - 1].reshape(step.shape))
            vector = preconditioner.apply(vector)
            lengths[j] = norm(vector)
            np.divide(vector.ravel(), lengths[j], out=basis[j])
        if not np.all((lengths > 0) & np.isfinite(lengths)):
            return LocalResult(None, products, charge)

        # The sketch's scale, 1/√ℓ, does not move the minimiser.
        rows = min(sketch_rows(vectors), system.unknowns)
        sketched = lengths * np.array(
            [
                project(basis[: vectors + 1], rng.standard_normal(out=sketch_row))
                for _ in range(rows)
            ]
        )
        weights = np.linalg.lstsq(sketched[:, 1:], sketched[:, 0], rcond=None)[0]
        accumulate(basis[:vectors], weights, step.ravel())
        residual = system.residual(step)
        products += vectors + 1
        charge += flops.sketched_cycle(
            system.unknowns, system.nonzeros, vectors, rows, preconditioner.apply_flops
        )
    return LocalResult(step, products, charge)
