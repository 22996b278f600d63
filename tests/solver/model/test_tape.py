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


@pytest.mark.parametrize("seed", range(10))
def test_signs_multiples_and_repeats_round_as_casadis(seed):
    rng, x = np.random.default_rng(seed), ca.SX.sym("x", 3)
    values, factors = list(ca.vertsplit(x)), [-1, 2, -0.5, 0.3, -7, 2.0**40]
    for _ in range(120):
        a, b, c, d = (values[i] for i in rng.integers(len(values), size=4))
        k, m = rng.choice(factors, 2).tolist()
        forms = [k * a * (m * b), k * (a * b) - m * (c * d), k * (a - m * b) + c, k - m * a]
        forms += [(k * a) / (m * (1 + b * b)), k / (2 + a * a), -(a**2), a * b + b * a, a / k]
        values.append(ca.fmax(ca.fmin(found := forms[rng.integers(len(forms))], 9), -9))
        values += [found] * (abs(k * m) < 9 and rng.random() < 0.2)
    np.testing.assert_array_equal(*both(x, ca.vertcat(*values[::3]), rng.uniform(-1, 1, (70, 3))))


def test_equal_operations_are_done_once():
    x = ca.SX.sym("x", 2)
    once, often = (
        TapeLoop.of(ca.Function("f", [x], [ca.vcat([ca.sin(-x[0] * x[1]) for _ in range(count)])]))
        for count in (1, 20)
    )
    assert len(often._tape) == len(once._tape) + 19


@pytest.mark.parametrize("count", [3, 70])
def test_rows_that_a_flag_switches_off_are_skipped_without_a_trace(count):
    """The flags change within a group of lanes and between groups. Some terms serve two flags."""
    rng, x = np.random.default_rng(count), ca.SX.sym("x", count + 2)
    a, b, *flags = ca.vertsplit(x)
    terms = [ca.sqrt(a + n) * b / (a * b) for n in range(count)]
    parts = [ca.if_else(flag, terms[n] - terms[n // 2], 0) for n, flag in enumerate(flags)]
    nested = ca.if_else(flags[0], a + ca.if_else(flags[1], ca.fabs(b) * 3.3, 0), 0)
    is_on = np.repeat(rng.random((8, count)) < 0.3, 50, axis=0)
    rows = np.hstack([rng.uniform(-2, 1, (400, 2)), is_on])
    np.testing.assert_array_equal(*both(x, ca.vertcat(*parts, nested, terms[1]), rows))
    assert TapeLoop.of(ca.Function("f", [x], [ca.vcat(parts)]))._tape[:, -1].any()
