"""Long-horizon nonlinear optimal control by adaptive overlapping temporal decomposition.

The names below, `aotd.baselines` and `aotd.examples` are public. Other modules may change.
"""

from aotd import kkt, recipes
from aotd.driver import solve
from aotd.integrate import rk4
from aotd.options import Options
from aotd.problem import Constraint, Problem
from aotd.solution import Solution
from aotd.status import Status

__all__ = [
    "Constraint",
    "Options",
    "Problem",
    "Solution",
    "Status",
    "kkt",
    "recipes",
    "rk4",
    "solve",
]
