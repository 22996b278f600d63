import dataclasses

import casadi as ca
import numpy as np
import pytest
from reference import random_problem

import aotd
from aotd import Constraint, examples

PROBLEM = random_problem(0, horizon=6)
x, u = ca.SX.sym("x", 3), ca.SX.sym("u", 2)
ROW = ca.Function("row", [x, u], [u])


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"x0": [1, 2]}, ValueError, r"x0 must have 3 entries.*\(2,\)"),
        ({"x0": 1.0}, ValueError, "x0 must have 3 entries"),
        ({"x0": [1, np.nan, 2]}, ValueError, r"x0 must be finite.*\[1\]"),
        ({"x0": "abc"}, TypeError, "x0 must be real numbers"),
        ({"x0": x}, TypeError, "x0 must be numbers"),
        ({"horizon": 0}, ValueError, "horizon must be at least 1"),
        ({"horizon": 6.0}, TypeError, "horizon must be an integer"),
        ({"parameters": None}, ValueError, r"parameters must have shape \(7, 2\)"),
        ({"parameters": np.zeros((2, 7))}, ValueError, "transpose it"),
        ({"parameters": np.zeros(3)}, ValueError, r"parameters must have shape \(7, 2\)"),
        ({"dynamics": lambda x, u: x}, TypeError, "dynamics must be a casadi.Function"),
        ({"dynamics": ca.Function("f", [x], [x])}, ValueError, "dynamics must take"),
        ({"dynamics": ca.Function("f", [x, u], [u])}, ValueError, "dynamics must return"),
        ({"stage_cost": ca.Function("g", [x, u], [x])}, ValueError, "stage_cost must return a"),
        ({"stage_cost": ca.Function("g", [u, x], [x[0]])}, ValueError, "stage_cost must take x"),
        ({"terminal_cost": ca.Function("h", [x], [x[0], x[1]])}, ValueError, "one output"),
        ({"u_bounds": (1, [2, 0])}, ValueError, "u_bounds is crossed at entry 1"),
        ({"u_bounds": (np.inf, None)}, ValueError, "u_bounds is crossed"),
        ({"u_bounds": (np.eye(6, 2, -4), 0.5)}, ValueError, "entry 0 of stage 4"),
        ({"u_bounds": 1}, TypeError, "u_bounds must be a pair"),
        ({"x_bounds": (None, [0, np.nan, 1])}, ValueError, r"x_bounds: the upper.*nan at \[1\]"),
        ({"x_bounds": ([0, 0], None)}, ValueError, r"x_bounds: the lower.*shape \(7, 3\)"),
        ({"x_bounds": (np.zeros((6, 3)), None)}, ValueError, r"shape \(7, 3\)"),
        ({"free_x0": [3]}, ValueError, "free_x0 must list indices from 0 to 2"),
        ({"free_x0": [True, False, False]}, TypeError, "free_x0 must list indices"),
        ({"free_x0": [1, 1]}, ValueError, "free_x0 lists 1 twice"),
        ({"path_constraints": ROW}, TypeError, "path_constraints must be an aotd.Constraint"),
        ({"path_constraints": [Constraint(ROW, 1, 0)]}, ValueError, r"constraints\[0\] is crossed"),
        ({"path_constraints": Constraint(ROW, [0] * 3)}, ValueError, "path_constraints: the lower"),
        ({"terminal_constraints": Constraint(ca.Function("c", [u], [u]))}, ValueError, "take x"),
    ],
)
def test_a_malformed_problem(change, error, message):
    with pytest.raises(error, match=message):
        dataclasses.replace(PROBLEM, **change)


@pytest.mark.parametrize(
    ("settings", "error"),
    [
        ({"tolerence": 1e-3}, TypeError),
        ({"tolerance": 0}, ValueError),
        ({"tolerance": float("nan")}, ValueError),
        ({"tolerance": "1e-6"}, TypeError),
        ({"windows": 2.5}, TypeError),
        ({"windows": True}, TypeError),
        ({"local_solver": "lu"}, ValueError),
        ({"max_overlap": 2}, ValueError),
        ({"penalty_growth": 1}, ValueError),
    ],
)
def test_a_malformed_option(settings, error):
    with pytest.raises(error, match=next(iter(settings))):
        aotd.Options(**settings)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"options": {"tolerance": 1e-3}}, TypeError, "options must be an aotd.Options"),
        ({"options": aotd.Options(windows=7)}, ValueError, "windows must be at most"),
        ({"guess": (np.zeros((3, 7)), None)}, ValueError, "guess x.*transpose it"),
        ({"guess": (None, np.zeros((7, 2)))}, ValueError, r"guess u must have shape \(6, 2\)"),
        ({"guess": (None, np.inf)}, ValueError, "guess u must be finite"),
        ({"guess": np.zeros((6, 2))}, ValueError, "guess must be a pair"),
        ({"guess": [1, 2]}, ValueError, "could be a pair"),
        ({"guess": [1, 2, 3]}, ValueError, "constant control of 2 entries"),
        ({"guess": "zero"}, TypeError, "guess must be a pair"),
        ({"workers": 0}, ValueError, "workers must be at least 1"),
        ({"workers": "all"}, TypeError, "workers must be a count"),
        ({"callback": 3}, TypeError, "callback must be callable"),
    ],
)
def test_a_malformed_call(arguments, error, message):
    with pytest.raises(error, match=message):
        aotd.solve(PROBLEM, **arguments)


def test_a_problem_beyond_the_memory_is_refused_with_an_estimate():
    problem = dataclasses.replace(examples.pendulum().problem, horizon=10**13)
    with pytest.raises(MemoryError, match=r"would need about [\d,.]+ GB"):
        aotd.solve(problem)
