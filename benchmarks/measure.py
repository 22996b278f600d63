"""One solver on one problem, in a process of its own, under a time and a memory cap."""

import contextlib
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

import psutil

from aotd import examples
from benchmarks import peers
from benchmarks.problems.collection import COLLECTION
from benchmarks.problems.held_out import HELD_OUT

TOLERANCE = 1e-6
# The peers test a scaled maximum norm. They get the loosest of these that passes the shared check.
PEER_TOLERANCES = (1e-6, 1e-8, 1e-10, 1e-12)
MEMORY_CAP = 8e9
MOST_REPEATS, FEWEST_REPEATS, REPEAT_SECONDS = 15, 3, 6
POLL_SECONDS = 0.1
FACTORIES = {name: factory for name, (_, factory) in (COLLECTION | HELD_OUT).items()}
FACTORIES["Burgers tracking"] = examples.burgers_tracking


class Case(NamedTuple):
    problem: str
    horizon: int | None
    solver: str
    setup: str


@dataclass
class Result:
    case: Case
    cap: str = ""  # the cap that it passed, if any
    stages: int = 0
    cold_setup: float = 0  # with an empty cache of compiled models
    warm_setup: float | None = None
    first_solve: float = 0
    repeats: list[float] = field(default_factory=list)
    iterations: int = 0
    cost: float = 0
    residual: float = 0
    peak_bytes: float = 0

    @property
    def median(self) -> float:
        return statistics.median(self.repeats or [self.first_solve])

    @property
    def is_solved(self) -> bool:
        return not self.cap and self.residual <= TOLERANCE


def measure(case: Case, time_cap: float, repeat: bool = True) -> Result:
    """The caps cover the set-up and the first solve."""
    with tempfile.TemporaryDirectory() as folder:
        result = _watch(case, Path(folder), "repeat" if repeat else "once", time_cap)
        if repeat and not result.cap and result.cold_setup < 10 and result.stages <= 10_000:
            result.warm_setup = _watch(case, Path(folder), "prepare", time_cap).cold_setup
    print(*case, result.cap or f"{result.median:.4g} s", flush=True)
    return result


def _watch(case: Case, folder: Path, mode: str, time_cap: float) -> Result:
    report = folder / f"{mode}.json"
    command = [sys.executable, "-m", "benchmarks.measure", json.dumps(case), mode, str(report)]
    environment = os.environ | {"XDG_CACHE_HOME": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    child, deadline = psutil.Popen(command, env=environment), time.monotonic() + time_cap
    peak = 0
    while child.poll() is None and not report.exists():
        with contextlib.suppress(psutil.Error):
            family = [child, *child.children(recursive=True)]
            solvers = [process for process in family if process.name() == child.name()]
            peak = max(peak, sum(process.memory_full_info().pss for process in solvers))
        if peak > MEMORY_CAP or time.monotonic() > deadline:
            child.kill()
            child.wait()
            cap = f"{MEMORY_CAP / 1e9:g} GB" if peak > MEMORY_CAP else f"{time_cap:g} s"
            return Result(case, cap=f"over {cap}")
        time.sleep(POLL_SECONDS)
    if status := child.wait():
        raise subprocess.CalledProcessError(status, command)
    result = Result(**json.loads(report.read_text()) | {"case": case})
    result.peak_bytes = max(result.peak_bytes, peak)
    return result


def _run(case: Case, mode: str, report: Path) -> None:
    example = FACTORIES[case.problem](*([case.horizon] if case.horizon else []))
    result = Result(case, stages=example.problem.horizon)
    for tolerance in (TOLERANCE,) if case.solver == "aotd" else PEER_TOLERANCES:
        began = time.perf_counter()
        solve = peers.prepare(case.solver, case.setup, example, tolerance)
        result.cold_setup = result.cold_setup or time.perf_counter() - began
        if mode == "prepare":
            break
        began = time.perf_counter()
        answer = solve()
        result.first_solve, result.iterations = time.perf_counter() - began, answer.iterations
        result.peak_bytes = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        result.cost, result.residual = peers.check(example, answer)
        del answer
        if not TOLERANCE < result.residual < 1:
            break
    report.touch()  # The watch ends here, so that it does not disturb the repeats.
    while mode == "repeat" and len(result.repeats) < MOST_REPEATS:
        began = time.perf_counter()
        solve()
        result.repeats.append(time.perf_counter() - began)
        if len(result.repeats) >= FEWEST_REPEATS and sum(result.repeats) > REPEAT_SECONDS:
            break
    report.write_text(json.dumps(asdict(result)))


if __name__ == "__main__":
    _run(Case(*json.loads(sys.argv[1])), sys.argv[2], Path(sys.argv[3]))
