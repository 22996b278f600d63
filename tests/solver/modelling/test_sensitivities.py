"""Multipliers, costates and derivatives against differences of whole solves; covariances."""

import casadi as ca
import numpy as np
import pandas as pd
import pytest

import aotd

NAMES = "start", "end", "drag", "reach", "wall", "budget", "floor"
VALUES = 0.1, 1, 0.5, 2.6, 0.78, 0.42, 0.3


def cart(method, hold):
    """Two phases, in which each parameter has another kind of place."""
    ocp = aotd.Ocp(accuracy=1e-7)
    start, end, drag, reach, wall, budget, floor = parameters = list(
        map(ocp.parameter, NAMES, VALUES)
    )
    gain, cost = ocp.unknown("gain", bounds=(floor, 2), guess=1), 0
    for is_last in (False, True):
        run = ocp.phase(0.9, method=method)
        x = run.state("x", start=None if is_last else start, end=end if is_last else None)
        v = run.state("v", start=None if is_last else 0)
        u = run.control("u", bounds=(-9, reach), hold=hold)
        run.rate([x, v], [v, u - drag * v**2 - gain * x])
        run.constrain(v, None, wall, name="wall" if is_last else "first wall")
        cost += run.integral(0.05 * u**2 + (x - 2) ** 2)
        if not is_last:
            ocp.constrain(run.integral(x), None, budget - 0.1, name="budget")
            middle = run.at_end(x)
    ocp.minimise(cost)
    return ocp, parameters, ca.vertcat(cost, middle)


@pytest.mark.parametrize(("method", "hold"), [("rk4", None), ("radau", None), ("rk4", 0.15)])
def test_sensitivities_are_the_differences_of_whole_solves(method, hold):
    ocp, parameters, watched = cart(method, hold)
    result, slopes = ocp.solve(), {}
    for name, parameter, value in zip(NAMES, parameters, VALUES, strict=True):
        ends = []
        for side in (1, -1):
            ocp.set(parameter, value + side * 1e-3)
            assert (other := ocp.solve(guess=result)).success
            ends.append(other.value(watched))
        slopes[name] = (ends[0] - ends[1]) / 2e-3
        # The Ocp now has another value, which must not count.
        np.testing.assert_allclose(result.derivative(watched, parameter), slopes[name], 1e-2, 2e-4)
        ocp.set(parameter, value)
    found = {
        "start": -result.costate("x", 0),
        "reach": result.multiplier("u"),
        "wall": result.multiplier("wall") + result.multiplier("first wall"),
        "budget": result.multiplier("budget"),
        "floor": result.multiplier("gain"),
    }
    assert found == pytest.approx({name: -slopes[name][0] for name in found}, rel=5e-3, abs=1e-5)
    assert sum(abs(each) > 1e-3 for each in found.values()) >= 3


@pytest.mark.parametrize("hold", [None, 0.25])
def test_a_multiplier_per_unit_of_time(hold):
    """Raising the side of u ≤ 1 saves the slope of price · (u − 2)², which is twice the price."""
    ocp = aotd.Ocp()
    run = ocp.phase(3)
    price, u = run.data("price", [0, 1, 2], [1, 5, 2], hold=True), run.control("u", hold=hold)
    run.rate(run.state("x", start=0), u)
    run.constrain(u, None, 1, name="limit")
    ocp.minimise(run.integral(price * (u - 2) ** 2))
    result = ocp.solve()
    np.testing.assert_allclose(
        result.multiplier("limit", [0, 0.9, 1, 2.5, 3]), [2, 2, 10, 4, 4], 1e-4
    )
    assert result.multiplier("limit") == pytest.approx(16, rel=1e-4)


def test_nothing_is_returned_at_a_degenerate_optimum():
    ocp = aotd.Ocp()
    run, aim = ocp.phase(1), ocp.parameter("aim", 1)
    k, twice = ocp.unknown("k", bounds=(None, 1)), ocp.unknown("twice")
    run.rate(run.state("x", start=0), k)
    ocp.constrain(twice, None, 1, name="one")
    ocp.constrain(twice, None, 1, name="other")
    ocp.minimise(cost := (k - aim) ** 2 - twice)
    result = ocp.solve()
    assert result.derivative(cost, aim) == pytest.approx(0, abs=1e-3)
    with pytest.raises(ValueError, match="derivative by 'aim' is not defined"):
        result.derivative(k, aim)
    with pytest.raises(ValueError, match="multiplier of 'one' is not defined"):
        result.multiplier("one")


TIMES = np.array([0.5, 1, 1, 2, 3])
READINGS = np.array([[1.1, 1.9, 2.1, np.nan, 6.2], [6.0, 7.1, 6.8, 9.1, 10.9]])
SIGMAS = np.array([0.1, 0.2, 0.1, 0.3, 0.1])


def lines(method, slope_of):
    ocp, cost, ends = aotd.Ocp(), 0, []
    slope = slope_of(ocp)
    for seen in READINGS:
        run = ocp.phase(3, method=method, begins=0)
        run.rate(x := run.state("x"), slope)
        cost += run.misfit(x, pd.Series(seen, TIMES), sigma=SIGMAS)
        ends.append(run.at_start(x))
    ocp.minimise(cost)
    kept, sigmas = np.isfinite(READINGS).ravel(), np.tile(SIGMAS, 2)
    design = (np.c_[np.tile(TIMES, 2), np.repeat(np.eye(2), 5, axis=0)] / sigmas[:, None])[kept]
    return ocp, ca.vertcat(slope, *ends), design, (READINGS.ravel() / sigmas)[kept]


@pytest.mark.parametrize("method", ["rk4", "radau"])
def test_the_covariance_is_that_of_a_linear_fit(method):
    ocp, fitted, design, readings = lines(method, lambda ocp: ocp.unknown("slope"))
    result, (best, (squares,), *_) = ocp.solve(), np.linalg.lstsq(design, readings, rcond=None)
    assert result.cost == pytest.approx(squares) and result.value(fitted) == pytest.approx(best)
    np.testing.assert_allclose(result.covariance(fitted), np.linalg.inv(design.T @ design), 1e-4)
    with pytest.raises(ValueError, match="several phases have that name"):
        result.sample("x", 1)


def test_the_readings_fix_a_sum_but_not_its_terms():
    ocp, fitted, design, _ = lines("rk4", lambda ocp: ocp.unknown("a") + ocp.unknown("b"))
    result = ocp.solve()
    assert result.covariance(fitted[0]) == pytest.approx(
        np.linalg.inv(design.T @ design)[0, 0], 1e-4
    )
    with pytest.raises(ValueError, match="readings do not fix"):
        result.covariance("a")


def test_a_covariance_needs_a_fit_as_it_was_solved():
    ocp, fitted, *_ = lines("rk4", lambda ocp: ocp.unknown("slope"))
    before = ocp.solve()
    ocp.minimise(ca.sumsqr(fitted))
    for result, words in ((before, "has changed"), (ocp.solve(), "sum of misfits")):
        with pytest.raises(ValueError, match=words):
            result.covariance(fitted)
