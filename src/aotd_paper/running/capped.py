"""Runs a function under a memory cap."""

import concurrent.futures
import contextlib
import multiprocessing
from collections.abc import Callable
from typing import Any, TypeVar

import psutil

POLL_SECONDS = 0.05

Result = TypeVar("Result")


def within_memory(cap_mb: int, function: Callable[..., Result], *arguments: Any) -> Result | None:
    """None if its process's resident memory passes the cap. Any other failure is raised."""
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        child = psutil.Process(pool.submit(_process_id).result())
        future = pool.submit(function, *arguments)
        while concurrent.futures.wait([future], POLL_SECONDS).not_done:
            with contextlib.suppress(psutil.NoSuchProcess):
                if child.memory_info().rss > cap_mb * 1e6:
                    child.kill()
                    return None
        return future.result()


def _process_id() -> int:
    return psutil.Process().pid
