"""Estimates of a solve's memory, checked before it is allocated."""

import contextlib
import math
import os
import re
from pathlib import Path

from aotd.base.arrays import Sizes
from aotd.local import LocalSolver

ALWAYS_AFFORDABLE = 2**26
CGROUP_FILES = (
    ("memory.max", "memory.current"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes"),
)


def vector_bytes(sizes: Sizes, horizon: int) -> int:
    return 8 * sizes.unknowns(horizon)


def window_bytes(sizes: Sizes, solver: LocalSolver, stages: int) -> int:
    """One worker's matrices and scratch vectors, as if every Jacobian were dense."""
    nx, nu = sizes
    return 8 * stages * (nx * (nx + nu) + 6 * sizes.width + solver.stage_numbers(sizes))


def require(needed: int, what: str) -> None:
    if needed > ALWAYS_AFFORDABLE and needed > (free := available_bytes()):
        raise MemoryError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, but {free / 1e9:,.1f} GB "
            "is available. Shorten the horizon, or spread the solve over a Dask cluster."
        )


def available_bytes() -> float:
    """The least of what the machine, the container and the address-space limit leave."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, ValueError):
        limits.append(1024 * _number("/proc/meminfo", "MemAvailable:"))
    for limit, usage in CGROUP_FILES:
        with contextlib.suppress(OSError, ValueError):
            root = Path("/sys/fs/cgroup")
            reclaimable = _number((root / limit).with_name("memory.stat"), "inactive_file")
            limits.append(_number(root / limit) - _number(root / usage) + reclaimable)
    with contextlib.suppress(OSError, ValueError):
        mapped = 1024 * _number("/proc/self/status", "VmSize:")
        limits.append(_number("/proc/self/limits", "Max address space") - mapped)
    return min(limits)


def _number(path: str | Path, label: str = "") -> int:
    match = re.search(rf"^{label}[ \t]*(\d+)", Path(path).read_text(), re.MULTILINE)
    if match is None:
        raise ValueError(f"{path} sets no {label or 'limit'}")
    return int(match[1])
