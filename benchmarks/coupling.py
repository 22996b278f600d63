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
from benchmarks.problems import classics, constrained

ROUNDS = 3
PROBLEMS = {
    "catalyst mixing": functools.partial(classics.catalyst_mixing, 100_000),
    "particle steering": functools.partial(classics.particle_steering, 50_000),
    "Van der Pol": functools.partial(classics.repeated_van_der_pol, 100_000),
    "Goddard": functools.partial(constrained.goddard, 100_000),
    "fishing": functools.partial(constrained.fishing, 100_000),
    "catalyst mixing, long": functools.partial(classics.catalyst_mixing, 1_000_000),
}
SETUPS: dict[str, tuple[int | None, int | None]] = {  # windows and workers
    "one window": (1, 1),
    "one worker": (None, 1),
    "the defaults": (None, None),
    "two processes": (None, 2),
}
TOGETHER = "two at once"
MESHES = 1000, 10_000, 100_000


def main() -> None:
    rows = []
    for name, build in PROBLEMS.items():
        rows += _rounds(name, build(), list(SETUPS))
        for _ in range(ROUNDS):
            with ProcessPoolExecutor(2) as pool:
                pair = list(pool.map(_one_worker, [name] * 2))
            rows.append(max(pair, key=lambda row: row["seconds"]) | {"setup": TOGETHER})
    tables.save("coupling", rows)
    tables.save("choice", [row for each in _candidates().items() for row in _choices(*each)])
    walls = map(constrained.bryson_denham, MESHES)
    tables.save("meshes", [_solved("Bryson-Denham", each, "one worker") for each in walls])


def _one_worker(name: str) -> dict[str, Any]:
    _solved(name, PROBLEMS[name].func(1000), "one worker")  # This prepares the kernels.
    return _solved(name, PROBLEMS[name](), "one worker")


def _candidates() -> dict[str, Callable[[], Example]]:
    found = {name: build for own in robustness.SETS.values() for name, (_, build) in own.items()}
    return found | {"Burgers tracking, long": functools.partial(examples.burgers_tracking, 10_000)}


def _choices(name: str, build: Callable[[], Example]) -> list[dict[str, Any]]:
    """None for a problem of one window, which leaves no choice."""
    problem = (example := build()).problem
    has_choice = default_count(problem.horizon, stage_sizes(problem)) > 1
    return _rounds(name, example, list(SETUPS)[1:]) if has_choice else []


def _rounds(name: str, example: Example, setups: list[str]) -> list[dict[str, Any]]:
    """The last set-up forks, which slows whatever follows. The first solve prepares the model."""
    _solved(name, example, "the defaults")
    return [_solved(name, example, setup) for setup in setups[:-1] * ROUNDS + setups[-1:] * ROUNDS]


def _solved(name: str, example: Example, setup: str) -> dict[str, Any]:
    (problem, guess, _), (windows, workers) = example, SETUPS[setup]
    began = time.perf_counter()
    solution = aotd.solve(problem, aotd.Options(windows=windows), guess=guess, workers=workers)
    row = {"problem": name, "stages": problem.horizon, "setup": setup}
    row["seconds"] = time.perf_counter() - began
    if not solution.success:
        raise RuntimeError(f"{name} with {setup}: {solution.message}")
    outcome = {"workers": solution.work.workers, "iterations": solution.iterations}
    return row | outcome | {"cost": solution.cost}


def section() -> list[str]:
    least = tables.load("coupling").pivot_table(
        "seconds", ["problem", "stages"], "setup", "min", sort=False
    )
    rows = [
        (name, f"{N:,}", seconds(whole), *(f"{seconds(t)} ({whole / t:.2f}×)" for t in others))
        for (name, N), whole, *others in least[list(SETUPS)].itertuples()
    ]
    gains = 2 * least["one worker"] / least[TOGETHER]
    counts = ", ".join(map(str, tables.load("meshes").iterations))
    return [
        "## Exact coupling",
        "On these problems no overlap suffices, and the windows are "
        "[coupled exactly](algorithm.md#exact-coupling). Each time is the least wall time of "
        f"{ROUNDS} solves. In brackets stands its lead over `windows=1`. The defaults use two "
        "threads.",
        table(("Problem", "N", *map(str.capitalize, SETUPS)), rows),
        f"On this machine, two separate solves at once get through {gains.min():.2f} to "
        f"{gains.max():.2f} times the work of one. That is the most that a second worker could "
        "gain.",
        _choice(),
        f"A fine mesh costs few iterations more. On Bryson and Denham's problem they are {counts} "
        f"at N = {', '.join(f'{each:,}' for each in MESHES)}.",
    ]


def _choice() -> str:
    least = tables.load("choice").pivot_table("seconds", "problem", "setup", "min")
    losses = least["the defaults"] / least.min(axis=1)
    poor = ", ".join(f"{name!r} ({loss:.2f}×)" for name, loss in losses.items() if loss > 1.1)
    return (
        f"Of the other benchmarks, {len(losses)} have several windows. On {(losses <= 1.1).sum()} "
        "of them, `workers=None` comes within 10% of the better of one and two processes."
        + f" It falls behind on {poor}."
        * bool(poor)
    )
