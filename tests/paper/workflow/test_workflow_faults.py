"""A user's own problem in the workflow, and faults on the way."""

import os
import signal
import subprocess

import pytest
import scripts
from projects import command, copy_project, rows, snakemake

FACTORY = """
import os, pathlib, time
from aotd.examples import pendulum

def make(horizon, seed):
    if seed == 2 and pathlib.Path("crash").exists():
        os.abort()
    while seed == 2 and pathlib.Path("wait").exists():
        time.sleep(0.1)
    return pendulum(horizon).problem
"""
CONFIG = """\ufeffstudies: my_own\r
seeds: [1, "2"]\r
problems:\r
  my_own: {factory: "mine.py:make", horizons: 2e1, windows: 2, methods: aotd-default}\r
"""
ARGUMENTS = ("my_own_flops", "--configfile", "mine.yaml")


@pytest.fixture
def project(tmp_path):
    project = copy_project(tmp_path / "project")
    (project / "mine.py").write_text(FACTORY)
    (project / "mine.yaml").write_bytes(CONFIG.encode())
    return project


def whole_log(project):
    return "".join(path.read_text() for path in project.glob(".snakemake/log/*"))


def record(project, seed):
    return project / f"results/runs/my_own/aotd-default_N20_M2_seed{seed}.json"


def test_the_shipped_example_compares_every_method(project):
    changes = "seeds=1", "problems={oscillator: {windows: 4}}"
    snakemake(project, "--configfile", "config/custom.yaml", "--config", *changes)
    table = rows(project / "build/custom/tables/oscillator_flops.csv")
    assert len({row["method"] for row in table}) == 10
    runs = rows(project / "build/custom/results/runs.csv")
    costs = [float(row["cost"]) for row in runs if row["converged"] == "True"]
    assert len(costs) >= 8 and max(costs) == pytest.approx(min(costs))
    assert (project / "build/custom/figures/oscillator_convergence.pdf").exists()
    page = (project / "build/custom/results/report.html").read_text()
    assert "Results on oscillator" in page and "not run" not in page and "Table 3" not in page


def test_a_crash_fails_one_job_and_the_others_finish(project):
    (project / "crash").touch()
    output = snakemake(project, *ARGUMENTS, succeeds=False)
    assert "results/logs/instances/my_own_N20_seed2.log" in output
    assert record(project, 1).exists() and not record(project, 2).exists()
    assert not (project / "tables/my_own_flops.tex").exists()


@pytest.mark.parametrize("fault", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_workflow_is_finished_by_the_same_command(project, fault):
    (project / "wait").touch()
    with open(project / "first.log", "w") as stream:
        streams = {"stdout": stream, "stderr": stream}
        first = subprocess.Popen(
            command(*ARGUMENTS), cwd=project, start_new_session=True, **streams
        )
    try:
        scripts.wait_until(lambda: first.poll() or "(Rule: solve_my" in whole_log(project), 200)
        if fault == signal.SIGKILL:
            assert "another workflow is writing" in snakemake(project, *ARGUMENTS, succeeds=False)
    finally:
        os.killpg(first.pid, fault)
    assert first.wait(60) != 0
    finished = record(project, 1).stat().st_mtime_ns

    (project / "wait").unlink()
    snakemake(project, *ARGUMENTS)
    assert record(project, 1).stat().st_mtime_ns == finished
    assert r"my\_own problem" in (project / "tables/my_own_flops.tex").read_text()


def test_a_full_disk_names_the_file(project):
    (disk := project / "results/instances").mkdir(parents=True)
    prefix = scripts.with_small_disk(disk, "4k")
    done = subprocess.run(
        [*prefix, *command(*ARGUMENTS)], cwd=project, capture_output=True, text=True
    )
    assert done.returncode != 0
    assert "No space left on device: 'results/instances/my_own" in done.stdout + done.stderr
    assert not (project / "tables/my_own_flops.tex").exists()


def test_a_constrained_problem_is_not_applicable_to_the_papers_methods(project):
    bounded = "dataclasses.replace(pendulum(horizon).problem, u_bounds=(-3, 3))"
    factory = FACTORY.replace("pendulum(horizon).problem", bounded)
    (project / "mine.py").write_text(f"import dataclasses{factory}")
    methods = "problems={my_own: {methods: [ipopt, admm, aotd-gmres, aotd-default]}}"
    snakemake(project, *ARGUMENTS[1:], "--config", "seeds=1", methods)
    runs = {row["method"]: row for row in rows(project / "results/runs.csv")}
    solved = {name for name, row in runs.items() if row["converged"] == "True"}
    assert solved == {"aotd-default", "ipopt"}
    assert float(runs["aotd-default"]["cost"]) == pytest.approx(
        float(runs["ipopt"]["cost"]), rel=1e-5
    )
    assert (project / "tables/my_own_flops.tex").read_text().count("n/a") >= 2


def test_the_plan_for_conda_needs_only_snakemake(project):
    for library in ("casadi", "numpy", "scipy", "numba", "matplotlib", "pandas"):
        (project / f"src/{library}.py").write_text("raise ImportError")
    assert "solve_my_own" in snakemake(project, "--list-rules", "--sdm", "conda", *ARGUMENTS[1:])
