"""The tape that evaluates models across stages, against CasADi's interpreter."""

import casadi as ca
import numpy as np
import pytest

from aotd.model.translation import TapeLoop

UNARY = "sqrt sin cos exp tanh log tan asin acos atan sinh cosh asinh acosh atanh log1p expm1 erf"


def both(x, expression, rows):
    function = ca.Function("f", [x], [ca.densify(expression)])
    found = np.empty((len(rows), expression.numel()))
    TapeLoop.of(function)([rows], [found])
    return found, function.map(len(rows))(rows.T).full().T


@pytest.mark.parametrize("stages", [1, 7, 67])
@pytest.mark.parametrize("seed", range(5))
def test_random_arithmetic_rounds_as_casadis(seed, stages):
    rng, x = np.random.default_rng(seed), ca.SX.sym("x", 4)
    operations = [ca.plus, ca.minus, ca.times, ca.fmin, ca.fmax, lambda a, b: a / (1 + b**2)]
    operations += [lambda a, b: ca.if_else(a < b, -a, 2 * b), lambda a, b: 0.3 * a - ca.fabs(b)]
    values = [*ca.vertsplit(x), ca.SX(0.7), ca.SX(-3)]
    for _ in range(150):
        a, b = rng.integers(len(values), size=2)
        values.append(operations[rng.integers(len(operations))](values[a], values[b]))
    rows = rng.uniform(-1, 1, (stages, 4))
    np.testing.assert_array_equal(*both(x, ca.vertcat(*values[::5]), rows))


def test_elementary_functions_at_every_size_of_argument():
    x, rng = ca.SX.sym("x"), np.random.default_rng(0)
    sizes = np.repeat(10.0 ** np.arange(-12, 9), 64)
    edges = [0, np.pi, np.pi / 2, 709, -745, 1e300, np.inf, -np.inf, np.nan]
    rows = np.append(sizes * rng.uniform(-1, 1, len(sizes)), edges)[:, None]
    results = [getattr(ca, name)(x) for name in UNARY.split()]
    results += [x**2.5, 2**x, ca.atan2(x, 3), ca.floor(x), ca.sign(x), ca.fmod(x, 3)]
    results += [ca.remainder(x, 3), ca.remainder(7, x)]
    np.testing.assert_allclose(*both(x, ca.vertcat(*results), rows), rtol=1e-15)
