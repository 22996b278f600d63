"""Long-horizon nonlinear optimal control by adaptive overlapping temporal decomposition.

The names below, `aotd.baselines` and `aotd.examples` are public. Other modules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aotd import kkt, recipes
    from aotd.driver import solve
    from aotd.feedback import feedback_gains
    from aotd.integrate import rk4
    from aotd.modelling.ocp import Ocp
    from aotd.modelling.result import Result
    from aotd.modelling.statement.phase import Phase
    from aotd.options import Options
    from aotd.problem import Constraint, Problem
    from aotd.solution import Solution
    from aotd.status import Status

__all__ = [
    "Constraint",
    "Ocp",
    "Options",
    "Phase",
    "Problem",
    "Result",
    "Solution",
    "Status",
    "feedback_gains",
    "kkt",
    "recipes",
    "rk4",
    "solve",
]
_HOMES = "driver", "feedback", "integrate", "options", "problem", "solution", "status"


def __getattr__(name: str) -> Any:
    """The solver loads at its first use, so that the workflow can plan without CasADi."""
    if name not in __all__:
        raise AttributeError(f"module 'aotd' has no attribute {name!r}")
    if name in ("kkt", "recipes"):
        return importlib.import_module(f"aotd.{name}")
    homes = ("modelling.ocp",) if name in ("Ocp", "Phase", "Result") else _HOMES
    for home in map(vars, [importlib.import_module(f"aotd.{each}") for each in homes]):
        globals().update({each: home[each] for each in __all__ if each in home})
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
