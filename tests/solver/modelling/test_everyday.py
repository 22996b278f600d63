"""Held controls, steps, dates, parameters, soft limits and fits, against independent answers."""

import pickle

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import aotd

METHODS = pytest.mark.parametrize("method", ["rk4", "radau"])
HOURS = pd.date_range("2025-03-28", periods=100, freq="h", tz="Europe/Berlin")  # The clock changes.
PRICES = pd.Series(np.random.default_rng(1).uniform(1, 3, len(HOURS)), HOURS)


def battery(method="rk4", stages=None):
    ocp = aotd.Ocp(origin=HOURS[0], unit="h")
    days = ocp.phase(pd.Timedelta(hours=100), stages, method)
    charge = days.state("charge", start=0, bounds=(0, 2.3))
    days.rate(charge, power := days.control("power", bounds=(-1, 1), hold=pd.Timedelta("1h")))
    ocp.minimise(days.integral((price := days.data("price", PRICES, hold=True)) * power))
    return ocp, days, price


def least_bill(prices):
    steps = sparse.eye(len(prices)) - sparse.eye(len(prices), k=-1)
    limits = sparse.vstack([steps, -steps]), np.ones(2 * len(prices))
    return optimize.linprog(steps.T @ prices.to_numpy(), *limits, bounds=(0, 2.3)).fun


@METHODS
@pytest.mark.parametrize("stages", [None, 100])
def test_a_battery_on_dated_prices_is_a_linear_program(method, stages):
    ocp, days, price = battery(method, stages)
    result = ocp.solve()
    assert result.success and result.cost == pytest.approx(least_bill(PRICES), rel=1e-5)
    assert result.stages == 100 and len(result.times) == 101
    assert list(result.to_pandas().index[:-1]) == list(HOURS)
    np.testing.assert_array_equal(result.sample(price, HOURS), PRICES)
    halves = result.sample("power", HOURS + pd.Timedelta("30min"))
    np.testing.assert_allclose(result.sample("power", HOURS), halves, atol=1e-9)
    days.set_data(price, other := PRICES[::-1].set_axis(HOURS))
    assert ocp.solve(guess=result).cost == pytest.approx(least_bill(other), rel=1e-5)


def test_a_stored_result_keeps_its_dates_parameters_and_multipliers(tmp_path):
    ocp, _, _ = battery()
    ocp.parameter("tariff", [1, 2])
    (result := ocp.solve()).save(tmp_path / "result")
    for copy in (aotd.Result.load(tmp_path / "result"), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(copy.to_pandas(), result.to_pandas())
        assert copy.value("tariff").tolist() == [1, 2]
        for call in ("multiplier", "costate"):
            np.testing.assert_array_equal(
                *(getattr(r, call)("charge", HOURS) for r in (copy, result))
            )


@METHODS
def test_a_ramp_limit_across_two_phases_and_two_holds(method):
    """The fast control climbs by 1 at each of its jumps. The slow one is the mean of t."""
    ocp, before, cost = aotd.Ocp(), 0, 0
    for start in (0, None):
        run = ocp.phase(2, method=method)
        fast, slow = run.control("fast", hold=0.5), run.control("slow", hold=1)
        run.rate(x := run.state("x", start=start), fast)
        run.constrain(fast - run.previous(fast, before=before), -1, 1)
        before, cost = run.at_end(fast), cost + run.integral((slow - run.t) ** 2)
    ocp.minimise(cost - run.at_end(x))
    result = ocp.solve()
    assert result.success and result.cost == pytest.approx(4 / 12 - 18, rel=1e-5)
    np.testing.assert_allclose(result.sample("fast", np.arange(8) / 2), np.arange(1, 9), 1e-5)
    np.testing.assert_allclose(result.sample("slow", [0, 0.99, 1, 4]), [0.5, 0.5, 1.5, 3.5], 1e-5)
    assert list(result.to_pandas()) == ["phase", "x", "fast", "slow"]


@METHODS
def test_a_limit_on_a_state_and_a_held_control_holds_up_to_each_jump(method):
    """With x + u ≤ 1 at each interval's end, the gap to 1 halves in each."""
    ocp = aotd.Ocp()
    run = ocp.phase(3, method=method)
    x, u, z = run.state("x", start=0), run.control("u", hold=[1, 2]), run.algebraic("z")
    run.rate(x, u)
    run.define(z, z - x - u)
    run.constrain(z, None, 1)
    ocp.minimise(-run.at_end(x))
    assert ocp.solve().cost == pytest.approx(-7 / 8, rel=1e-5)


def test_two_samples_at_one_time_make_a_step():
    ocp = aotd.Ocp()
    day = ocp.phase(86400)
    load = day.data("load", 3600 * np.array([0, 8, 8, 18, 18, 24]), [0, 0, 500, 700, 0, 0])
    day.rate(energy := day.state("energy", start=0), load)
    result = ocp.solve()
    assert result.value(day.at_end(energy)) == pytest.approx(600 * 36000)
    assert result.sample(load, [28800, 64800]).tolist() == [500, 0]


def test_a_sum_takes_replicates_in_turn_and_its_data_need_cover_only_its_times():
    times, ocp = np.repeat([1, 2, 3], 3), aotd.Ocp()
    run, slope = ocp.phase(3), ocp.unknown("slope")
    run.rate(x := run.state("x", start=0), slope)
    seen = run.data("seen", times, 2 * times + np.tile([-0.1, 0, 0.1], 3))
    ocp.minimise(cost := run.sum_at(times, (x - seen) ** 2))
    result = ocp.solve()
    assert [result.value(slope), result.cost, result.value(cost)] == pytest.approx([2, 0.06, 0.06])


@METHODS
@pytest.mark.parametrize(("price", "best"), [(1, 1.5), (5, 1)])
def test_a_soft_limit_gives_way_below_its_price(method, price, best):
    ocp = aotd.Ocp()
    run, penalty = ocp.phase(2, method=method), ocp.parameter("penalty", price)
    run.rate(run.state("x", start=0), u := run.control("u"))
    run.constrain(-u, -1, 7, penalty=penalty)
    ocp.minimise(run.integral((u - 2) ** 2))
    result = ocp.solve()
    assert result.cost == pytest.approx(2 * ((best - 2) ** 2 + price * (best - 1)), rel=1e-5)


def test_bounds_may_be_unknowns_and_data_and_guesses_tables():
    ocp = aotd.Ocp()
    day, size = ocp.phase(2 * np.pi), ocp.unknown("size", guess=5)
    floor = day.data("floor", [0, 7], [1, 8])
    level = day.state("level", start=0, bounds=(None, size), guess=pd.Series([0, 2, 0], [0, 3, 7]))
    day.rate(level, ca.sin(day.t))
    u = day.control("u", bounds=(floor, None), guess=[1, 3, 9])
    ocp.minimise(size + day.integral(u))
    unsolved = ocp.solve(aotd.Options(max_iterations=0))
    assert unsolved.sample(u, np.pi / 2) == pytest.approx(2, abs=0.1)
    assert unsolved.sample(level, 1.5) == pytest.approx(1, abs=0.1)
    assert ocp.solve().cost == pytest.approx(2 + 2 * np.pi + 2 * np.pi**2, rel=1e-5)


def test_a_jump_adds_nothing_to_the_cost():
    ocp = aotd.Ocp()
    hour = ocp.phase(3600, begins=1.7e9)
    wanted = hour.data("wanted", 1.7e9 + 600 * np.arange(6), np.arange(6), hold=True)
    ocp.minimise(hour.integral((hour.control("u", hold=600) - wanted) ** 2))
    assert ocp.solve().cost < 1e-12


def test_a_late_start_has_its_own_clock():
    ocp = aotd.Ocp()
    first, second = ocp.phase(1, begins=-3), ocp.phase(1)
    for run in (first, second):
        run.rate(x := run.state("x", start=0 if run is first else None), run.t)
    result = ocp.solve()
    assert result.times[[0, -1]].tolist() == [-3, -1] and result.sample(x, -1) == pytest.approx(-4)


def test_other_parameters_prepare_nothing_again():
    ocp = aotd.Ocp()
    run, (start, top, when) = ocp.phase(2), ca.vertsplit(p := ocp.parameter("p", [0, 1, 1]))
    x, u = run.state("x", start=start), run.control("u", bounds=(0, top))
    run.rate(x, ca.if_else(run.t < when, u, 0))
    ocp.minimise(run.integral(1e-9 * u**2) - run.at_end(x))
    assert ocp.solve().cost == pytest.approx(-1, rel=1e-5)
    made = ocp._transcription
    ocp.set(p, [1, 3, 0.37])
    assert ocp.solve().cost == pytest.approx(-2.11, rel=1e-5) and ocp._transcription is made


def naive():
    return PRICES.tz_localize(None)[:40]


MISTAKES = {
    "hold of 'u' needs a fixed duration": lambda ocp: ocp.phase((1, 2, 3)).control("u", hold=1),
    "step in the data 'd' needs a fixed": lambda o: o.phase((1, 2, 3)).data(
        "d", [0, 4], [1, 2], hold=True
    ),
    "times in the hold of 'u' must lie in": lambda ocp: ocp.phase(1).control("u", hold=[0.5, 2]),
    "control 'u' of phase 1 has no hold": lambda ocp: (run := ocp.phase(1)).previous(
        run.control("u")
    ),
    "an origin and a unit": lambda _: aotd.Ocp().phase(1).data("price", PRICES),
    "naive dates with dates in a time zone": lambda ocp: ocp.phase(1).data("price", naive()),
    "origin needs a unit": lambda _: aotd.Ocp(origin=HOURS[0]),
    "unit must be": lambda _: aotd.Ocp(origin=HOURS[0], unit="fortnight"),
    "'p' must have size 2, but has size 3": lambda ocp: ocp.set(
        ocp.parameter("p", [1, 2]), [1, 2, 3]
    ),
    "parameters of this Ocp, but is given the unknown": lambda ocp: ocp.set(ocp.unknown("k"), 1),
    "penalty must be": lambda ocp: (run := ocp.phase(1)).constrain(run.t, 0, 1, penalty=-1),
    "sigma must be positive": lambda ocp: (run := ocp.phase(1)).misfit(run.t, [0], [1], sigma=0),
    "must have 1 columns": lambda ocp: (run := ocp.phase(1)).misfit(run.t, [0], [[1, 2]]),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_named_at_once(words):
    with pytest.raises((TypeError, ValueError), match=words):
        MISTAKES[words](aotd.Ocp(origin=HOURS[0], unit="h"))


def test_parameters_that_leave_no_room_are_named():
    ocp = aotd.Ocp()
    run, top = ocp.phase(1), ocp.parameter("top", 2)
    run.rate(run.state("x", start=1, bounds=(0, top)), 0)
    ocp.set(top, 0.5)
    with pytest.raises(ValueError, match="with these parameters, the start of 'x' is outside"):
        ocp.solve()
