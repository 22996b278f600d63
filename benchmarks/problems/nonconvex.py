"""Random problems with several local minima."""

import casadi as ca
import numpy as np

from aotd.examples import Example
from benchmarks.problems.modelling import continuous, symbols


def random_nonconvex(seed: int) -> Example:
    """Linear dynamics with strong sines, and a quadratic cost with ripples."""
    rng = np.random.default_rng(seed)
    nx, nu, horizon = rng.integers(2, 5), rng.integers(1, 3), int(rng.choice([50, 150, 400]))
    x, u = symbols(int(nx), int(nu))
    A, C, W = (ca.DM(size * rng.standard_normal((nx, nx))) for size in (0.5, 3, 1))
    rates = A @ x + ca.DM(rng.standard_normal((nx, nu))) @ u + C @ ca.sin(x)
    ripples = rng.uniform(0, 2) * ca.sum1(1 - ca.cos(2 * W @ x))
    costs = ca.sumsqr(x) + ripples + 10 ** rng.uniform(-1.5, 0.5) * ca.sumsqr(u), ca.sumsqr(x)
    return continuous(x, u, [rates], costs, 2 * rng.standard_normal(nx), 0.05, horizon)
