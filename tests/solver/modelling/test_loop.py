"""The two remedies, the limits, and problems that broke earlier loops."""

import contextlib
import signal

import casadi as ca
import numpy as np
import pytest
import statements

import aotd
from aotd import Options, Status
from aotd.modelling.refinement import loop
from aotd.modelling.transcription import functions
from benchmarks.problems import constrained, lap
from benchmarks.problems.textbooks import COLLECTED, HARD


def statuses(result):
    return [each.status for each in result.rounds]


def oscillator(stages=None):
    """After 20 periods with u = 0 it is back at 1, but a coarse mesh damps it."""
    ocp, pace = aotd.Ocp(1e-3), 40 * np.pi
    phase = ocp.phase(1, stages, "radau")
    x, u = phase.state("x", 2, start=[1, 0]), phase.control("u", bounds=(-0.1, 0.1))
    phase.rate(x, [pace * x[1], u - pace * x[0]])
    ocp.constrain(phase.at_end(x[0]), lower=0.9)
    ocp.minimise(phase.integral(u**2))
    return ocp


def test_an_infeasible_mesh_is_cut_until_its_error_is_small():
    result = oscillator().solve()
    assert result.success and statuses(result)[0] is Status.INFEASIBLE
    assert len(statements.cart(duration=1).ocp.solve().rounds) == 1


def test_a_mesh_that_cannot_be_cut_is_too_coarse_to_tell():
    ocp = oscillator()
    ocp._max_stages = 32
    result = ocp.solve()
    assert result.status is Status.STAGE_LIMIT and "too coarse to tell" in result.message
    fixed = oscillator(32).solve().message
    assert "fixed mesh of 32 stages" in fixed and "too coarse" in fixed
    assert "too coarse" not in statements.cart(duration=1, stages=50).ocp.solve().message


def test_a_model_alone_is_never_infeasible():
    ocp = aotd.Ocp()
    phase = ocp.phase(1, method="radau")
    phase.rate(x := phase.state("x", start=1.6e-7), 27.8 * x * (1 - x))
    assert ocp.solve().value(x)[-1] == pytest.approx(1, rel=1e-4)


def test_a_stiff_simulation_brings_radau():
    ocp = aotd.Ocp()
    phase = ocp.phase(40)
    y = phase.state("y", 3, start=[1, 0, 0])
    slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    phase.rate(y, [-slow, slow - fast, fast])
    result = ocp.solve()
    assert result.success and 'got method="radau"' in result.message
    assert result.sample(y[0], 40) == pytest.approx(0.7158271, rel=1e-5)


@pytest.mark.parametrize(
    "name", ["notorious", "space_station", "hang_glider", "orbit_raising", "pinene", "fuller"]
)
def test_a_published_problem(name):
    published = (COLLECTED | HARD)[name](ocp := aotd.Ocp())
    result = ocp.solve(workers=1)
    assert result.success and result.cost == pytest.approx(published, rel=1e-4, abs=1e-8)


@pytest.mark.parametrize("name", ["penicillin", "secreted_protein"])
def test_a_fermenter_whose_rates_have_poles_just_beyond_the_bounds(name):
    """Each leaves its bounds within a stage, unless Radau's inner points are held to them."""
    for accuracy in (1e-5, 1.1e-5, 1.2e-5):  # Rounding error defeats a few solves of penicillin.
        published = (COLLECTED | HARD)[name](ocp := aotd.Ocp(accuracy))
        if (result := ocp.solve(workers=1)).success:
            break
    assert result.success and result.cost <= published * (1 - 1e-4)
    assert result.cost == pytest.approx(published, rel=2e-3)


def test_no_fall_of_the_cost_excuses_a_leap_but_many_small_defects_are_none():
    HARD["hang_glider"](ocp := aotd.Ocp())
    assert ocp.solve().rounds[0].iterations < 60
    problem, guess, _ = constrained.bounded_burgers(2000)
    solution = aotd.solve(problem, Options(max_iterations=6), guess=guess)
    assert min(entry.step_length for entry in solution.history[1:]) > 0.5


def test_patience_counts_only_iterations_without_progress(monkeypatch):
    monkeypatch.setattr(loop, "PATIENCE", 6)
    first = statements.cart().ocp.solve().rounds[0]
    assert first.status is Status.CONVERGED and first.iterations > 12
    monkeypatch.setattr(loop, "PATIENCE", 1)
    result = statements.cart().ocp.solve()
    assert statuses(result)[0] is Status.ITERATION_LIMIT
    assert result.cost == pytest.approx(3**0.5, rel=1e-5)


def test_a_mesh_that_misleads_does_not_make_a_problem_infeasible():
    HARD["bushaw"](ocp := aotd.Ocp())
    assert ocp.solve(Options(max_iterations=700), workers=1).status is not Status.INFEASIBLE


def test_controls_stay_on_a_curved_equality_between_the_nodes():
    COLLECTED["orbit_raising"](ocp := aotd.Ocp())
    result = ocp.solve()
    lengths = np.hypot(*result.sample("way", np.linspace(0, 3.32, 3000)).T)
    assert np.abs(lengths - 1).max() < 1e-5 and result.stages < 200


def test_a_lap_whose_limits_mix_states_and_controls():
    grip = lap.circuit(ocp := aotd.Ocp())
    result = ocp.solve(workers=1)
    assert result.success and len(result.rounds) <= 10
    assert result.sample(grip, np.linspace(0, lap.LENGTH, 200_001)).max() <= 1 + 4e-5


def test_a_limit_returns_the_best_solved_mesh():
    ocp = statements.cart().ocp
    first = ocp.solve().rounds[0]
    result = ocp.solve(Options(max_iterations=first.iterations + 1))
    assert result.status is Status.ITERATION_LIMIT and result.stages == first.stages
    assert result.cost == first.cost and abs(result.cost / 3**0.5 - 1) < result.error < 0.01
    assert "best solved mesh, of 64 stages" in result.message


def test_a_kink_is_named():
    s = statements.regulator()
    s.ocp.minimise(s.phase.integral(s.x**2 + 0.3 * ca.fabs(s.u) + 0.01 * s.u**2))
    result = s.ocp.solve()
    assert "fabs" in result.message and "max_iterations" not in result.message


def test_a_stopped_result_and_its_checkpoint_go_together(tmp_path):
    path = tmp_path / "run.npz"
    stopped = statements.cart().ocp.solve(Options(checkpoint=path, max_iterations=10))
    result = statements.cart().ocp.solve(Options(checkpoint=path), guess=stopped)
    assert result.cost == statements.cart().ocp.solve().cost
    path.unlink()
    assert statements.cart((0.1, 2, 5)).ocp.solve(Options(checkpoint=path), guess=result).success
    assert statements.cart((0.1, 2, 5), accuracy=1e-7).ocp.solve(Options(checkpoint=path)).success


def test_the_time_limit_holds_in_the_set_up():
    s = statements.hop()
    result = s.ocp.solve(Options(time_limit=1e-9))
    assert result.status is Status.TIME_LIMIT and s.ocp._transcription is None
    assert result.value(s.height)[[0, -1]].tolist() == [1, 0] and s.ocp.solve(guess=result).success


def test_an_interrupt_that_casadi_swallows_is_raised_again(monkeypatch):
    def swallowing(*arguments):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return original(*arguments)

    original = functions.PhaseModel
    monkeypatch.setattr(functions, "PhaseModel", swallowing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            statements.cart().ocp.solve(callback=lambda _: pytest.fail("the solve went on"))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_too_many_stages_are_refused_with_an_estimate():
    with pytest.raises(MemoryError, match="10,000,000,000 stages would need"):
        statements.regulator(stages=10**10).ocp.solve()
