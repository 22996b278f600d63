"""Estimates of a solve's memory, checked before it is allocated."""

import contextlib

import psutil

from aotd.base import cgroups
from aotd.base.arrays import Sizes
from aotd.local import LocalSolver
from aotd.local.riccati import Riccati
from aotd.stages.iterate import Iterate

ALWAYS_AFFORDABLE = 2**26
KEPT_SHARE, KEPT_REMOTELY = 0.4, 2**28


def vector_bytes(sizes: Sizes, horizon: int) -> int:
    return 8 * sizes.unknowns(horizon)


def window_bytes(sizes: Sizes, solver: LocalSolver | None, stages: int) -> int:
    """One worker's matrices and scratch vectors, as if every Jacobian were dense."""
    (nx, nu), numbers = sizes, (solver or Riccati(0)).stage_numbers(sizes)
    return 8 * stages * (nx * (nx + nu) + 6 * sizes.width + numbers)


def stage_bytes(iterate: Iterate) -> int:
    """Of a batch, with the model's own patterns."""
    numbers = sum(iterate.model.widths) + 2 * (iterate.sizes.width + iterate.dual_width)
    return 8 * (numbers + Riccati(0).stage_numbers(iterate.sizes))


def trial_bytes(iterate: Iterate) -> int:
    return 8 * (2 * iterate.sizes.width + iterate.dual_width + 2 * iterate.model.rows + 2)


def spare_bytes(sharers: int) -> int:
    """For the factors that one worker keeps. A cluster's limits are not seen from here."""
    return int(KEPT_SHARE * available_bytes() / sharers) if sharers else KEPT_REMOTELY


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
