"""Each thing that can be stated, against an answer in closed form or from SciPy."""

import casadi as ca
import numpy as np
import pandas as pd
import pytest
import statements
from scipy.integrate import solve_ivp
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq, curve_fit

import aotd

METHODS = pytest.mark.parametrize("method", ["rk4", "radau"])
TIMES = np.linspace(0, 1, 101)


def solved(ocp, cost, **more):
    result = ocp.solve(**more)
    assert result.success, result.message
    assert result.cost == pytest.approx(cost, rel=1e-5, abs=1e-8)
    return result


@METHODS
def test_a_regulator(method):
    s = statements.regulator(method=method)
    result = solved(s.ocp, np.tanh(1))
    np.testing.assert_allclose(result.sample(s.x, TIMES), np.cosh(1 - TIMES) / np.cosh(1), 1e-5)
    np.testing.assert_allclose(
        result.sample(s.u, TIMES), -np.sinh(1 - TIMES) / np.cosh(1), atol=1e-3
    )


@METHODS
def test_a_free_duration(method):
    s = statements.cart(method=method)
    result = solved(s.ocp, 3**0.5)
    assert result.value(s.phase.duration) == result.cost == result.value(s.phase.at_end(s.phase.t))
    np.testing.assert_allclose(result.sample(s.u, [0.3, 1.2]), [2, -1], atol=1e-3)


@pytest.mark.parametrize("methods", [("rk4", "rk4"), ("radau", "rk4"), ("rk4", "radau")])
def test_a_jump(methods):
    s = statements.hop(methods)
    result = solved(s.ocp, 0.25)
    np.testing.assert_allclose(result.value([s.fall.duration, s.rise.duration]), [1, 0.5], 1e-5)
    bounce = result.value(s.fall.duration)
    both = [result.sample(each, bounce) for each in (s.speed, s.climb)]
    np.testing.assert_allclose(both, [-2, 1], 1e-5)
    np.testing.assert_allclose(result.sample(s.height, [0.5, 1.25]), [0.75, 0.1875], 1e-5)


def test_phases_of_different_sizes_share_an_unknown_and_the_clock():
    """A model that is not defined on the other phase's stages, where its state is zero."""
    ocp = aotd.Ocp()
    speed = ocp.unknown("speed", guess=1)
    first = ocp.phase(1)
    x, u = first.state("x", start=0), first.control("u")
    first.rate(x, u + speed)
    second = ocp.phase(2)
    y, w = second.state("x"), second.state("w", 2, start=[1, None], guess=1)
    second.rate([y, w], [second.t * speed, 1 / w[0], ca.log(w[0]) * 0])
    ocp.constrain(second.at_end(y), 26, 26)
    ocp.minimise(first.integral(u**2) + speed**2 + (second.at_end(w[1]) - 3) ** 2)
    result = solved(ocp, 26)  # u + 5 · speed = 26
    np.testing.assert_allclose(result.value([speed, second.at_end(w)]), [5, 5**0.5, 3], 1e-5)
    table = result.to_pandas()
    assert list(table) == ["phase", "x", "u", "w[0]", "w[1]"] and table.index[-1] == 3
    assert table[table.phase == 2].u.isna().all()


def test_a_jump_from_an_integral_of_an_earlier_phase():
    ocp = aotd.Ocp()
    one, two, three = (ocp.phase(1) for _ in range(3))
    a, b = one.state("a", start=0), two.state("b", start=7)
    c = three.state("c", start=one.integral(a) + one.at_end(a) + two.at_start(b) + two.at_end(b))
    for phase, state in ((one, a), (two, b), (three, c)):
        phase.rate(state, 1)
    ocp.minimise(three.at_end(c))
    solved(ocp, 0.5 + 1 + 7 + 8 + 1)


@METHODS
def test_an_algebraic_variable(method):
    ocp = aotd.Ocp()
    phase = ocp.phase(1, method=method)
    x, u, z = phase.state("x", start=1), phase.control("u"), phase.algebraic("z")
    phase.define(z, z**3 + z - u)
    phase.rate(x, z)
    ocp.minimise(phase.integral(x**2 + z**2))
    result = solved(ocp, np.tanh(1))
    assert np.abs(result.sample(z**3 + z - u, TIMES)).max() < 1e-4


def test_a_stiff_model_against_scipy():
    def rates(t, y):
        slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [-slow, slow - fast, fast]

    ocp = aotd.Ocp()
    phase = ocp.phase(40, method="radau")
    y = phase.state("y", 3, start=[1, 0, 0])
    phase.rate(y, rates(0, y))
    result, times = ocp.solve(), np.geomspace(1e-5, 40, 60)
    expected = solve_ivp(rates, (0, 40), [1, 0, 0], "Radau", times, rtol=1e-10, atol=1e-14).y.T
    assert result.success and result.stages < 500
    assert (np.abs(result.sample(y, times) - expected) <= 2e-5 * expected.max(axis=0)).all()


def test_constraints_between_the_ends_and_on_an_integral():
    """A periodic curve of mean zero and mean square one has at least the energy (2π)²."""
    ocp = aotd.Ocp()
    phase = ocp.phase(1)
    x = phase.state("x", guess=lambda s: np.sin(2 * np.pi * s) + s)
    u = phase.control("u")
    phase.rate(x, u)
    ocp.constrain([phase.at_end(x) - phase.at_start(x), phase.at_start(x)], 0, 0)
    ocp.constrain(phase.integral([x, x**2]), [0, 1], [0, 1])
    ocp.minimise(phase.integral(u**2))
    solved(ocp, 4 * np.pi**2)


def test_a_cost_that_is_not_linear_in_its_values():
    s = statements.regulator()
    s.ocp.minimise(ca.exp(s.phase.integral(s.x**2 + s.u**2) / s.phase.duration))
    solved(s.ocp, np.exp(np.tanh(1)))


def test_a_start_and_an_end_that_are_unknowns():
    ocp = aotd.Ocp()
    level, phase = ocp.unknown("level"), ocp.phase(1)
    x, u = phase.state("x", start=level, end=3 * level), phase.control("u")
    phase.rate(x, u)
    ocp.minimise(phase.integral(u**2) + (level - 5) ** 2)
    assert solved(ocp, 20).value(level) == pytest.approx(1, 1e-5)


@pytest.mark.parametrize("stages", [None, 40])
def test_a_fit_against_scipy(stages):
    times = np.sort(np.random.default_rng(0).random(12)).round(3)
    times = np.r_[0, times, 1]
    seen = 3 * np.exp(-2 * times) + 0.05 * np.random.default_rng(1).standard_normal(len(times))
    expected, _ = curve_fit(lambda t, size, rate: size * np.exp(-rate * t), times, seen)
    ocp = aotd.Ocp()
    rate, phase = ocp.unknown("rate"), ocp.phase(1, stages)
    x = phase.state("x", guess=1)
    phase.rate(x, -rate * x)
    ocp.minimise(phase.sum_at(times, (x - phase.data("seen", pd.Series(seen, times))) ** 2))
    result = ocp.solve()
    np.testing.assert_allclose(result.value([phase.at_start(x), rate]), expected, 1e-5)
    assert np.abs(result.times[:, None] - times).min(axis=0).max() < 1e-12


def test_an_exact_fit_is_not_refined_for_ever():
    ocp = aotd.Ocp()
    rate, phase = ocp.unknown("rate"), ocp.phase(1)
    x = phase.state("x", start=1)
    phase.rate(x, -rate * x)
    ocp.minimise(phase.sum_at(TIMES, (x - phase.data("seen", TIMES, np.exp(-2 * TIMES))) ** 2))
    assert solved(ocp, 0).stages < 400


@METHODS
def test_data_that_a_free_duration_runs_along(method):
    times = np.linspace(0, 10, 21)
    wind = np.sin(times) / 2
    ocp = aotd.Ocp()
    phase = ocp.phase((1, 3, 10), method=method)
    x, u = phase.state("x", start=0, end=5), phase.control("u", bounds=(0, 1))
    phase.rate(x, u + phase.data("wind", times, wind))
    ocp.minimise(phase.duration)
    solved(ocp, brentq(lambda T: T + make_interp_spline(times, wind, 1).integrate(0, T) - 5, 1, 10))


def test_a_pulse_in_the_data_is_not_missed():
    ocp = aotd.Ocp()
    phase = ocp.phase(100)
    x = phase.state("x", start=0)
    phase.rate(x, phase.data("pulse", [0, 33.3, 33.301, 33.302, 100], [0, 0, 1000, 0, 0]))
    ocp.minimise(phase.at_end(x))
    solved(ocp, 1)


@pytest.mark.parametrize("workers", [1, 2])
@METHODS
def test_windows_and_workers_change_nothing(method, workers):
    s = statements.cart(method=method)
    result = solved(s.ocp, 3**0.5, options=aotd.Options(windows=4, overlap=2), workers=workers)
    assert result.cost == s.ocp.solve(aotd.Options(windows=4, overlap=2), workers=1).cost


@pytest.mark.parametrize(
    ("length", "seconds", "money"), [(1e6, 1, 1), (1e-6, 1e4, 1), (1, 1, 1e-8)]
)
def test_other_units_give_the_same_answer(length, seconds, money):
    ocp = aotd.Ocp()
    phase = ocp.phase(seconds)
    q = phase.state("q", start=0, end=0, bounds=(None, length / 9))
    v, u = phase.state("v", start=length / seconds, end=-length / seconds), phase.control("u")
    phase.rate([q, v], [v, u])
    ocp.minimise(money * phase.integral((u * seconds**2 / length) ** 2 / 2) / seconds)
    result = ocp.solve()
    assert result.success and result.cost / money == pytest.approx(4, rel=1e-5)
    assert result.sample(q, seconds * np.linspace(0, 1, 5001)).max() / length < (1 + 1e-5) / 9
