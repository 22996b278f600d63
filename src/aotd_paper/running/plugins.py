"""A user's method: it is called, timed and checked, and nothing is taken on its word."""

import contextlib
import math
import numbers
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from aotd import Problem, Solution, kkt
from aotd.base.arrays import Floats
from aotd.guess import starting_point
from aotd.problem import row_counts
from aotd_paper import InputError
from aotd_paper.records import store
from aotd_paper.records.run import Run
from aotd_paper.running import instances, multipliers

COUNTS = ("iterations", "flops")


def solved(solver: Callable[..., Any], run: Run, instance: str, workers: int) -> dict[str, Any]:
    """The fields of the run's record."""
    problem, guess, _ = instances.load(instance)
    rows = starting_point(problem, guess).rows(problem.horizon + 1, is_end=True)
    _, x, u = map(np.ascontiguousarray, np.split(rows, [problem.n_x, 2 * problem.n_x], axis=1))
    began = time.perf_counter()
    answer = solver(problem, (x, u[:-1]), workers, **run.settings)
    seconds = time.perf_counter() - began

    problem = instances.load(instance).problem  # The solver may have changed its own.
    try:
        arrays, counts = _read(answer, problem)
    except (TypeError, ValueError) as error:
        raise InputError(f"method {run.method} ({run.kind.solver}): {error}") from None
    cost, residual = _measured(problem, arrays)
    converged = residual <= run.tolerance
    status = "converged" if converged else store.REFUTED if residual < math.inf else "not_finite"
    message = (
        f"Its answer has a KKT residual of {residual:.1e}, for a tolerance of {run.tolerance:g}."
    )
    return {
        **{"converged": converged, "status": status, "message": message},
        **{"kkt": residual, "cost": cost, "flops": counts["flops"], "outer": counts["iterations"]},
        **{"inner": counts.get("inner"), "overlap_updates": None, "descent_updates": None},
        **{"parallel_time": seconds, "wall_time": seconds, "workers": workers},
    }


def _shapes(problem: Problem) -> dict[str, tuple[int, ...]]:
    (path, terminal), stages = row_counts(problem), problem.horizon
    states, controls = (stages + 1, problem.n_x), (stages, problem.n_u)
    return {
        **{"x": states, "u": controls, "multipliers": states},
        **{"x_bound_multipliers": states, "u_bound_multipliers": controls},
        **{"path_multipliers": (stages, path), "terminal_multipliers": (terminal,)},
    }


def _read(answer: Any, problem: Problem) -> tuple[dict[str, Floats], dict[str, int | None]]:
    shapes, counts = _shapes(problem), {}
    if isinstance(answer, Solution):
        work = answer.work
        counts["inner"] = work.local_iterations or None
        answer = {name: getattr(answer, name) for name in (*shapes, "iterations")}
        answer["flops"] = work.flops or None
    if not isinstance(answer, Mapping) or any(answer.get(name) is None for name in "xu"):
        found = f"has {list(answer)}" if isinstance(answer, Mapping) else f"is {answer!r:.80}"
        raise TypeError(f"its answer must be an aotd.Solution or a dict with x and u, but {found}")
    arrays = {n: np.asarray(answer[n], float) for n in shapes if answer.get(n) is not None}
    if wrong := [name for name, array in arrays.items() if array.shape != shapes[name]]:
        raise ValueError(
            "; ".join(f"{n} must have shape {shapes[n]}, but has {arrays[n].shape}" for n in wrong)
        )
    for name, value in ((name, answer.get(name)) for name in COUNTS):
        if value is not None and not (
            isinstance(value, numbers.Real) and 0 <= float(value) < math.inf
        ):
            raise ValueError(f"{name} must be a count, but is {value!r:.80}")
        counts[name] = None if value is None else round(float(value))
    return arrays, counts


def _measured(problem: Problem, arrays: dict[str, Floats]) -> kkt.Check:
    """With least-squares multipliers, unless the answer has all that the problem needs."""
    sided = problem.x_bounds, problem.u_bounds, problem.path_constraints
    needed = True, True, True, *sided, problem.terminal_constraints
    shapes = _shapes(problem)
    if all(np.isfinite(array).all() for array in arrays.values()):
        # A model may give up at a wrong point, as an integrator does.
        with contextlib.suppress(RuntimeError), np.errstate(all="ignore"):
            if any(
                is_needed and name not in arrays
                for name, is_needed in zip(shapes, needed, strict=True)
            ):
                arrays = arrays | multipliers.least_squares(problem, arrays["x"], arrays["u"])
            return kkt.check(
                problem, **{n: np.zeros(shape) for n, shape in shapes.items()} | arrays
            )
    return kkt.Check(math.nan, math.nan)
