"""Which constraint to blame where restoration has found the least violation."""

import numpy as np

from aotd.base.arrays import Floats
from aotd.problem import Problem, row_names
from aotd.stages.bounds import BoundTable


def culprit(problem: Problem, bounds: BoundTable, duals: Floats) -> str | None:
    """The one with the largest multipliers. None if a simulation would meet them all."""
    y = np.abs(duals[:, bounds.rows : 2 * bounds.rows] - duals[:, : bounds.rows])
    states, rows = bounds.bounded[bounds.bounded < problem.n_x], y[:, len(bounds.bounded) :].T
    is_end = np.arange(len(y)) == problem.horizon
    pulls = dict(zip((f"x_bounds on x[{i}]" for i in states), y.T, strict=False))
    pulls |= zip(row_names(problem, "path_constraints"), rows * ~is_end, strict=False)
    pulls |= zip(row_names(problem, "terminal_constraints"), rows * is_end, strict=False)
    if not pulls:
        return None
    name = max(pulls, key=lambda name: pulls[name].sum())
    stages = np.flatnonzero(pulls[name] >= 0.1 * pulls[name].max())
    where = f"stages {stages[0]} to {stages[-1]}" if len(stages) > 1 else f"stage {stages[0]}"
    return f"The violation is largest in {name}, at {where}."
