"""The KKT residual of any point, by code that no solver's iteration uses."""

from typing import NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.model.loops import stage_loops
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.model.symbolic import Functions, normalised
from aotd.problem import Problem, parameter_rows

CHUNK = 2**12


class Check(NamedTuple):
    cost: float
    residual: float  # ‖∇L‖


def check(problem: Problem, x: Floats, u: Floats, multipliers: Floats) -> Check:
    parameters = parameter_rows(problem)
    with SYMBOLIC_LOCK:
        stage, terminal = stage_loops(_terms(problem), may_compile=False)

    last = np.empty((1, 2))
    terminal([np.array(rows[-1:], order="C") for rows in (x, multipliers, parameters)], [last])
    totals = last[0] + [0, np.sum((x[0] - problem.x0) ** 2)]
    for start in range(0, problem.horizon, CHUNK):
        stop = min(start + CHUNK, problem.horizon)
        own = [rows[start:stop] for rows in (x, multipliers, parameters, u)]
        following = [rows[start + 1 : stop + 1] for rows in (x, multipliers)]
        terms = np.empty((stop - start, 2))
        stage([np.ascontiguousarray(rows) for rows in own + following], [terms])
        totals += terms.sum(axis=0)
    return Check(float(totals[0]), float(np.sqrt(totals[1])))


def _terms(problem: Problem) -> list[ca.Function]:
    """A stage's cost and its share of ‖∇L‖², and the same for the end."""
    width = parameter_rows(problem).shape[1]
    given = (problem.dynamics, 2), (problem.stage_cost, 2), (problem.terminal_cost, 1)
    functions = Functions(*(normalised(function, count, width) for function, count in given))
    x, u, p = functions.arguments()
    multiplier, next_x, next_multiplier = (functions.symbol.sym(n, problem.n_x) for n in "abc")

    cost, defect = functions.stage_cost(x, u, p), next_x - functions.dynamics(x, u, p)
    lagrangian = cost + ca.dot(multiplier, x) + ca.dot(next_multiplier, defect)
    squares = ca.sumsqr(ca.gradient(lagrangian, ca.vertcat(x, u))) + ca.sumsqr(defect)
    last_cost = functions.terminal_cost(x, p)
    last_squares = ca.sumsqr(ca.gradient(last_cost, x) + multiplier)
    inputs = [x, multiplier, p, u, next_x, next_multiplier]
    return [
        ca.Function("stage", inputs, [ca.densify(ca.vertcat(cost, squares))]),
        ca.Function("end", inputs[:3], [ca.densify(ca.vertcat(last_cost, last_squares))]),
    ]
