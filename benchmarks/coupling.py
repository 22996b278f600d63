"""Problems whose disturbances never fade, beside one window; and the choice of workers."""

import functools
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import aotd
from aotd import examples
from aotd.decomposition.windows import default_count
from aotd.examples import Example
from aotd.problem import stage_sizes
from benchmarks import robustness, tables
from benchmarks.markdown import seconds, table
from benchmarks.problems import constrained

HORIZON, ROUNDS = 100_000, 5
PROBLEMS = {"Goddard": constrained.goddard, "fishing": constrained.fishing}
SETUPS: dict[str, tuple[int | None, int | None]] = {  # windows and workers
    "one window": (1, 1),
    "one worker": (None, 1),
    "two workers": (None, 2),
    "workers chosen": (None, None),
}
TOGETHER = "two at once"
MESHES = 1000, 10_000, 100_000
ENOUGH_SECONDS = 3  # for the rounds of one problem's choice of workers


def main() -> None:
    rows = []
    for name, build in PROBLEMS.items():
        example = build(HORIZON)
        for _ in range(ROUNDS):
            rows += [_solved(name, example, setup) for setup in SETUPS]
            with ProcessPoolExecutor(2) as pool:
                pair = list(pool.map(_one_worker, [name] * 2))
            rows.append(max(pair, key=lambda row: row["seconds"]) | {"setup": TOGETHER})
    tables.save("coupling", rows)
    tables.save("choice", [row for each in _candidates().items() for row in _choices(*each)])
    walls = map(constrained.bryson_denham, MESHES)
    tables.save("meshes", [_solved("Bryson-Denham", each, "one worker") for each in walls])


def _one_worker(name: str) -> dict[str, Any]:
    return _solved(name, PROBLEMS[name](HORIZON), "one worker")


def _candidates() -> dict[str, Callable[[], Example]]:
    found = {name: build for own in robustness.SETS.values() for name, (_, build) in own.items()}
    return found | {"Burgers tracking, long": functools.partial(examples.burgers_tracking, 10_000)}


def _choices(name: str, build: Callable[[], Example]) -> list[dict[str, Any]]:
    """None for a problem of one window, which leaves no choice."""
    rows: list[dict[str, Any]] = []
    problem = (example := build()).problem
    while default_count(problem.horizon, stage_sizes(problem)) > 1 and len(rows) < 3 * ROUNDS:
        rows += [_solved(name, example, setup) for setup in list(SETUPS)[1:]]
        if sum(row["seconds"] for row in rows) > ENOUGH_SECONDS:
            break
    return rows


def _solved(name: str, example: Example, setup: str) -> dict[str, Any]:
    (problem, guess, _), (windows, workers) = example, SETUPS[setup]
    began = time.perf_counter()
    solution = aotd.solve(problem, aotd.Options(windows=windows), guess=guess, workers=workers)
    row = {"problem": name, "setup": setup, "seconds": time.perf_counter() - began}
    if not solution.success:
        raise RuntimeError(f"{name} with {setup}: {solution.message}")
    outcome = {"workers": solution.work.workers, "iterations": solution.iterations}
    return row | outcome | {"cost": solution.cost}


def section() -> list[str]:
    least = tables.load("coupling").pivot_table("seconds", "problem", "setup", "min")
    rows = [
        (name, seconds(whole), *(f"{seconds(each)} ({each / whole:.2f}×)" for each in others))
        for name, whole, *others in least[list(SETUPS)].itertuples()
    ]
    gains = " and ".join(f"{each:.2f}" for each in 2 * least["one worker"] / least[TOGETHER])
    counts = ", ".join(map(str, tables.load("meshes").iterations))
    return [
        "## Exact coupling",
        f"On these problems, at N = {HORIZON:,}, no overlap suffices, and the windows are "
        "[coupled exactly](algorithm.md#exact-coupling). Each time is the least wall time of "
        f"{ROUNDS} solves. In brackets it is divided by that of `windows=1`.",
        table(("Problem", *map(str.capitalize, SETUPS)), rows),
        f"On this machine, two separate solves at once get through {gains} times the work of one. "
        "That is the most that a second worker could gain.",
        _choice(),
        f"A fine mesh costs few iterations more. On Bryson and Denham's problem they are {counts} "
        f"at N = {', '.join(f'{each:,}' for each in MESHES)}.",
    ]


def _choice() -> str:
    """The time of the count that was chosen, so that one set-up is never compared with itself."""
    found = tables.load("choice")
    least = found.pivot_table("seconds", "problem", "workers", "min")
    chosen = found[found.setup == "workers chosen"].groupby("problem").workers.first()
    losses = {
        name: least.loc[name, count] / least.loc[name].min() for name, count in chosen.items()
    }
    poor = ", ".join(f"{name!r} ({loss:.2f}×)" for name, loss in losses.items() if loss > 1.1)
    return (
        f"Of the other benchmarks, {len(losses)} have several windows. On "
        f"{sum(loss <= 1.1 for loss in losses.values())} of them, `workers=None` chooses a count "
        "whose time is within 10% of the better of one and two."
        + f" The others are {poor}."
        * bool(poor)
    )
