"""Each test causes its fault for real."""

import dataclasses
import os
import signal
import time

import casadi as ca
import psutil
import pytest
import scripts
from reference import assert_same, problem_of

import aotd
from aotd import examples
from aotd.parallel import journal
from benchmarks.problems import collection

PROBLEM = examples.pendulum(600).problem
OPTIONS = aotd.Options(windows=6, overlap=4)
ENDLESS = """
    import aotd, aotd.examples, multiprocessing
    multiprocessing.set_start_method({method!r})
    problem, guess, _ = aotd.examples.burgers_tracking(20_000)
    while True:
        aotd.solve(problem, guess=guess, workers=2, callback=lambda step: print(flush=True))
"""


def new_children(known):
    return [child for child in psutil.Process().children() if child not in known]


@pytest.mark.parametrize("settings", [{}, {"local_solver": "sgmres", "max_local_iterations": 900}])
def test_a_killed_worker_is_rebuilt(settings):
    options, known = dataclasses.replace(OPTIONS, **settings), psutil.Process().children()

    def kill(step):
        if step.number == 2:
            new_children(known)[0].kill()

    hurt = aotd.solve(PROBLEM, options, workers=2, callback=kill)
    assert hurt.iterations > 2
    assert_same(hurt, aotd.solve(PROBLEM, options, workers=1))


@pytest.mark.parametrize("bounds", [None, (-8, 8)])
def test_a_recovery_repeats_only_what_came_after_a_snapshot(monkeypatch, bounds):
    monkeypatch.setattr(journal, "LEAST_BYTES", 0)
    problem, known = dataclasses.replace(PROBLEM, u_bounds=bounds), psutil.Process().children()
    requests, replayed = journal.Journal.requests, []

    def counted(log):
        assert log._build is None and not log.is_due
        replayed.append(list(requests(log)))
        return replayed[-1]

    def kill(step):
        if step.number == 4:
            new_children(known)[0].kill()

    monkeypatch.setattr(journal.Journal, "requests", counted)
    hurt = aotd.solve(problem, OPTIONS, workers=2, callback=kill)
    assert len(replayed) == 1
    assert_same(hurt, aotd.solve(problem, OPTIONS, workers=1))


def test_a_worker_that_keeps_dying_is_an_error():
    known = psutil.Process().children()

    def kill(step):
        for child in new_children(known):
            child.kill()

    with pytest.raises(RuntimeError, match="died 4 times.*status -9"):
        aotd.solve(PROBLEM, OPTIONS, workers=2, callback=kill)
    assert not new_children(known)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_models_error_reaches_the_caller_with_its_stages(workers):
    x, u = ca.MX.sym("x"), ca.MX.sym("u")
    problem = problem_of(x, u, x.attachAssert(x < 5, "too hot") + u, x**2 + u**2, x**2, 0, 8)
    guess = [0, 0, 0, 0, 0, 9, 0, 0, 0], None
    with pytest.raises(RuntimeError, match=r"(?s)too hot.*stages 4 to 6"):
        aotd.solve(problem, aotd.Options(windows=4), guess=guess, workers=workers)


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.parametrize("fault", ["interrupt", "kill"])
def test_no_worker_outlives_its_parent(tmp_path, method, fault):
    parent = scripts.start(tmp_path, ENDLESS.format(method=method), start_new_session=True)
    parent.stdout.readline()
    workers = parent.children()
    if fault == "interrupt":
        os.killpg(parent.pid, signal.SIGINT)
    else:
        parent.kill()
    errors = parent.communicate(timeout=30)[1]
    assert len(workers) == 2
    scripts.wait_until(lambda: all(map(scripts.has_ended, workers)))
    if fault == "interrupt":
        assert parent.returncode == -signal.SIGINT
        assert errors.count("KeyboardInterrupt") == 1


@pytest.mark.parametrize(
    "call", ["aotd.solve(problem, workers=1)", "aotd.baselines.solve(problem)", "aotd.solve(slow)"]
)
def test_ctrl_c_inside_casadi_is_an_interrupt_and_no_result(tmp_path, call):
    code = f"""
    import casadi as ca, aotd.baselines, aotd.examples
    problem = aotd.examples.pendulum(3000).problem
    x, u = ca.MX.sym("x", 2), ca.MX.sym("u")
    ode = {{"x": x, "p": u, "ode": ca.vertcat(x[1], u - ca.sin(x[0]))}}
    step = ca.Function("f", [x, u], [ca.integrator("i", "cvodes", ode, 0, 0.01)(x0=x, p=u)["xf"]])
    slow = aotd.Problem(step, problem.stage_cost, problem.terminal_cost, [0, 0], 70)
    while True:
        assert {call}.success
        print(flush=True)
    """
    process = scripts.start(tmp_path, code)
    process.stdout.readline()
    time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    try:
        errors = process.communicate(timeout=30)[1]
    finally:
        if process.poll() is None:
            process.kill()
    assert process.returncode == -signal.SIGINT, errors


def test_a_killed_solve_resumes_from_its_checkpoint(tmp_path):
    path = tmp_path / "state.npz"
    code = f"""
    import os, aotd
    from benchmarks.problems import collection
    problem, options = collection.double_well().problem, aotd.Options(checkpoint={str(path)!r})
    aotd.solve(problem, options, callback=lambda step: step.number == 3 and os.kill(os.getpid(), 9))
    """
    process = scripts.start(tmp_path, code, env=os.environ | {"PYTHONPATH": os.getcwd()})
    process.communicate()
    assert process.returncode == -signal.SIGKILL

    problem, seen = collection.double_well().problem, []
    options = aotd.Options(checkpoint=path)
    resumed = aotd.solve(problem, options, callback=seen.append, workers=2)
    assert seen[0].number == 4
    assert_same(resumed, aotd.solve(problem))

    with pytest.raises(ValueError, match="another problem"):
        aotd.solve(dataclasses.replace(problem, x0=[1, 0]), options)
    path.write_bytes(b"cut off")
    with pytest.raises(ValueError, match="state.npz is not a readable"):
        aotd.solve(problem, options)


def test_a_full_disk_names_the_file_and_keeps_the_earlier_one(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    code = """
    import os, aotd, aotd.examples
    aotd.solve(aotd.examples.pendulum(10).problem).save("disk/kept.npz")
    try:
        aotd.solve(aotd.examples.pendulum(9000).problem).save("disk/kept.npz")
    except OSError as error:
        print(error, os.listdir("disk"), len(aotd.Solution.load("disk/kept.npz").u))
    """
    output = scripts.run(tmp_path, code, prefix=scripts.with_small_disk(disk, "64k"), cwd=tmp_path)
    assert output.endswith("No space left on device: 'disk/kept.npz' ['kept.npz'] 10\n")
