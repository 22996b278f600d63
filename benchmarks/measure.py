"""One solver on one problem, in a process of its own, under a time and a memory cap."""

import contextlib
import math
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import NamedTuple

import psutil

from aotd.examples import Example
from aotd.problem import is_constrained
from benchmarks import peers
from benchmarks.problems.constrained import fishing

TOLERANCE = 1e-6
MEMORY_CAP_GB = 8
MOST_REPEATS = 9
POLL_SECONDS = 0.2


class Case(NamedTuple):
    name: str
    build: Callable[[], Example]
    solver: str
    setup: str
    tolerance: float = TOLERANCE  # the first that it is given
    options: dict[str, object] | None = None  # in place of those of the set-up


class Caps(NamedTuple):
    """In seconds."""

    setup: float
    solve: float
    repeats: float  # A solve is repeated while the next one fits into this.


@dataclass
class Result:
    problem: str
    solver: str
    setup: str
    stages: int = 0
    stopped: str = ""  # by which cap, if any
    tolerance: float = math.nan
    setup_seconds: float = math.nan
    first_seconds: float = math.nan  # aotd's includes its set-up
    seconds: float = math.nan
    iterations: int = 0
    cost: float = math.nan
    residual: float = math.nan
    peak_gb: float = 0

    @property
    def is_solved(self) -> bool:
        return not self.stopped and self.residual <= TOLERANCE


def every_setup(name: str, build: Callable[[], Example], solver: str, caps: Caps) -> list[Result]:
    """A set-up is stopped once it is well behind an earlier one that solved the problem."""
    results, tolerance, has_barrier = [], TOLERANCE, is_constrained(build().problem)
    for setup in (s for s in peers.SETUPS[solver] if has_barrier or "barrier" not in s):
        results.append(last := measure(Case(name, build, solver, setup, tolerance), caps))
        if last.is_solved:
            caps = caps._replace(solve=min(caps.solve, 1.5 * last.first_seconds + 0.2))
            tolerance = last.tolerance
        if last.stopped.startswith("set-up") and "expanded" not in setup:
            break  # The other options would not shorten it.
    return results


def measure(case: Case, caps: Caps) -> Result:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "aotd.driver"])
    ours, theirs = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory() as cache:
        child = context.Process(target=_run, args=(case, caps.repeats, cache, theirs))
        child.start()
        theirs.close()
        try:
            result = _watch(psutil.Process(child.pid), ours, caps)
        finally:
            child.kill()
            child.join()
    print(
        case.name, case.solver, case.setup, result.stopped or f"{result.seconds:.4g} s", flush=True
    )
    return result


def _watch(child: psutil.Process, reports: Connection, caps: Caps) -> Result:
    """The child reports each phase that it begins, with its result so far."""
    limits, peak = {"set-up": caps.setup, "solve": caps.solve}, 0.0
    phase, result = reports.recv()
    began = time.monotonic()
    while phase != "done":
        if reports.poll(POLL_SECONDS):
            try:
                (phase, result), began = reports.recv(), time.monotonic()
            except EOFError:
                return replace(result, stopped=f"crashed in its {phase}")
        elif phase in limits:
            peak = max(peak, _gigabytes(child))
            if peak > MEMORY_CAP_GB:
                return replace(result, stopped=f"{phase} over {MEMORY_CAP_GB} GB")
            if time.monotonic() > began + limits[phase]:
                return replace(result, stopped=f"{phase} over {limits[phase]:.3g} s")
    return replace(result, peak_gb=peak)


def _gigabytes(process: psutil.Process) -> float:
    """All of its own pages, and those that a worker has alone."""
    total = 0
    with contextlib.suppress(psutil.Error):
        total = process.memory_info().rss
        total += sum(worker.memory_full_info().uss for worker in process.children())
    return total / 1e9


def _run(case: Case, repeat_seconds: float, cache: str, reports: Connection) -> None:
    os.environ["XDG_CACHE_HOME"] = cache
    multiprocessing.set_start_method(None, force=True)  # as in a user's script
    if case.solver == "aotd":
        peers.prepare("aotd", "1", fishing(5), TOLERANCE).run()  # This loads the kernels.
    example, tolerance = case.build(), case.tolerance
    result = Result(case.name, case.solver, case.setup, example.problem.horizon)
    clock = time.perf_counter if case.setup == "2" else time.process_time
    while True:
        reports.send(("set-up", result))
        began, result.tolerance = time.perf_counter(), tolerance
        run, check = peers.prepare(case.solver, case.setup, example, tolerance, case.options)
        if math.isnan(result.setup_seconds):  # Later ones find the compiled model in the cache.
            result.setup_seconds = time.perf_counter() - began
        reports.send(("solve", result))
        began = clock()
        answer = run()
        result.first_seconds = clock() - began
        reports.send(("check", result))
        result.cost, result.residual, result.iterations = check(answer)
        del answer
        # A peer tests a scaled maximum norm, so it may need a tighter tolerance to pass the check.
        if case.solver == "aotd" or not TOLERANCE < result.residual < 1 or tolerance < 2e-12:
            break
        tolerance = max(tolerance / 10 ** math.ceil(math.log10(result.residual / TOLERANCE)), 1e-12)

    times = [result.first_seconds]
    while (
        result.is_solved
        and len(times) <= MOST_REPEATS
        and sum(times[1:]) + times[-1] < repeat_seconds
    ):
        began = clock()
        run()
        times.append(clock() - began)
    result.seconds = min(times)  # On a shared machine, noise only ever adds.
    reports.send(("done", result))
