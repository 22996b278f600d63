"""Estimates of a solve's memory, checked before it is allocated."""

import contextlib

import psutil

from aotd.base import cgroups
from aotd.base.arrays import Sizes
from aotd.local import LocalSolver

ALWAYS_AFFORDABLE = 2**26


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
    limits = [cgroups.free_memory(), float(psutil.virtual_memory().available)]
    with contextlib.suppress(OSError, ValueError):
        mapped = 1024 * cgroups.number("/proc/self/status", "VmSize:")
        limits.append(cgroups.number("/proc/self/limits", "Max address space") - mapped)
    return min(limits)
