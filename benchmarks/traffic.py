"""What a solve moves between Dask workers, and a model of its time on many cores."""

import functools
import logging
import statistics
import time
import timeit
from typing import NamedTuple

import numpy as np
from distributed import Client, LocalCluster

import aotd
from aotd import examples
from aotd.decomposition.windows import default_count
from aotd.examples import Example
from aotd.problem import stage_sizes
from benchmarks import coupling
from benchmarks.markdown import seconds, table, write_page
from benchmarks.tables import origin

WINDOWS = IDLE_WORKERS = 8
CASES = [(10_000, 64), (40_000, 64), (40_000, 256)]  # (N, overlap)
CORES = (1, 16, 128, 1024)
HORIZONS = (10**6, 10**7, 10**8)
TRAFFIC = f"""## Bytes per pass, measured

We solved Burgers tracking with {WINDOWS} windows, on workers that talk over TCP on loopback. We
count every request and reply from the first evaluation to the last step, without Dask's own
headers. At each boundary between two workers, the overlap's rows travel in both directions through
the driver, which is the process that called `solve`. Each window adds a few dozen numbers."""
MODEL = """## Time on many cores: a model, not a measurement

One iteration on P workers is taken to cost

    T(P) = c · N / P + w + d · P + s · (P − 1)

- c = {compute:.1f} µs per stage, from a serial solve, overlaps included.
- d = {driver:.2f} ms per worker: the driver's processor time in an iteration with no work to speak
  of, on eight workers. It calls them one after another.
- w = {rest:.1f} ms: the rest of that iteration's time per worker, which workers spend side by side.
  Together, d + w is the time of {tasks:.2f} empty Dask tasks, at {task:.1f} ms each.
- s = {seam:.1f} ms per boundary: its {bytes:,.0f} bytes, at the {rate:.0f} MB/s measured from a
  worker to the driver on loopback.

The model ignores a real network's latency, memory bandwidth that a node's cores share, and sending
the guess and gathering the answer. It stops scaling at P = √(cN / (d + s)), where the driver
takes as long as the workers. P is capped at the number of windows."""
COUPLED = """## Exact coupling on many cores: the same model

On these problems the windows are [coupled exactly](algorithm.md#exact-coupling). No overlap
travels, so s is zero. The model takes a window for each worker, which `Options(windows=P)` gives,
so d includes the driver's recursion over the seams. With the default windows that recursion grows
with N, and ends the gain sooner. The times are again those of one iteration."""


class Costs(NamedTuple):
    """In seconds, per iteration."""

    stage: float
    worker: float
    rest: float
    boundary: float

    def time(self, horizon: int, workers: int) -> float:
        if workers == 1:
            return self.stage * horizon
        return (
            self.stage * horizon / workers
            + self.rest
            + self.worker * workers
            + self.boundary * (workers - 1)
        )


def main() -> None:
    moved = {}
    for workers in (2, IDLE_WORKERS):
        settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        settings["silence_logs"] = logging.CRITICAL
        with LocalCluster(n_workers=workers, **settings) as cluster, Client(cluster) as client:
            for horizon, overlap in CASES:
                moved[workers, horizon, overlap] = _bytes_per_pass(client, horizon, overlap)
            overhead, driver = _idle_iteration(client, examples.chain(64), 64) / workers
            idle = {
                name: _idle_iteration(client, build(64), overlap=1) / workers
                for name, build in coupling.PROBLEMS.items()
            }
            rate = _bytes_per_second(client)
            task = _empty_task(client)

    problem, guess, _ = examples.burgers_tracking(50_000)
    serial = aotd.solve(problem, guess=guess, workers=1)
    seam_bytes = moved[2, *CASES[0]]
    costs = Costs(
        _per_iteration(serial) / problem.horizon, driver, overhead - driver, seam_bytes / rate
    )
    rows = [
        (count, f"{N:,}", overlap, f"{size:,.0f}", f"{size / overlap / (count - 1):,.0f}")
        for (count, N, overlap), size in moved.items()
    ]
    model = []
    for N in HORIZONS:
        windows = default_count(N, stage_sizes(problem))
        best = min(range(1, windows + 1), key=lambda workers: costs.time(N, workers))
        times = [seconds(costs.time(N, min(P, windows))) for P in CORES]
        model.append((f"{N:,}", *times, f"{best:,}: {seconds(costs.time(N, best))}"))
    numbers = {
        "compute": 1e6 * costs.stage,
        "driver": 1e3 * driver,
        "rest": 1e3 * costs.rest,
        "tasks": overhead / task,
        "task": 1e3 * task,
        "seam": 1e3 * costs.boundary,
    }
    write_page(
        "traffic.md",
        "Traffic and scaling on Dask",
        f"`make benchmark PARTS=traffic` wrote this page on {origin()}.",
        TRAFFIC,
        table(
            ("Workers", "N", "Overlap", "Bytes per pass", "Per overlap stage and boundary"), rows
        ),
        MODEL.format(**numbers, bytes=seam_bytes, rate=rate / 1e6),
        table(("N", *(f"P = {P:,}" for P in CORES), "Best P"), model),
        COUPLED,
        table(
            ("Problem", "c", "d", "w", "N", *(f"P = {P:,}" for P in CORES), "Best P"),
            [row for name, clocks in idle.items() for row in _coupled(name, *clocks)],
        ),
    )


def _coupled(name: str, overhead: float, driver: float) -> list[tuple[str, ...]]:
    problem, guess, _ = coupling.PROBLEMS[name](coupling.HORIZON)
    stage = _per_iteration(aotd.solve(problem, guess=guess, workers=1)) / problem.horizon
    costs, rows = Costs(stage, driver, max(overhead - driver, 0), 0), []
    terms = name, f"{1e6 * stage:.2f} µs", seconds(costs.worker), seconds(costs.rest)
    for N in HORIZONS:
        best = min(range(1, CORES[-1] + 1), key=lambda workers: costs.time(N, workers))
        times = [seconds(costs.time(N, P)) for P in CORES]
        rows.append((*terms, f"{N:,}", *times, f"{best:,}: {seconds(costs.time(N, best))}"))
    return rows


def _bytes_per_pass(client: Client, horizon: int, overlap: int) -> float:
    problem, guess, _ = examples.burgers_tracking(horizon)
    options = aotd.Options(windows=WINDOWS, overlap=overlap, max_overlap=overlap)
    solution = aotd.solve(problem, options, guess=guess, workers=client)
    return solution.work.bytes_moved / sum(len(step.passes) for step in solution.history)


def _idle_iteration(client: Client, example: Example, overlap: int) -> np.ndarray:
    """Its wall time, and the driver's processor time."""
    options, steps = aotd.Options(windows=WINDOWS, overlap=overlap), []
    while len(steps) < 30:
        clocks: list[tuple[float, float]] = []
        note = functools.partial(_note_clocks, clocks)
        aotd.solve(example.problem, options, guess=example.guess, workers=client, callback=note)
        steps += list(np.diff(clocks, axis=0))
    return np.median(steps, axis=0)


def _note_clocks(clocks: list[tuple[float, float]], _: object) -> None:
    clocks.append((time.perf_counter(), time.process_time()))


def _empty_task(client: Client) -> float:
    """One for each worker at a time, as an iteration's calls are."""
    workers = list(client.nthreads())

    def on_each() -> None:
        client.gather([client.submit(int, workers=[each], pure=False) for each in workers])

    return statistics.median(timeit.repeat(on_each, number=1, repeat=20)) / len(workers)


def _per_iteration(solution: aotd.Solution) -> float:
    return statistics.median(np.diff([step.seconds for step in solution.history]))


def _bytes_per_second(client: Client) -> float:
    """Straight from a worker."""
    size, worker = 2**22, min(client.nthreads())
    future = client.submit(bytes, size, workers=[worker], pure=False)
    fetch = functools.partial(client.gather, future, direct=True)
    return size / statistics.median(timeit.repeat(fetch, number=1, repeat=9))
