"""Tables on the tape, against CasADi's own values and derivatives."""

import pickle

import casadi as ca
import numpy as np
import pytest
from reference import ipopt_cost

import aotd
from aotd.model import tables
from aotd.model.prepared import prepare
from aotd.model.translation import TapeLoop
from aotd.problem import given_functions

GRID = np.linspace(-3, 4, 12)


def random_table(kind, dimensions, results, seed, **options):
    rng = np.random.default_rng(seed)
    scales = 10.0 ** rng.integers(-3, 5, dimensions)
    grid = [each * np.cumsum(rng.uniform(0.1, 2, rng.integers(6, 9))) - 3 * each for each in scales]
    values = rng.standard_normal(results * np.prod([len(axis) for axis in grid]))
    return ca.interpolant("table", kind, grid, values, options), grid


def with_derivatives(function):
    x = ca.SX.sym("x", function.numel_in(0))
    values = function(x)
    hessian = ca.hessian(ca.sumsqr(values), x)[0]
    return ca.Function(
        "all", [x], [ca.densify(ca.vec(each)) for each in (values, ca.jacobian(values, x), hessian)]
    )


@pytest.mark.parametrize(
    ("dimensions", "results"), [(1, 1), (1, 3), (2, 1), (2, 2), (3, 1), (3, 2)]
)
@pytest.mark.parametrize(("kind", "degree"), [("linear", 1), ("bspline", 3), ("bspline", 5)])
def test_values_and_derivatives_are_casadis(kind, degree, dimensions, results):
    options = {"degree": [degree] * dimensions} if kind == "bspline" else {}
    table, grid = random_table(kind, dimensions, results, dimensions + results, **options)
    rng, x = np.random.default_rng(0), ca.SX.sym("x", dimensions)
    shares = rng.uniform(-0.2, 1.2, (dimensions, 100))
    lines = [axis[0] + share * np.ptp(axis) for axis, share in zip(grid, shares, strict=True)]
    on_grid = [axis[[0, 2, -1]] for axis in grid]
    points = np.ascontiguousarray(np.hstack([lines, on_grid]).T)
    function = ca.Function("f", [x], [table(x)])
    ours, theirs = with_derivatives(tables.inlined(function)), with_derivatives(function)
    found = [np.empty((len(points), ours.numel_out(i))) for i in range(3)]
    TapeLoop.of(ours)([points], found)
    # CasADi takes a linear table's mixed derivatives for zero. The next test has those.
    orders = 2 if kind == "linear" and dimensions > 1 else 3
    for own, expected in zip(found[:orders], theirs.map(len(points))(points.T), strict=False):
        size = np.abs(expected.full()).max(axis=1)
        np.testing.assert_allclose(own / size, expected.full().T / size, atol=1e-9)


def test_a_linear_table_of_a_product_has_its_mixed_derivative():
    x = ca.SX.sym("x", 2)
    table = ca.interpolant("table", "linear", [GRID, GRID], np.outer(GRID, GRID).ravel())
    product = tables.inlined(ca.Function("f", [x], [table(x)]))(x)
    hessian = ca.Function("hessian", [x], [ca.hessian(product, x)[0]])
    np.testing.assert_allclose(hessian([0.3, 1.7]).full(), [[0, 1], [1, 0]], atol=1e-12)


def driven(table, symbol=ca.SX):
    x, u = symbol.sym("x"), symbol.sym("u")
    functions = [
        ca.Function("f", [x, u], [x + 0.1 * (u - table(table(x) / 4))]),
        ca.Function("g", [x, u], [(x - 2) ** 2 + u**2]),
        ca.Function("h", [x], [table(x)]),
    ]
    return aotd.Problem(*functions, 0.3, 30)


@pytest.mark.parametrize("symbol", [ca.SX, ca.MX])
def test_a_model_with_nested_tables_runs_on_the_tape_in_any_process(symbol):
    problem = driven(ca.interpolant("drag", "bspline", [GRID], GRID**2), symbol)
    model = prepare(given_functions(problem))
    assert model.is_on_tape and pickle.loads(pickle.dumps(model)).is_on_tape
    solution = aotd.solve(problem)
    assert solution.success and solution.cost == pytest.approx(ipopt_cost(problem))


def test_a_table_that_is_too_large_stays_with_casadi(monkeypatch):
    monkeypatch.setattr(tables, "MOST_COEFFICIENTS", 10)
    problem = driven(ca.interpolant("drag", "bspline", [GRID], GRID**2))
    assert not prepare(given_functions(problem)).is_on_tape
    assert aotd.solve(problem).cost == pytest.approx(ipopt_cost(problem))


def test_nan_gives_nan_and_a_table_of_zeros_zero():
    x, points, found = ca.SX.sym("x"), np.array([[np.nan], [np.inf], [1.0]]), np.empty((3, 1))
    table = ca.interpolant("table", "linear", [GRID], 0 * GRID)
    TapeLoop.of(tables.inlined(ca.Function("f", [x], [table(x)])))([points], [found])
    np.testing.assert_array_equal(found[:, 0], [np.nan, np.nan, 0])
