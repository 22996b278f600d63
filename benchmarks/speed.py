"""aotd beside IPOPT and Fatrop: time, memory and scaling."""

import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks import speed_page
from benchmarks.measure import Case, Result, measure
from benchmarks.speed_page import SMALL, TRACKING

TIME_CAP = 90
PEERS = ("ipopt", "fatrop")
SETUPS = ("compiled", "expanded")
TRACKING_HORIZONS = (100, 1000, 2000, 10_000)
LONG_HORIZONS = (10_000, 100_000, 1_000_000)
PARALLEL_HORIZON = 50_000
FIRST_SOLVE = (
    "import aotd, aotd.examples; assert aotd.solve(aotd.examples.pendulum().problem).success"
)


def main() -> None:
    results = [measure(Case(p, None, "aotd", "defaults"), TIME_CAP) for p in SMALL]
    results += [
        measure(Case(p, None, s, u), TIME_CAP) for p in SMALL for s in PEERS for u in SETUPS
    ]
    results += _ladder(TRACKING, TRACKING_HORIZONS, SETUPS)
    results += _ladder("Burgers", (1000, 10_000), ("compiled",))
    results += [measure(Case("Burgers", N, "aotd", "defaults"), 600) for N in LONG_HORIZONS[1:]]
    results.append(measure(Case(TRACKING, 100_000, "aotd", "defaults"), TIME_CAP))

    serial, parallel = (Case(TRACKING, PARALLEL_HORIZON, "aotd", count) for count in "12")
    one, two = measure(serial, TIME_CAP), measure(parallel, TIME_CAP)
    with ThreadPoolExecutor(2) as pool:
        pair = statistics.mean(r.median for r in pool.map(measure, [serial] * 2, [TIME_CAP] * 2))

    starts = [_python("-c", FIRST_SOLVE)[0] for _ in range(6)][1:]
    kernel, product = map(float, _python("-m", "benchmarks.peak")[1].split())
    extras = speed_page.Extras(one.median, two.median, pair, starts, kernel, product, TIME_CAP)
    speed_page.write(results, extras)


def _ladder(problem: str, horizons: tuple[int, ...], setups: tuple[str, ...]) -> list[Result]:
    """Each peer climbs with the set-up that was fastest on the first rung, until it meets a cap."""
    results = [measure(Case(problem, N, "aotd", "defaults"), TIME_CAP) for N in horizons]
    for peer in PEERS:
        first = [measure(Case(problem, horizons[0], peer, setup), TIME_CAP) for setup in setups]
        best = min(first, key=lambda result: (bool(result.cap), result.median))
        results += first
        for horizon in horizons[1:]:
            results.append(measure(best.case._replace(horizon=horizon), TIME_CAP))
            if results[-1].cap:
                break
    return results


def _python(*arguments: str) -> tuple[float, str]:
    """A new process's time and output."""
    began, environment = time.perf_counter(), os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, *arguments], env=environment, text=True)
    return time.perf_counter() - began, output
