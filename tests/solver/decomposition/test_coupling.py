"""Cores that are joined exactly, against a dense solve and against one window."""

import dataclasses
import itertools
import pickle

import casadi as ca
import numpy as np
import psutil
import pytest
import situations
from reference import assert_same, problem_of

import aotd
from aotd import Options, Status
from aotd.base.arrays import Blocks, Workspace
from aotd.decomposition import batches, memory, shard
from aotd.local.coupling import Seams
from aotd.local.sweeps import Sweeps
from aotd.local.system import NO_STATES
from aotd.parallel.direct import DirectPool
from aotd.parallel.journal import Journal
from benchmarks.problems import classics, constrained
from benchmarks.problems.published import mechanics

STAGES, KNOTS = 12, (0, 1, 5, 9, 12)
COUPLED = Options(windows=5, overlap=1)


def random_stages(nx, nu, kind, seed):
    """[A B], H and the gradient, by stage."""
    rng, nz = np.random.default_rng(seed), nx + nu
    J = rng.standard_normal((STAGES, nx, nz)) / nz**0.5
    roots = rng.standard_normal((STAGES + 1, nz, nz)) / nz
    H = roots @ roots.transpose(0, 2, 1) + np.eye(nz)
    if kind == "indefinite stages":  # The next stage's state makes up for each control.
        H[:, nx, nx], H[:, 0, 0], J[:, 0] = -0.5, 20, np.eye(nz)[nx]
    if kind == "an unstable mode":
        J[:, 0, 0] = 3
    if kind == "an uncontrollable mode":
        J[:, 0] = 1.3 * np.eye(nz)[0]
    if kind == "barrier weights":
        H[:, range(nz), range(nz)] += 1e12 * (rng.random((STAGES + 1, nz)) < 0.5 / nz)
    if kind == "a saddle":
        H[rng.integers(1, STAGES), :nx, :nx] -= 30 * np.eye(nx)
    H[-1, nx:] = H[-1, :, nx:] = 0
    return J, H, rng.standard_normal((STAGES + 1, nx + nz))


def dense(J, H, gradient):
    """The step, in the solver's layout, and whether the reduced Hessian is positive definite."""
    (nx, nz), width = J.shape[1:], gradient.shape[1]
    matrix = np.zeros((gradient.size,) * 2)
    for k in range(STAGES + 1):
        own = slice(k * width + nx, (k + 1) * width)
        matrix[own, own] = H[k] / 2
        matrix[k * width : k * width + nx, own] = np.eye(nx, nz)
        if k < STAGES:
            matrix[own.stop : own.stop + nx, own] = -J[k]
    size = gradient.size - nz + nx
    matrix = (matrix + matrix.T)[:size, :size]
    step = np.append(np.linalg.solve(matrix, -gradient.ravel()[:size]), np.zeros(nz - nx))
    is_convex = (np.linalg.eigvalsh(matrix) < 0).sum() == (STAGES + 1) * nx
    return step.reshape(gradient.shape), is_convex


def coupled(J, H, gradient, guesses):
    """The step, or None; and the true curvatures at the seams."""
    (nx, nz), count = J.shape[1:], len(KNOTS) - 1
    index = [np.array(np.nonzero(np.ones(shape)), np.uint32) for shape in ((nx, nz), (nz, nz))]
    hessian = H.reshape(-1, nz * nz)
    blocks = Blocks(J.reshape(STAGES, -1), index[0], np.zeros((nx, nz)), hessian, index[1])
    spans = [(start, end, end, end < STAGES) for start, end in itertools.pairwise(KNOTS)]
    sweeps = Sweeps(blocks, spans, NO_STATES, Workspace())
    if sweeps.factorise(hessian, gradient, np.array(guesses)):
        return None, None
    responses, offsets = np.empty((count, 4, nx, nx)), np.empty((count, 3, nx))
    sweeps.respond(gradient, responses, offsets, reaches := np.empty(count, np.int64))
    if not (seams := Seams(responses, NO_STATES)).is_convex:
        return None, None
    sweeps.substitute(gradient, boundaries := seams.solve(offsets), reaches)
    sweeps.forward(gradient, step := np.empty_like(gradient), gradient[:count].copy(), boundaries)
    return step, seams.curvatures


@pytest.mark.parametrize(("nx", "nu"), [(1, 1), (3, 2), (9, 5)])
@pytest.mark.parametrize(
    "kind", ["indefinite stages", "an unstable mode", "an uncontrollable mode", "barrier weights"]
)
def test_the_coupled_step_is_the_dense_step(nx, nu, kind):
    for seed in range(5):
        stages = random_stages(nx, nu, kind, seed)
        expected, _ = dense(*stages)
        first, curvatures = coupled(*stages, [10 * np.eye(nx)] * 4)
        again, _ = coupled(*stages, np.roll(curvatures, -1, axis=0))
        if kind == "barrier weights":
            # Rounding alone makes 1e12 · 1e-16, and the weights magnify that in the multipliers.
            np.testing.assert_allclose(again[:, nx:], expected[:, nx:], atol=1e-3)
        else:
            np.testing.assert_allclose([first, again], [expected] * 2, 1e-7, 1e-7)


@pytest.mark.parametrize(("nx", "nu"), [(2, 1), (6, 3)])
def test_the_seams_notice_a_wrong_inertia(nx, nu):
    for seed in range(20):
        stages = random_stages(nx, nu, "a saddle", seed)
        assert (coupled(*stages, [10 * np.eye(nx)] * 4)[0] is not None) == dense(*stages)[1]


CASES = {
    "a free duration": lambda: constrained.goddard(200)[:2],
    "terminal equalities": lambda: constrained.hanging_chain(200)[:2],
    "restoration": lambda: mechanics.dielectrophoresis()[:2],
    "a saddle of the violation": lambda: (situations.parking(), None),
}


@pytest.mark.parametrize("name", CASES)
def test_a_coupled_solve_is_that_of_one_window_for_any_workers_and_memory(name, monkeypatch):
    problem, guess = CASES[name]()
    whole = aotd.solve(problem, Options(windows=1), guess=guess)
    serial = aotd.solve(problem, COUPLED, guess=guess, workers=1)
    assert serial.success and serial.work.exact_coupling and not whole.work.exact_coupling
    assert serial.cost == pytest.approx(whole.cost, rel=1e-6)
    assert serial.iterations <= 1.2 * whole.iterations
    assert_same(serial, aotd.solve(problem, COUPLED, guess=guess, workers=2))
    monkeypatch.setattr(batches, "BATCH_BYTES", 0)
    monkeypatch.setattr(shard, "TRIAL_BYTES", 0)
    for share in (0.1, 0):
        monkeypatch.setattr(memory, "KEPT_SHARE", share)
        assert_same(serial, aotd.solve(problem, COUPLED, guess=guess, workers=1))


def test_refinement_closes_the_seams_that_terminal_equalities_spoil():
    problem, guess, _ = classics.particle_steering()
    whole = aotd.solve(problem, Options(windows=1), guess=guess)
    coupled = aotd.solve(problem, Options(windows=8, overlap=1), guess=guess)
    assert coupled.success and coupled.iterations <= whole.iterations + 1
    assert coupled.history[2].kkt_residual == pytest.approx(whole.history[2].kkt_residual, rel=0.01)


@pytest.mark.parametrize(("nx", "nu"), [(2, 2), (6, 6)])
def test_a_slope_that_fades_within_a_core_is_carried_no_further(nx, nu):
    J, H, gradient = random_stages(nx, nu, "plain", 0)
    J[:, :, :nx] *= 1e-10
    step, _ = coupled(J, H, gradient, [10 * np.eye(nx)] * 4)
    np.testing.assert_allclose(step, dense(J, H, gradient)[0], 1e-10, 1e-12)


def test_a_saddle_that_spans_the_seams_is_left():
    """Moving the second state gains only if all 50 stages share the effort."""
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u", 2)
    problem = problem_of(
        x, u, x + u, ca.sumsqr(u), (x[0] - 1) ** 2 + (x[1] ** 2 - 1) ** 2 / 60, [0, 0], 50
    )
    solution = aotd.solve(problem, COUPLED)
    assert solution.success and solution.start == "escape" and solution.work.exact_coupling
    assert solution.x[-1, 1] ** 2 == pytest.approx(0.4, abs=1e-4)


def test_a_saddle_in_the_free_start_is_left():
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    costs = u**2, (x[0] - 1) ** 2 + (x[1] ** 2 - 1) ** 2 / 100
    problem = problem_of(x, u, x + ca.vertcat(u, 0), *costs, [0, 0], 50)
    solution = aotd.solve(dataclasses.replace(problem, free_x0=[1]), COUPLED)
    assert solution.success and solution.start == "escape"
    assert solution.history[1].passes[-1].max_overlap == 0
    assert abs(solution.x[0, 1]) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("has_snapshots", [False, True])
def test_a_checkpoint_and_a_workers_death_change_nothing(has_snapshots, tmp_path, monkeypatch):
    monkeypatch.setattr(Journal, "is_due", has_snapshots)
    (problem, guess, _), known = constrained.goddard(200), psutil.Process().children()

    def kill(step):
        if step.number == 9:
            next(child for child in psutil.Process().children() if child not in known).kill()

    options = dataclasses.replace(COUPLED, checkpoint=tmp_path / "state.npz")
    stopped = aotd.solve(problem, options, guess=guess, callback=lambda step: step.number == 5)
    assert stopped.status is Status.STOPPED and stopped.work.exact_coupling
    resumed = aotd.solve(problem, options, guess=guess, workers=2, callback=kill)
    assert_same(resumed, aotd.solve(problem, COUPLED, guess=guess))


def test_a_shard_that_is_pickled_between_two_calls_goes_on_alike(monkeypatch):
    problem, guess, _ = mechanics.greatest_range()
    expected, call = aotd.solve(problem, COUPLED, guess=guess, workers=1), DirectPool.call

    def forgetful(pool, *request):
        pool._target = pickle.loads(pickle.dumps(pool._target))
        return call(pool, *request)

    for name in ("tell", "call", "ask"):
        monkeypatch.setattr(DirectPool, name, forgetful)
    assert_same(aotd.solve(problem, COUPLED, guess=guess, workers=1), expected)
