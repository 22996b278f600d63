"""From the `workers` argument to a pool."""

import math
import numbers
import os
import sys
from typing import Any

from aotd.base import cgroups, validation
from aotd.parallel import processes
from aotd.parallel.direct import DirectPool
from aotd.parallel.pool import Pool
from aotd.parallel.threads import ThreadPool


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    cores = math.ceil(min(cgroups.cpu_limit(), cores))
    # Job schedulers announce a job's share of the machine in this variable.
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(allowed)) if allowed.isdigit() and int(allowed) > 0 else cores


def pool_for(workers: Any, windows: int, has_threads: bool = False, is_timed: bool = True) -> Pool:
    """At most a worker per window. Nothing is started yet.

    If it `is_timed`, even a single worker's time is told apart from the caller's.
    """
    if isinstance(workers, numbers.Integral):
        count = validation.integer("workers", workers, 1)
        if has_threads and min(count, windows) > 1:
            return ThreadPool(min(count, windows))
        if count > 1:
            return Pool(min(count, windows), processes.connect)
        return Pool() if is_timed else DirectPool()
    if "distributed" not in sys.modules or not isinstance(
        workers, sys.modules["distributed"].Client
    ):
        raise TypeError(f"workers must be a count, a Dask client or None, but is {workers!r:.80}")
    from aotd.parallel.cluster import Placement

    placement = Placement(workers)
    return Pool(min(len(placement.workers()), windows), placement.connect, placement.check_room)
