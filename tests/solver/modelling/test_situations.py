"""Inputs that could be misread, and a result's own output given back."""

import math

import casadi as ca
import numpy as np
import pandas as pd
import pytest
import statements

import aotd
from aotd import examples

DATES = np.array(["2024-03-01T06", "2024-03-01T08"], "datetime64[ns]")
MASKED = np.ma.masked_values([1, -999, 1.0], -999)
REFUSED = {
    "'inflow' has a masked entry at .1.": lambda s: s.phase.data("inflow", [0, 0.5, 1], MASKED),
    "masked": lambda s: s.phase.state("y", 3, start=MASKED),
    "duration of phase 2 must be a number": lambda s: s.ocp.phase(DATES[1] - DATES[0]),
    "stages must be an integer": lambda s: s.ocp.phase(1, np.timedelta64(2, "h")),
    "real numbers": lambda s: s.phase.sum_at([0.5, np.timedelta64(1, "s")], s.x),
    "Use ca.vec": lambda s: s.phase.integral(np.array([[s.x, s.u], [0, 1]], dtype=object)),
    "cannot go on from the control 'u'": lambda s: s.ocp.phase(1).state("u"),
    r"'y\[0\]' is taken": lambda s: (s.phase.state("y", 2), s.phase.control("y[0]")),
    "'z' is taken": lambda s: (s.ocp.unknown("z[1]"), s.ocp.phase(1).state("z", 2)),
    r"float\(symbol\)": lambda s: s.phase.rate(s.phase.state("y"), math.exp(s.x)),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_could_be_misread_is_refused(words):
    with pytest.raises((ValueError, TypeError), match=words):
        REFUSED[words](statements.regulator())


def test_a_symbol_that_became_a_float_is_named():
    s = statements.regulator()
    s.phase.rate(y := s.phase.state("y", start=1), -y * math.exp(s.x))
    assert "float(symbol)" in s.ocp.solve().message


def test_new_data_are_matched_by_their_columns_names():
    s = statements.regulator()
    flows = s.phase.data("flows", pd.DataFrame({"rain": [1, 1], "use": [1, 1]}))
    s.phase.rate(level := s.phase.state("level", start=0), flows[0] - flows[1])
    s.phase.set_data(flows, pd.DataFrame({"use": [3, 3], "rain": [1, 1]}))
    assert s.ocp.solve().value(level)[-1] == pytest.approx(-2)
    with pytest.raises(ValueError, match="must have the columns"):
        s.phase.set_data(flows, pd.DataFrame({"snow": [3, 3], "rain": [1, 1]}))


def test_a_name_with_brackets_is_its_own():
    s = statements.regulator()
    s.phase.rate(s.phase.state("x[K]", start=7), 0)
    result = s.ocp.solve()
    assert result.value("x").ndim == 1 and result.sample("x[K]", 1) == pytest.approx(7)


def test_a_name_with_two_sizes_is_not_guessed_at():
    s = statements.regulator()
    s.ocp.minimise(s.ocp.phase(1).control("u", 2, bounds=(0, 1)).numel())
    with pytest.raises(ValueError, match=r"'u' has the sizes \[1, 2\]"):
        s.ocp.solve().sample("u", 0.5)


def test_two_constraints_of_one_name_both_hold():
    s = statements.regulator()
    s.phase.constrain(s.u, lower=-0.3, name="limit")
    with pytest.warns(UserWarning, match="Both hold"):
        s.phase.constrain(s.u, lower=-9, name="limit")
    assert s.ocp.solve().value(s.u).min() == pytest.approx(-0.3, abs=1e-5)


def test_a_value_goes_back_in_as_a_number():
    duration = (s := statements.cart()).ocp.solve().value(s.phase.duration)
    for given in (duration, np.array(duration)):
        again = aotd.Ocp().phase(given, np.array(8))
        again.state("x", 2, start=given)
        assert again._phase.ends[0] == pytest.approx(3**0.5, rel=1e-5)
    assert isinstance(duration, float)


def test_a_plan_that_rides_a_bound_can_start_the_next():
    ocp = aotd.Ocp()
    ahead = ocp.phase(2, stages=40)
    level, inflow = (
        ahead.state("level", start=0, bounds=(None, 1)),
        ahead.control("inflow", bounds=(0, 3)),
    )
    ahead.rate(level, inflow - level)
    ocp.minimise(ahead.integral((level - 1.5) ** 2 + inflow**2 / 100))
    plan = ocp.solve()
    for _ in range(40):
        ahead.set_start(level, plan.sample(level, 0.02))
        assert (plan := ocp.solve(guess=plan.shifted(0.02))).success
    assert plan.sample(level, 0) == pytest.approx(1, rel=1e-3)


def test_a_microsecond_and_no_time_at_all():
    for distance, least in ((1, 1e-6), (0, 0)):
        ocp = aotd.Ocp()
        move = ocp.phase((0, 3e-6, 1e-5))
        x, v = move.state("x", start=0, end=distance), move.state("v", start=0, end=0)
        move.rate([x, v], [1e6 * v, 4e6 * move.control("u", bounds=(-1, 1))])
        ocp.minimise(move.duration)
        assert (result := ocp.solve()).success
        assert result.cost == pytest.approx(least, abs=2e-11)


@pytest.mark.skipif(not hasattr(ca.GlobalOptions, "setNumpyMode"), reason="needs CasADi 3.8")
def test_casadis_numpy_mode():
    usual, before = aotd.solve(examples.swing(20).problem).cost, ca.GlobalOptions.getNumpyMode()
    ca.GlobalOptions.setNumpyMode(1)
    try:
        ocp = aotd.Ocp()
        run = ocp.phase(1)
        x = run.state("x", start=1)
        run.rate(x, -np.sin(x))
        run.constrain(np.array([1.0, 2.0]) * x, upper=3)
        result = ocp.solve()
        assert result.sample(np.tan(x / 2), 1) == pytest.approx(np.tan(0.5) / np.e)
        assert aotd.solve(examples.swing(20).problem).cost == usual
        for example in (
            examples.burgers,
            examples.burgers_tracking,
            examples.pendulum,
            examples.chain,
        ):
            assert aotd.solve(example(5).problem, aotd.Options(max_iterations=1)).iterations == 1
    finally:
        ca.GlobalOptions.setNumpyMode(before)
