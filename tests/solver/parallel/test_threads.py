"""`workers=None` on a model that runs on the tape."""

import collections
import dataclasses
import os
import signal
import sys
import threading

import casadi as ca
import numpy as np
import pytest
from reference import assert_same, problem_of

import aotd
from aotd import Options, Status, driver, examples
from benchmarks.problems import constrained


@pytest.fixture(autouse=True)
def _three_cores(monkeypatch):
    monkeypatch.setattr(driver, "usable_cores", lambda: 3)
    monkeypatch.setattr(driver, "WORTH_A_THREAD", 1e-9)
    before = threading.active_count()
    yield
    assert threading.active_count() == before


CASES = {
    "coupled": (constrained.goddard(200), 1),
    "refined equalities": (constrained.hanging_chain(200), 1),
    "overlapping": (constrained.battery(600), 40),
    "unconstrained and wide": (examples.burgers_tracking(200), 10),
}


@pytest.mark.parametrize("name", CASES)
def test_threads_give_the_same_bits(name):
    (problem, guess, _), overlap = CASES[name]
    options, counts = Options(windows=5, overlap=overlap), []
    threaded = aotd.solve(
        problem, options, guess=guess, callback=lambda _: counts.append(threading.active_count())
    )
    assert threaded.success and threaded.work.workers == 3 and not threaded.work.bytes_moved
    assert min(counts) == threading.active_count() + 2
    assert_same(threaded, aotd.solve(problem, options, guess=guess, workers=1))


def test_limits_and_errors_end_the_threads():
    (problem, guess, _), options = CASES["coupled"][0], Options(windows=5)
    with pytest.raises(KeyboardInterrupt):
        aotd.solve(
            problem, options, guess=guess, callback=lambda _: os.kill(os.getpid(), signal.SIGINT)
        )
    hurried = dataclasses.replace(options, time_limit=1e-4)
    assert aotd.solve(problem, hurried, guess=guess).status is Status.TIME_LIMIT
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    broken = aotd.solve(problem_of(x, u, x + u, ca.sqrt(x - 1) + u**2, x, 0, 50), options)
    assert (
        broken.status is Status.NOT_FINITE
        and "stage_cost is not finite at stage 0" in broken.message
    )


def test_an_iteration_makes_as_many_kernel_calls_for_any_number_of_windows():
    problem, guess, _ = constrained.goddard(400)

    def calls(windows):
        counts, marks = collections.Counter(), []

        def count(frame, event, _):
            counts[len(marks)] += event == "call" and "kernels" in frame.f_code.co_filename

        sys.setprofile(count)  # Numba reports its functions to a profiler.
        try:
            found = aotd.solve(
                problem,
                Options(windows=windows, overlap=1),
                guess=guess,
                workers=1,
                callback=marks.append,
            )
        finally:
            sys.setprofile(None)
        assert found.work.exact_coupling
        return min(counts[number] for number in range(3, 15))

    assert 5 < calls(4) == calls(100)


@pytest.mark.parametrize("workers", [1, None])
def test_the_callback_keeps_its_users_handling_of_floating_point_errors(workers):
    seen = []
    with np.errstate(all="raise"):
        problem = examples.pendulum(20).problem
        aotd.solve(problem, workers=workers, callback=lambda _: seen.append(np.geterr()["divide"]))
        assert set(seen) == {np.geterr()["divide"]} == {"raise"}
