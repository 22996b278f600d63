"""Everything that turns an earlier release's checkpoint into one of today."""

import json
import math
from typing import Any

import numpy as np

from aotd.guess import Guess
from aotd.history import Iteration
from aotd.problem import Problem, parameter_rows

Arrays = dict[str, Any]


def first_history(header: dict[str, Any]) -> list[Iteration] | None:
    """Format 1 has it in the header, beside an identity that changes with CasADi."""
    return list(map(Iteration.from_dict, header["history"])) if "history" in header else None


def upgraded(state: Arrays) -> Arrays:
    """With each entry that its release lacked, set so that the solve goes on as it began."""
    if "restoration" in state:  # Format 3 stored it as another problem's solve.
        state = state | {"is_only_a_guess": True}
    search = {"start": ["guess", math.inf, False], "tried": [["guess"], []], "is_best_paused": True}
    missing = {"search": json.dumps(search), "settled_rows": np.empty(0, int), "is_pinned": False}
    for prefix in ("", "best.", "paused."):
        own = {name.removeprefix(prefix): state[name] for name in state if name.startswith(prefix)}
        if "x" in own:
            missing |= {prefix + name: value for name, value in _of_a_run(own).items()}
    return missing | state


def as_a_guess(state: Arrays, cost: float, problem: Problem) -> Arrays | None:
    """Its point alone, if that has this cost in the problem. The constraints may have changed."""
    x, u, p = state["x"], state["u"], parameter_rows(problem)
    if (*x.shape, u.shape[1]) != (len(p), problem.n_x, problem.n_u):
        return None
    costs = problem.stage_cost(x[:-1].T, u.T, p[:-1].T), problem.terminal_cost(x[-1], p[-1])
    if not math.isclose(sum(each.full().sum() for each in costs), cost, rel_tol=1e-9):
        return None
    return {name: state[name] for name in Guess._fields} | {"is_only_a_guess": True}


def _of_a_run(state: Arrays) -> Arrays:
    (stages, nx), nu, inf = state["x"].shape, state["u"].shape[1], math.inf
    # Format 1 has no constraints, and is in the user's units.
    found: Arrays = {"duals": np.empty((stages, 0)), "cost_unit": 1.0}
    found |= {"primal_units": np.ones(nx + nu), "row_units": np.ones((2, 0))}
    if "barrier" not in state:
        return found | {"idling": np.array([0, inf])}  # from format 3 on
    return found | {  # from format 4 on
        "is_restoring": False,
        "restoration_progress": np.array([inf, inf, 0, inf, 1, 1, 0, inf, 0]),
        "recent": np.empty((0, 2)),
        "stagnation": np.array([0, inf, inf, 0]),
        "last_step": np.zeros(3),
        "was_long": False,
        "is_warm": False,
    }
