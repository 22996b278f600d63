"""The estimated errors against the true ones."""

from types import SimpleNamespace

import casadi as ca
import numpy as np
import pytest

import aotd
from benchmarks import accuracy
from benchmarks.problems import exact as families
from benchmarks.problems.disguises import Disguise

pytestmark = pytest.mark.filterwarnings("ignore:On the fixed mesh")


def simulation(duration, rate, start, stages=None, method="rk4", **settings):
    ocp = aotd.Ocp(**settings)
    phase = ocp.phase(duration, stages, method)
    x = phase.state("x", np.size(start), start=start)
    phase.rate(x, rate(x, phase.t))
    return ocp.solve()


def true_error(result, exact):
    """Relative to each state's range, or to its magnitude if that is smaller."""
    times = np.linspace(0, result.times[-1], 5001)
    wanted = np.reshape(exact(times), (-1, len(times))).T
    sizes = np.minimum(np.ptp(wanted, axis=0), np.abs(wanted).max(axis=0))
    return (np.abs(result.sample("x", times).reshape(wanted.shape) - wanted) / sizes).max()


def logistic(seed, pace):
    return lambda t: seed / (seed + (1 - seed) * np.exp(-pace * t))


# Duration, rate, start, exact solution and stages. The names say what makes the error.
FIXED = {
    "drift": (60, lambda x, t: [x[1], -x[0]], [1, 0], lambda t: [np.cos(t), -np.sin(t)], 300),
    "interpolation": (1, lambda x, t: 4 * t**3, 0, lambda t: t**4, 4),
    "growth": (1, lambda x, t: 15 * x * (1 - x), 1e-4, logistic(1e-4, 15), 100),
    "decay": (
        200,
        lambda x, t: ca.cos(t) - 2 * x,
        0.4,
        lambda t: (2 * np.cos(t) + np.sin(t)) / 5,
        1000,
    ),
    "offset": (9, lambda x, t: ca.cos(t), 5e5, lambda t: 5e5 + np.sin(t), 30),
}


@pytest.mark.parametrize("method", ["rk4", "radau"])
@pytest.mark.parametrize("name", FIXED)
def test_on_a_fixed_mesh_the_estimate_is_a_close_bound(name, method):
    duration, rate, start, exact, stages = FIXED[name]
    result = simulation(duration, rate, start, stages, method)
    assert true_error(result, exact) <= result.errors.states <= 4 * true_error(result, exact)
    assert f"fixed mesh of {stages:,} stages" in result.message


def on_at(t, first, last):
    return ca.logic_and(t >= first, t < last)


REFINED = {
    "a daily cycle": (
        256,
        lambda x, t: ca.cos(2 * np.pi * t),
        0,
        lambda t: np.sin(2 * np.pi * t) / (2 * np.pi),
    ),
    "one case in a billion": (1, lambda x, t: 30 * x * (1 - x), 1e-9, logistic(1e-9, 30)),
    "nanometres beside kelvins": (
        60,
        lambda x, t: [x[1], -x[0], (300 - x[2]) / 100],
        [1e-9, 0, 310],
        lambda t: [1e-9 * np.cos(t), -1e-9 * np.sin(t), 300 + 10 * np.exp(-t / 100)],
    ),
    "a height above the earth's centre": (
        1,
        lambda x, t: [300 * ca.exp(-300 * t), x[0] - 6.371e6],
        [6.371e6, 0],
        lambda t: [6.371e6 - np.expm1(-300 * t), t + np.expm1(-300 * t) / 300],
    ),
    "a step": (30, lambda x, t: t < 1, 0, lambda t: np.minimum(t, 1)),
    "a minute of each day": (
        14,
        lambda x, t: on_at(ca.fmod(t, 1), 0.3, 0.3007),
        0,
        lambda t: 7e-4 * (t // 1) + (t % 1 - 0.3).clip(0, 7e-4),
    ),
    "a pulse between samples": (
        1,
        lambda x, t: (t - 0.4) ** 2 < 1e-12,
        0,
        lambda t: (t - 0.399999).clip(0, 2e-6),
    ),
}


@pytest.mark.parametrize("method", ["rk4", "radau"])
@pytest.mark.parametrize("name", REFINED)
def test_a_success_is_true(name, method):
    duration, rate, start, exact = REFINED[name]
    result = simulation(duration, rate, start, method=method)
    assert result.success and true_error(result, exact) <= 2e-5


def test_a_sample_of_the_random_problems():
    outcomes = [accuracy.judged(seed)["outcome"] for seed in range(10_000, 10_052)]
    assert "wrong" not in outcomes and outcomes.count("failed") <= 2


def test_a_switch_within_the_first_stage_is_found():
    """It pumps for a hundredth of a second more than two half-periods."""
    case = Disguise(families.pumping(SimpleNamespace(uniform=lambda *_: 2 * np.pi + 0.01)), 1e-7)
    result = case.ocp().solve()
    assert result.success and max(case.true_errors(result)) <= 2e-7


def test_an_error_travels_through_a_jump_into_the_next_phase():
    ocp = aotd.Ocp()
    first = ocp.phase(20, 60)
    first.rate(x := first.state("x", 2, start=[1, 0]), [x[1], -x[0]])
    second = ocp.phase(1, 60)
    second.rate(y := second.state("y", start=first.at_end(x[0]) - 0.4), 0 * y)
    result = ocp.solve()
    true = abs(result.value(y)[0] / (np.cos(20) - 0.4) - 1)
    assert 0.05 < true < result.errors.states


def test_a_boundary_value_problem_with_an_unstable_mode():
    ocp = aotd.Ocp()
    phase = ocp.phase(1, method="radau")
    x = phase.state("x", 2, start=[1, None], end=[0, None])
    phase.rate(x, [x[1], 2500 * x[0]])
    result, times = ocp.solve(), np.linspace(0, 1, 999)
    assert result.success and result.stages < 2000
    np.testing.assert_allclose(result.sample(x[0], times), np.exp(-50 * times), atol=1e-5)


def test_what_the_solve_leaves_counts():
    ocp = aotd.Ocp()
    phase = ocp.phase(1, 50)
    phase.rate(x := phase.state("x", start=1), -(x**3))
    result = ocp.solve(aotd.Options(tolerance=0.02))
    true = true_error(result, lambda t: (1 + 2 * t) ** -0.5)
    assert 1e-4 < true < 2 * result.errors.states


def test_a_jump_that_a_variable_moves_is_no_success():
    result = simulation(2, lambda x, t: ca.if_else(x < 1, 1, 2), 0.013)
    assert (
        not result.success
        and "jumps at t = 0.98" in result.message
        and "new phase" in result.message
    )
    kinked = simulation(2, lambda x, t: ca.if_else(x < 1, 1, x), 0)
    assert kinked.success and kinked.value("x")[-1] == pytest.approx(np.e, rel=1e-5)


def test_a_pulse_in_the_data_of_a_free_phase_is_not_missed():
    ocp = aotd.Ocp()
    phase = ocp.phase((200, 500, 1000))
    inflow = phase.data("inflow", [0, 99, 100, 101, 1000], [1, 1, 101, 1, 1])
    phase.rate(phase.state("volume", start=0, end=700), inflow)
    result = ocp.solve(aotd.Options(max_iterations=300))
    assert (
        result.times[-1] == pytest.approx(600, rel=1e-4)
        if result.success
        else "free" in result.message
    )


def test_a_useless_fixed_mesh_gives_a_warning():
    with pytest.warns(UserWarning, match="fixed mesh of 20 stages") as seen:
        simulation(10, lambda x, t: -5.8 * x, 1, stages=20)
    assert seen[0].filename == __file__
