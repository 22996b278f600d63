"""A stage that ends in a jump gives what a stage and a jump give."""

import casadi as ca
import numpy as np
import pytest

import aotd
from aotd.modelling.ocp import discretised
from aotd.modelling.transcription.fusion import Fusion

METHODS = pytest.mark.parametrize("method", ["rk4", "radau"])


def tank(seed, method, is_fused=True):
    """Each kind of row is active somewhere. A control that is not held prevents the fusion."""
    rng, ocp = np.random.default_rng(seed), aotd.Ocp()
    run = ocp.phase(6, stages=24, method=method)
    wanted = run.data("wanted", np.arange(6), rng.permutation([-1, -1, 0, 0.3, 2, 2]), hold=True)
    roof = run.data("roof", np.arange(6), rng.uniform(1, 1.3, 6), hold=True)
    level, room = run.state("level", start=0.5, bounds=(0.1, None)), ocp.parameter("room", 0.2)
    flow = run.control("flow", bounds=(-0.5, 2), hold=0.5)
    run.rate(level, flow - 0.3 * level**2)
    run.constrain(level + flow / 2, None, roof + room, name="mixed")
    run.constrain(flow - run.previous(flow, before=0), -0.6, 0.6, name="ramp")
    run.constrain(level**2, None, 1.2, name="smooth")
    idle = 0 if is_fused else run.control("idle")
    ocp.minimise(cost := run.integral((level - wanted) ** 2 + 0.05 * flow**2 + idle**2))
    return ocp, ca.vertcat(cost, run.at_end(level)), room


def test_the_solver_gets_no_stage_for_a_jump():
    assert Fusion(discretised(tank(0, "rk4")[0])).problem.horizon == 24
    assert Fusion(discretised(tank(0, "rk4", is_fused=False)[0])).problem.horizon == 24 + 11


@METHODS
@pytest.mark.parametrize("seed", range(4))
def test_the_answer_and_its_sensitivities_are_the_same(seed, method):
    found, times = [], np.arange(0, 6, 0.25)
    for is_fused in (True, False):
        ocp, watched, room = tank(seed, method, is_fused)
        result = ocp.solve(aotd.Options(tolerance=1e-9))
        prices = [result.multiplier(name) for name in ("mixed", "ramp", "smooth", "level", "flow")]
        path = result.sample("flow", times), result.costate("level", 0)
        found.append(np.hstack([result.cost, *prices, *path, result.derivative(watched, room)]))
    np.testing.assert_allclose(*found, rtol=2e-3, atol=2e-4)
    assert np.count_nonzero(np.abs(prices) > 1e-2) >= 2


@METHODS
def test_its_own_answer_needs_no_further_step(method):
    ocp = tank(0, method)[0]
    assert ocp.solve(guess=ocp.solve()).iterations <= 2


@METHODS
def test_a_row_holds_up_to_each_jump(method):
    """With x + u ≤ 1 at each interval's end, the gap to 1 halves in each."""
    ocp = aotd.Ocp()
    run = ocp.phase(3, method=method)
    x, u = run.state("x", start=0), run.control("u", hold=1)
    run.rate(x, u)
    run.constrain(x + u, None, 1, name="limit")
    ocp.minimise(-run.at_end(x))
    result = ocp.solve()
    assert [result.cost, result.multiplier("limit")] == pytest.approx([-7 / 8, 7 / 8], rel=1e-5)


def test_a_states_multiplier_by_time_is_even_across_the_jumps():
    """On the limit, a unit of time would gain the slope of (x − 2)²."""

    ocp = aotd.Ocp()
    run = ocp.phase(8)
    x, u = run.state("x", start=0), run.control("u", hold=1)
    run.rate(x, u)
    run.constrain(x, None, 1, name="limit")
    ocp.minimise(run.integral((x - 2) ** 2))
    assert ocp.solve().multiplier("limit", [4 - 1e-9, 4]) == pytest.approx([2, 2], rel=1e-2)


def test_a_sum_just_before_a_jump_counts():
    ocp = aotd.Ocp()
    run = ocp.phase(2)
    run.rate(run.state("x", start=0), u := run.control("u", hold=1))
    ocp.minimise(run.sum_at([1 - 1e-11], (u - 3) ** 2) + run.integral(u**2))
    assert ocp.solve().sample(u, [0, 1]) == pytest.approx([1.5, 0], abs=1e-5)


def test_a_failure_is_placed_in_time():
    ocp = aotd.Ocp()
    run = ocp.phase(10)
    x, u = run.state("x", start=0), run.control("u", hold=1)
    run.rate(x, u + ca.sqrt(run.data("depth", np.arange(10), 6.5 - np.arange(10), hold=True)))
    ocp.minimise(run.integral(x**2 + u**2))
    assert "t = 7 " in ocp.solve().message
