"""Times that leave out compilation, and that say how busy the machine was."""

import gc
import os
import resource
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

MOST_REPEATS = 3
SHORT_SECONDS = 4  # A run is repeated until its repeats have taken this long.
TIMES = ("parallel_time", "wall_time")


def least_times(
    solve: Callable[[], dict[str, Any]], is_timed: bool, is_compared: bool = False
) -> dict[str, Any]:
    """The fields that `solve` returns, each time being the least over its repeats.

    A run that had to compile a kernel is repeated. So is a short one whose time a table shows, and
    any whose time is compared with that on other numbers of workers.
    """
    gc.freeze()  # A collection of the libraries' objects would take longer than some solves.
    began, processor_began = time.perf_counter(), _processor_seconds()
    results: list[dict[str, Any]] = []
    while len(results) < MOST_REPEATS:
        with event.install_recorder("numba:compile") as compilations:
            results.append(solve())
        is_short = is_compared or time.perf_counter() - began < SHORT_SECONDS
        if not compilations.buffer and not (is_timed and is_short and results[0]["converged"]):
            break
    if results[0]["workers"] == 1:
        load = (time.perf_counter() - began) / (_processor_seconds() - processor_began)
    else:  # This process mostly waits for its workers, so ask the system.
        load = os.getloadavg()[0] / (os.cpu_count() or 1)
    least = {name: min(result[name] for result in results) for name in TIMES}
    return results[0] | least | {"repeats": len(results), "load": round(load, 2)}


def _processor_seconds() -> float:
    """With those of the programs that this one has run, such as a compiler or a user's solver."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
