"""Functions and data as people hold them."""

import dataclasses

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from reference import assert_same, ipopt_cost, problem_of, random_problem

import aotd
from aotd.model import prepared

x, u = ca.SX.sym("x"), ca.SX.sym("u")
COST = (x - 1) ** 2 + 10 * u**2
PLAIN = problem_of(x, u, x + 0.1 * u, COST, 0, 0, 20)
BOTH = ca.Function("F", [x, u], [x + 0.1 * u, COST], ["x0", "p"], ["xf", "qf"])
TABLE = pd.DataFrame({"wind": np.linspace(0, 1, 13), "is_day": np.arange(13) % 2})
PROBLEM = dataclasses.replace(random_problem(0), parameters=TABLE.to_numpy(float))


@pytest.mark.parametrize(
    "change",
    [
        {"stage_cost": ca.Function("g", [u, x], [COST], ["u", "x"], ["cost"])},
        {"dynamics": ca.Function("f", [u, x], [x + 0.1 * u], ["control", "state"], ["next"])},
        {"dynamics": ca.integrator("F", "rk", {"x": x, "u": u, "ode": u}, 0, 0.1)},
        {"dynamics": ca.integrator("F", "rk", {"x": x, "p": u, "ode": u}, 0, 0.1)},
        {"dynamics": BOTH, "stage_cost": BOTH},
    ],
)
def test_other_forms_of_the_same_functions(change):
    assert aotd.solve(dataclasses.replace(PLAIN, **change)).cost == pytest.approx(ipopt_cost(PLAIN))


def test_a_constraint_honours_its_names_too():
    limit = aotd.Constraint(ca.Function("c", [u, x], [u], ["u", "x"], ["c"]), None, 0.05)
    solution = aotd.solve(dataclasses.replace(PLAIN, path_constraints=limit))
    assert solution.u.max() == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize(
    "change",
    [
        {"dynamics": ca.Function("F", [x, u], [x + u, u**2])},
        {"dynamics": ca.integrator("F", "rk", {"x": x, "u": u, "ode": u}, 0, [0.1, 0.2])},
        {"dynamics": BOTH, "stage_cost": ca.Function("g", [x, u], [0])},
    ],
)
def test_an_ambiguous_form_shows_the_line_that_wraps_it(change):
    with pytest.raises(ValueError, match=r"casadi.Function\("):
        dataclasses.replace(PLAIN, **change)


@pytest.mark.parametrize(
    "held",
    [
        TABLE.astype({"is_day": bool}),
        TABLE.astype({"is_day": bool}).convert_dtypes(),
        [ca.DM(row) for row in TABLE.to_numpy(float)],
    ],
)
def test_tables(held):
    np.testing.assert_array_equal(dataclasses.replace(PROBLEM, parameters=held).parameters, TABLE)


def test_one_row_of_a_mixed_table_stands_for_all_stages():
    row, rows = TABLE.assign(site="a").iloc[3].iloc[:2], np.tile([0.25, 1], (13, 1))
    assert_same(*(aotd.solve(dataclasses.replace(PROBLEM, parameters=p)) for p in (row, rows)))


@pytest.mark.parametrize(("entry", "kind"), [(np.nan, float), (pd.NA, "Float64"), ("calm", object)])
def test_a_bad_entry_is_named_by_column_and_row(entry, kind):
    table = TABLE.astype({"wind": kind})
    table.loc[4, "wind"] = entry
    with pytest.raises((TypeError, ValueError), match="column 'wind', row 4"):
        dataclasses.replace(PROBLEM, parameters=table)


def test_the_time_limit_covers_preparation(monkeypatch):
    monkeypatch.setattr(prepared, "stage_loop", None)  # It must end before it gets this far.
    solution = aotd.solve(random_problem(7), aotd.Options(time_limit=1e-9))
    assert solution.status is aotd.Status.TIME_LIMIT and "being prepared" in solution.message
