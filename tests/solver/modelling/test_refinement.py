"""The estimates bound the true errors, and every ending says what happened."""

import casadi as ca
import numpy as np
import pytest
import statements
from scipy.integrate import solve_ivp

import aotd
from aotd import Options, Status
from aotd.model import prepared


def wall(**settings):
    """Bryson and Denham's problem, whose cost is 4."""
    ocp = aotd.Ocp(**settings)
    phase = ocp.phase(1)
    q, v = phase.state("q", start=0, end=0), phase.state("v", start=1, end=-1)
    phase.rate([q, v], [v, u := phase.control("u")])
    phase.constrain(q, None, 1 / 9)
    ocp.minimise(phase.integral(u**2 / 2))
    return ocp


@pytest.mark.parametrize("accuracy", [1e-3, 1e-5, 1e-8])
@pytest.mark.parametrize("name", ["switch", "wall"])
def test_the_cost_is_as_accurate_as_asked(name, accuracy):
    ocp = wall(accuracy=accuracy) if name == "wall" else statements.cart(accuracy=accuracy).ocp
    result = ocp.solve()
    assert result.success and result.error <= accuracy
    assert abs(result.cost / (4 if name == "wall" else 3**0.5) - 1) <= accuracy


@pytest.mark.parametrize("seed", range(6))
def test_states_and_constraints_hold_between_the_nodes(seed):
    rng, ocp = np.random.default_rng(seed), aotd.Ocp()
    spring, pace, duration = rng.uniform(1, 9, 3)

    def rates(t, x, u):
        return [x[1], u - spring * ca.sin(x[0]) - x[1] / 2 + ca.sin(pace * t)]

    phase = ocp.phase(duration, method=("rk4", "radau")[seed % 2])
    x, u = phase.state("x", 2, start=[1, 0]), phase.control("u", bounds=(-10, 10))
    phase.rate(x, rates(phase.t, x, u))
    phase.constrain(x[1] + u / 10, -0.5, None)
    ocp.minimise(phase.integral(ca.sumsqr(x) + u**2 / 10))
    result, times = ocp.solve(), np.linspace(0, duration, 4001)
    controls = result.times, result.value(u)
    true = solve_ivp(
        lambda t, x: rates(t, x, np.interp(t, *controls)),
        *((0, duration), [1, 0], "RK45", times),
        **{"rtol": 1e-9, "atol": 1e-10},
    ).y.T
    assert result.success
    assert (np.abs(result.sample(x, times) - true) <= 1e-5 * np.abs(true).max(axis=0)).all()
    assert result.sample(x[1] + u / 10, times).min() >= -0.5 - 2e-5


@pytest.mark.parametrize(("method", "most"), [("rk4", 10_000), ("radau", 500)])
def test_boundary_layers_in_a_long_horizon(method, most):
    ocp = aotd.Ocp()
    phase = ocp.phase(10_000, method=method)
    x, u = phase.state("x", start=1, end=1.5), phase.control("u")
    phase.rate(x, u - x)
    ocp.minimise(phase.integral(x**2 + u**2))
    result = ocp.solve()
    assert result.success and result.stages < most
    assert result.cost == pytest.approx(2**0.5 - 1 + 2.25 * (2**0.5 + 1), rel=1e-5)


def test_a_fixed_mesh_is_even_and_reports_its_error():
    result = statements.cart(stages=7).ocp.solve()
    assert result.success and len(result.rounds) == 1
    np.testing.assert_allclose(result.times, np.linspace(0, result.cost, 8))
    assert 1e-4 < result.cost / 3**0.5 - 1 < result.errors.cost


def test_the_limit_on_stages():
    result = statements.cart(accuracy=1e-9, max_stages=70).ocp.solve()
    assert result.status is Status.STAGE_LIMIT and not result.success
    assert result.stages <= 70 and result.error > 1e-9 and "max_stages" in result.message
    assert result.cost == pytest.approx(3**0.5, rel=1e-3) and "near t = 0.5" in result.message


def test_a_stiff_model_under_rk4_is_sent_to_radau():
    s = statements.regulator()
    fast = s.phase.state("fast", start=1)
    s.phase.rate(fast, 1e9 * (s.x - fast))
    result = s.ocp.solve()
    assert result.status is Status.STAGE_LIMIT and "radau" in result.message


def test_a_problem_that_only_a_coarse_mesh_makes_infeasible():
    s = statements.cart(duration=3**0.5 * (1 + 1e-5))
    s.ocp.minimise(s.phase.integral(s.u**2))
    result = s.ocp.solve()
    assert result.success and result.rounds[0].status is Status.INFEASIBLE


def test_infeasible_names_the_constraint_the_phase_and_the_time():
    s = statements.regulator()
    late = s.ocp.phase(2, name="late")
    x = late.state("x", bounds=(None, 5))
    late.rate(x, late.control("u"))
    late.constrain(x - 8 * ca.exp(-20 * (late.t - 2) ** 2), 0, None, name="the hill")
    result = s.ocp.solve()
    assert result.status is Status.INFEASIBLE and np.isnan(result.error)
    assert "the constraint 'the hill' in phase 'late', from t = 1.8" in result.message


def test_infeasible_names_an_end_and_an_event():
    message = statements.cart(duration=1).ocp.solve().message
    assert "the end of 'q' in phase 1, at t = 1" in message and "the bounds of 'u'" in message
    s = statements.cart(duration=2)
    s.ocp.constrain(s.phase.integral(s.u**2), None, 1, name="fuel")
    assert "the constraint 'fuel', in phase 1 from t = 0 to 2" in s.ocp.solve().message


def test_a_start_that_breaks_a_constraint():
    s = statements.regulator()
    s.phase.constrain(s.x**2, None, 0.5)
    result = s.ocp.solve()
    assert result.status is Status.INFEASIBLE and result.iterations == 0
    assert "The start breaks the constraint 'sq(x)' of phase 1, at t = 0" in result.message


def test_a_model_that_is_not_finite_is_blamed_by_its_time():
    ocp = aotd.Ocp()
    phase = ocp.phase(2, stages=4)
    phase.rate(phase.state("x", start=1), ca.sqrt(1.2 - phase.t))
    result = ocp.solve()
    assert result.status is Status.NOT_FINITE and "not finite at t = 1 in phase 1" in result.message


def test_limits_and_the_callback_span_all_meshes():
    ocp = statements.cart().ocp
    first = ocp.solve().rounds[0].iterations
    limited = ocp.solve(Options(max_iterations=first + 2))
    assert limited.status is Status.ITERATION_LIMIT and limited.iterations <= first + 2
    assert ocp.solve(Options(time_limit=1e-6)).status is Status.TIME_LIMIT
    for last in (3, first):
        stopped = ocp.solve(callback=lambda entry, last=last: entry.number == last)
        assert stopped.status is Status.STOPPED and stopped.iterations == last
        assert ocp.solve(guess=stopped).cost == pytest.approx(3**0.5, rel=1e-5)


def test_a_checkpoint_resumes_on_the_mesh_that_was_reached(tmp_path):
    ocp, seen = statements.cart().ocp, []
    whole, options = ocp.solve(), Options(checkpoint=tmp_path / "solve")
    last = whole.rounds[0].iterations + 2
    ocp.solve(options, callback=lambda entry: seen.append(entry) or len(seen) == last)
    assert ocp.solve(options, callback=seen.append).cost == whole.cost
    assert len(seen) == whole.iterations


def test_a_guess_from_another_mesh_or_statement():
    coarse = statements.cart(stages=10, method="radau").ocp.solve()
    result = statements.cart().ocp.solve(guess=coarse)
    assert result.cost == pytest.approx(3**0.5, rel=1e-5)
    assert statements.cart().ocp.solve(guess=result).iterations < result.iterations / 2


def test_the_default_guess_is_straight():
    s = statements.cart(stages=4)
    np.testing.assert_allclose(s.ocp.solve(Options(max_iterations=0)).value(s.q), np.arange(5) / 4)


@pytest.mark.parametrize("stages", [20, None])
def test_a_receding_horizon_prepares_nothing_again(stages, monkeypatch):
    def stated(start, levels):
        s = statements.regulator(stages, start=start)
        s.level = s.phase.data("level", [0, 0.3, 1], levels)
        s.ocp.minimise(s.phase.integral((s.x - s.level) ** 2 + s.u**2 / 100))
        return s

    s = stated(1, [0, 0, 0])
    plan = s.ocp.solve()
    with monkeypatch.context() as patch:
        patch.setattr(prepared, "differentiate", None)
        for step in range(20):
            start, levels = plan.sample(s.x, 0.05), np.sin(step / 20 + np.arange(3))
            s.phase.set_start(s.x, start)
            s.phase.set_data(s.level, [0, 0.3, 1], levels)
            plan = s.ocp.solve(guess=plan.shifted(0.05))
    fresh = stated(start, levels).ocp.solve()
    assert plan.success and plan.cost == pytest.approx(fresh.cost, rel=2e-5)
    assert plan.stages <= 2 * fresh.stages


def test_a_fine_fixed_mesh_starts_from_a_coarse_one():
    result = statements.cart(stages=20_000).ocp.solve()
    assert result.success and [each.stages for each in result.rounds] == [64, 20_000]
    assert result.iterations < 50 and result.cost == pytest.approx(3**0.5, rel=1e-6)


def test_a_relaxation_oscillator_is_started_from_a_simulation():
    def rates(t, x):
        return [x[1], 1e3 * ((1 - x[0] ** 2) * x[1] - x[0])]

    ocp = aotd.Ocp()
    phase = ocp.phase(2, method="radau")
    x = phase.state("x", 2, start=[2, 0])
    phase.rate(x, rates(0, x))
    result, true = ocp.solve(), solve_ivp(rates, (0, 2), [2, 0], "LSODA", rtol=1e-10, atol=1e-10)
    assert result.success
    np.testing.assert_allclose(result.sample(x, 2), true.y[:, -1], 1e-5)


def test_a_control_does_not_ring_along_a_bound_on_a_state():
    ocp = aotd.Ocp()
    phase = ocp.phase(3, stages=40)
    x, u = phase.state("x", start=0, bounds=(None, 1)), phase.control("u", bounds=(-1, 1))
    phase.rate(x, u)
    ocp.minimise(phase.integral(-x))
    assert np.abs(ocp.solve().sample(u, np.linspace(1.5, 2.5, 50))).max() < 0.01


def test_an_optimum_of_zero_is_not_refined_for_its_noise():
    s = statements.regulator()
    y, push = s.phase.state("y", start=0), s.phase.control("push", bounds=(0, 3))
    s.phase.rate(y, push - y)
    s.ocp.minimise(s.phase.integral(push + y**2 + s.u**2))
    result = s.ocp.solve()
    assert result.success and result.stages < 200 and abs(result.cost) < 1e-7
