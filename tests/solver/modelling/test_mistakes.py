"""Each is refused before any work, in the user's own words."""

import casadi as ca
import numpy as np
import pandas as pd
import pytest
import statements

import aotd
from aotd.modelling.refinement import rounds


def later(s):
    return s.ocp.phase(1)


def algebraic(s, *residuals):
    z = s.phase.algebraic("z", len(residuals))
    s.phase.define(z, [each(z) for each in residuals])


def ends_at_two(s):
    s.phase.rate(s.phase.state("y", end=2), 1)
    phase = later(s)
    phase.rate(phase.state("y", bounds=(0, 1)), 1)


MISTAKES = {
    "the state 'y' of phase 1 has no rate": lambda s: s.phase.state("y"),
    r"'y\[1\]' of phase 1 has no rate": lambda s: s.phase.rate(s.phase.state("y", 2)[0], 1),
    "'x' of phase 1 has a rate already": lambda s: s.phase.rate(s.x, 1),
    "rate takes one of the states.*the control 'u'": lambda s: s.phase.rate(s.u, 1),
    "first argument of rate must be a symbol": lambda s: s.phase.rate(2 * s.x, 1),
    "belongs to phase 2, but uses the state 'x' of phase 1": lambda s: later(s).constrain(s.x, 0),
    "uses the time of phase 1": lambda s: later(s).integral(s.phase.t),
    "states of phase 2, but is given the state 'x' of phase 1": lambda s: later(s).rate(s.x, 1),
    "symbol stray, which is not of this Ocp": lambda s: s.phase.at_end(ca.SX.sym("stray")),
    "but is an MX": lambda s: s.ocp.minimise(ca.MX.sym("m")),
    "cost uses the state 'x'.*varies in time": lambda s: s.ocp.minimise(s.x),
    "cost must have size 1": lambda s: s.ocp.minimise(s.phase.at_end([s.x, s.u])),
    r"uses at_end\(x\) of phase 1, a value": lambda s: s.phase.constrain(s.phase.at_end(s.x), 0),
    "start of 'y' uses the state 'x'": lambda s: later(s).state("y", start=s.x),
    "start of 'y' uses.*not earlier": lambda s: s.phase.state("y", start=s.phase.at_end(s.x)),
    "rate of 'y' must have size 2, but has size 1": lambda s: s.phase.rate(
        s.phase.state("y", 2), 1
    ),
    "start of 'y' must have size 2": lambda s: s.phase.state("y", 2, start=[1, 2, 3]),
    "guess of 'y' must have size 2": lambda s: s.phase.state("y", 2, guess=lambda _: [1, 2, 3]),
    "bounds of 'y'.*must have 2 entries": lambda s: s.phase.state("y", 2, bounds=([1, 2, 3], 4)),
    "bounds of 'k' is crossed": lambda s: s.ocp.unknown("k", bounds=(1, 0)),
    "'x' has size 2, but size 1 in the phase before": lambda s: later(s).state("x", 2),
    "start of 'y' is outside its bounds": lambda s: s.phase.state("y", start=2, bounds=(0, 1)),
    "end of 'y' is outside its bounds": lambda s: s.phase.state("y", end=-1, bounds=(0, 1)),
    "start of 'y' must be finite": lambda s: s.phase.state("y", start=np.nan),
    "'y' of phase 2 starts outside its bounds": ends_at_two,
    "name 'x' is taken by the state 'x'": lambda s: s.ocp.unknown("x"),
    "'z' of phase 1 has no equation": lambda s: s.phase.algebraic("z"),
    "do not fix the algebraic variable 'z'": lambda s: algebraic(s, lambda z: s.x - 1),
    r"do not fix.*'z\[1\]'": lambda s: algebraic(s, lambda z: z[0], lambda z: z[0] - s.x),
    "Jacobian is singular": lambda s: algebraic(s, ca.sum1, lambda z: 2 * ca.sum1(z) - s.x),
    "'d' must be sorted.*0.2 follows 0.5": lambda s: s.phase.data("d", [0, 0.5, 0.2, 1], [1] * 4),
    "'d' must be finite, but holds nan": lambda s: s.phase.data("d", [0, 1], [1, np.nan]),
    "'d' must cover phase 1.*covers 0 to 0.5": lambda s: s.phase.data("d", [0, 0.5], [1, 1]),
    "'d' must cover phase 2.*t = 1 to 2": lambda s: later(s).data("d", [0, 1], [1, 1]),
    "t = 1 to 6": lambda s: s.ocp.phase((1, 2, 5)).data("d", [0, 4], [1, 1]),
    "'d' must have a row for each of its 2 times": lambda s: s.phase.data("d", [0, 1], [1, 2, 3]),
    "total_seconds": lambda s: s.phase.data("d", pd.Series(1, pd.date_range("2026", periods=2))),
    "sum_at needs a fixed duration": lambda s: s.ocp.phase((1, 2, 3)).sum_at([1], 1),
    "times of sum_at must lie in phase 1.*one is 2": lambda s: s.phase.sum_at([0, 2], s.x),
    "is a comparison": lambda s: s.phase.constrain(s.x <= 1, 0, 1),
    "needs a lower or an upper side": lambda s: s.phase.constrain(s.x),
    "lower ≤ guess ≤ upper": lambda s: s.ocp.phase((1, 5, 2)),
    r"a number or \(lower, guess, upper\)": lambda s: s.ocp.phase((1, 2)),
    "duration of phase 2 must be above 0": lambda s: s.ocp.phase(0),
    "method must be one of": lambda s: s.ocp.phase(1, method="euler"),
    "phase 2 has no variables": later,
    "has no phase": lambda s: aotd.Ocp().solve(),
    "accuracy must be above 0": lambda s: aotd.Ocp(accuracy=0),
    "result of an earlier solve": lambda s: s.ocp.solve(guess=(0, 0)),
    "takes its start from elsewhere": lambda s: (p := later(s)).set_start(p.state("x"), 1),
}


@pytest.mark.parametrize("words", MISTAKES)
def test_a_mistake_is_named(words, monkeypatch):
    monkeypatch.setattr(rounds, "solve_and_explain", lambda *_: pytest.fail("work began"))
    s = statements.regulator()
    with pytest.raises((ValueError, TypeError), match=words):
        MISTAKES[words](s)
        s.ocp.solve()


def test_a_refused_call_leaves_the_statement_as_it_was():
    s = statements.regulator()
    for mistake in (MISTAKES["start of 'y' must have size 2"], MISTAKES["is a comparison"]):
        with pytest.raises(ValueError):
            mistake(s)
    assert s.ocp.solve().cost == pytest.approx(np.tanh(1))
