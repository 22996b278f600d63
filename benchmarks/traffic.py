"""What a solve moves between Dask workers."""

import logging

from distributed import Client, LocalCluster

import aotd
from aotd import examples
from benchmarks import tables
from benchmarks.markdown import table

WINDOWS = 8
CASES = [(10_000, 64), (40_000, 64), (40_000, 256)]  # (N, overlap)


def main() -> None:
    rows, settings = [], {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    settings["silence_logs"] = logging.CRITICAL
    for workers in (2, WINDOWS):
        with LocalCluster(n_workers=workers, **settings) as cluster, Client(cluster) as client:
            for horizon, overlap in CASES:
                row = {"workers": workers, "stages": horizon, "overlap": overlap}
                rows.append(row | {"bytes": round(_bytes_per_pass(client, horizon, overlap))})
    tables.save("traffic", rows)


def _bytes_per_pass(client: Client, horizon: int, overlap: int) -> float:
    problem, guess, _ = examples.burgers_tracking(horizon)
    options = aotd.Options(windows=WINDOWS, overlap=overlap, max_overlap=overlap)
    solution = aotd.solve(problem, options, guess=guess, workers=client)
    return solution.work.bytes_moved / sum(len(step.passes) for step in solution.history)


def section() -> list[str]:
    rows = [
        (workers, f"{N:,}", overlap, f"{size:,}", f"{size / overlap / (workers - 1):,.0f}")
        for workers, N, overlap, size in tables.load("traffic").itertuples(index=False)
    ]
    return [
        "## Traffic on Dask",
        f"We solved Burgers tracking with {WINDOWS} windows, on workers that talk over TCP on "
        "loopback. We count every request and reply from the first evaluation to the last step, "
        "without Dask's own headers. [cluster.md](cluster.md#traffic) gives the formula.",
        table(
            ("Workers", "N", "Overlap", "Bytes per pass", "Per overlap stage and boundary"), rows
        ),
    ]
