"""The paper's cost model, as its tables charge it.

A charge depends on sizes and counts alone, never on how a solve is really carried out.
"""

from aotd.base.arrays import Sizes


def banded_lu(sizes: Sizes, stages: int) -> int:
    """Φ: one factorisation, and so also one IPOPT iteration."""
    return 2 * sizes.unknowns(stages) * sizes.width**2


def direct_solve(sizes: Sizes, stages: int, nonzeros: int) -> int:
    return banded_lu(sizes, stages) + 2 * nonzeros


def by_stage(sizes: Sizes, nonzeros: int) -> tuple[int, int]:
    """Of one more solve with banded factors, and of the first. The paper's methods use neither."""
    return 4 * sizes.width**2, 2 * sizes.width**3 + 2 * nonzeros


def preconditioner_build(jacobian_nonzeros: int, column_squares: int, factor_nonzeros: int) -> int:
    """F_build = F_S + 2L."""
    return jacobian_nonzeros + 2 * column_squares + 2 * factor_nonzeros


def preconditioner_apply(primal_unknowns: int, factor_nonzeros: int) -> int:
    """F_apply."""
    return primal_unknowns + 2 * factor_nonzeros


def gmres(unknowns: int, nonzeros: int, iterations: int, tests: int, apply: int) -> int:
    """`tests` counts the true residuals after the first."""
    applications = iterations + 1 if iterations else 0
    products = iterations + tests + 2
    return 2 * products * nonzeros + 2 * iterations**2 * unknowns + applications * apply


def sketched_cycle(unknowns: int, nonzeros: int, vectors: int, rows: int, apply: int) -> int:
    """One restart cycle with m basis vectors and ℓ sketch rows."""
    n, m = unknowns, vectors
    sketching = 2 * rows * n * m + 2 * rows * n + 2 * rows * m**2 + 2 * n * m
    return sketching + (m + 1) * (2 * nonzeros + apply)
