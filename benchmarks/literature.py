"""The defaults beside IPOPT on published problems: which are solved, and at what cost."""

import math
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import aotd
from aotd import kkt
from aotd.baselines.transcription import Transcription
from aotd.examples import Example
from benchmarks import peers, tables
from benchmarks.measure import TOLERANCE
from benchmarks.problems import constrained
from benchmarks.problems.published import PUBLISHED

SECONDS = 30
REPEATS, QUICK = 3, 0.5  # A solve that takes less than so many seconds is repeated.
IPOPT_SETUPS: dict[str, dict[str, Any]] = {
    "default": {},
    "tuned": peers.TUNED,
    "adaptive barrier": {"mu_strategy": "adaptive"},
}
IPOPT_SUCCESSES = "Solve_Succeeded", "Solved_To_Acceptable_Level"


class Times(NamedTuple):
    seconds: float  # of the processor, for a solve; without IPOPT's evaluations of the model
    whole_seconds: float  # on the wall, with the set-up


def main() -> None:
    # Some kernels are compiled when first needed, once per installation. That is not timed.
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(_solve_once, PUBLISHED))
    with ProcessPoolExecutor(2, initializer=_load_kernels) as pool:
        found = pool.map(_side_by_side, PUBLISHED)
        tables.save("literature", [row for rows in found for row in rows])


def _solve_once(name: str) -> None:
    problem, guess, _ = PUBLISHED[name][1]()
    aotd.solve(problem, aotd.Options(time_limit=SECONDS), guess=guess, workers=1)


def _load_kernels() -> None:
    for problem, guess, _ in (constrained.goddard(20), constrained.quadrotor(20)):
        aotd.solve(problem, guess=guess)


def _side_by_side(name: str) -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:
        return [ours(name), *ipopts(name)]


def ours(name: str) -> dict[str, Any]:
    """A success counts only with a certificate."""
    (problem, guess, _), times = PUBLISHED[name][1](), []
    while len(times) < 2 or (len(times) < REPEATS and times[-1].seconds < QUICK):
        began = time.process_time(), time.perf_counter()
        solution = aotd.solve(problem, aotd.Options(time_limit=SECONDS), guess=guess, workers=1)
        times.append(Times(time.process_time() - began[0], time.perf_counter() - began[1]))
    is_solved = solution.success and kkt.certificate(problem, solution).holds(TOLERANCE)
    outcome = solution.status, solution.iterations, solution.cost if is_solved else math.nan
    return _row(name, "aotd", solution.start, *outcome, min(times).seconds, times[0].whole_seconds)


def ipopts(name: str) -> list[dict[str, Any]]:
    """Its whole time is the less of two: with one stage compiled, or with the horizon expanded."""
    example, began = PUBLISHED[name][1](), time.perf_counter()
    program = Transcription(example.problem, None, "ipopt")
    compiling = time.perf_counter() - began
    rows = [_ipopt(name, example, program, setup, compiling) for setup in IPOPT_SETUPS]
    if solved := [row for row in rows if not math.isnan(row["cost"])]:
        best, began = min(solved, key=lambda row: row["whole_seconds"]), time.perf_counter()
        program = Transcription(example.problem, None, "ipopt", is_expanded=True)
        spent, limit = time.perf_counter() - began, best["whole_seconds"]
        expanded = _ipopt(name, example, program, best["setup"], spent, limit)
        if not math.isnan(expanded["cost"]):
            best["whole_seconds"] = min(limit, expanded["whole_seconds"])
    return rows


def _ipopt(
    name: str,
    example: Example,
    program: Transcription,
    setup: str,
    spent: float,
    limit: float = SECONDS,
) -> dict[str, Any]:
    """IPOPT is taken at its word."""
    began, times = time.perf_counter(), []
    limits = {"tol": TOLERANCE, "max_cpu_time": limit}
    nlp = program.solver(
        peers.options_of("ipopt", IPOPT_SETUPS[setup] | limits) | {"record_time": True}
    )
    arguments = peers.arguments(program, example)
    while not times or (len(times) < REPEATS and times[-1].seconds < QUICK):
        cost, stats = float(nlp(**arguments)["f"]), nlp.stats()
        model = sum(value for key, value in stats.items() if key.startswith("t_proc_nlp"))
        times.append(Times(stats["t_proc_total"] - model, spent + time.perf_counter() - began))
    status = stats["return_status"]
    outcome = status, stats["iter_count"], cost if status in IPOPT_SUCCESSES else math.nan
    return _row(name, "ipopt", setup, *outcome, min(times).seconds, times[0].whole_seconds)


def _row(*values: Any) -> dict[str, Any]:
    """aotd's set-up is the start that gave its answer."""
    print(*values, flush=True)
    names = "problem", "solver", "setup", "status", "iterations", "cost", *Times._fields
    return dict(zip(names, values, strict=True))
