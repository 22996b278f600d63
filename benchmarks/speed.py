"""aotd beside IPOPT and Fatrop: time, memory and scaling."""

import itertools
import os
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks import speed_page
from benchmarks.measure import Case, Result, measure
from benchmarks.speed_page import SMALL, TRACKING, Round

TIME_CAP = 150
PEERS = ("ipopt", "fatrop")
SETUPS = ("compiled", "expanded")
TRACKING_HORIZONS = (100, 1000, 2000, 10_000)
LONG_HORIZONS = (10_000, 100_000, 1_000_000)
PARALLEL_HORIZON, PARALLEL_ROUNDS = 50_000, 7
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

    rounds = [_round() for _ in range(PARALLEL_ROUNDS)]
    starts = [_python("-c", FIRST_SOLVE)[0] for _ in range(6)][1:]
    kernel, product = map(float, _python("-m", "benchmarks.peak")[1].split())
    speed_page.write(results, speed_page.Extras(rounds, starts, kernel, product, TIME_CAP))


def _ladder(problem: str, horizons: tuple[int, ...], setups: tuple[str, ...]) -> list[Result]:
    """Each set-up of each peer climbs until it meets a cap."""
    results = [measure(Case(problem, N, "aotd", "defaults"), TIME_CAP) for N in horizons]
    for peer, setup in itertools.product(PEERS, setups):
        for horizon in horizons:
            results.append(measure(Case(problem, horizon, peer, setup), TIME_CAP))
            if results[-1].cap:
                break
    return results


def _round() -> Round:
    """Three times taken close together, since a shared machine's speed drifts."""
    serial, parallel = (Case(TRACKING, PARALLEL_HORIZON, "aotd", count) for count in "12")
    one, two = measure(serial, TIME_CAP), measure(parallel, TIME_CAP)
    with ThreadPoolExecutor(2) as pool:
        pair = statistics.mean(r.median for r in pool.map(measure, [serial] * 2, [TIME_CAP] * 2))
    return Round(one.median, two.median, pair)


def _python(*arguments: str) -> tuple[float, str]:
    """A new process's time and output."""
    began, environment = time.perf_counter(), os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, *arguments], env=environment, text=True)
    return time.perf_counter() - began, output
