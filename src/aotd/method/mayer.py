"""First multipliers for a cost in Mayer's form, which a state adds up.

With λ = 0 the Hessian has none of that cost's curvature, and the first steps are wild.
"""

import numpy as np

from aotd.base.arrays import Workspace
from aotd.guess import Guess
from aotd.model.prepared import Model
from aotd.problem import Problem, parameter_rows


def priced(problem: Problem, model: Model, guess: Guess) -> Guess:
    """A state that feeds only itself, and on which the terminal cost is linear, has a known λ."""
    nx, last, unit = problem.n_x, problem.horizon, model.units.point
    is_total = (model.patterns.jacobian_constant[:, :nx] == np.eye(nx)).all(axis=0)
    is_total &= ~np.isin(range(nx), model.patterns.jacobian_index[1])
    if len(guess.multipliers) > 1 or guess.multipliers.any() or not is_total.any():
        return guess
    point = guess.part(last - 1, last + 1).rows(2, is_end=True) / unit
    try:
        with np.errstate(all="ignore"):
            found = model.second_order(point, parameter_rows(problem)[-2:], True, Workspace())
    except RuntimeError:  # The solve itself will meet this, and say where.
        return guess
    slopes = found.gradient[-1, nx : 2 * nx]
    is_total &= np.isfinite(slopes) & (found.blocks.hessian[-1, found.blocks.diagonal[:nx]] == 0)
    return guess._replace(multipliers=np.where(is_total, -slopes, 0.0)[None] * unit[:nx])
