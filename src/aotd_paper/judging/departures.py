"""How a new run departs from its archived record, iteration by iteration and pass by pass."""

import math
from collections.abc import Iterator
from typing import Any

from aotd_paper.records.store import Record

FLOPS_MARGIN = 0.02  # Between processors, rounding has moved a run's FLOPs by 0.7% at most.
TRACE_MARGIN = 1e-3  # Rounding has moved a residual by less than a thousandth of this.
NOISE = {"kkt_residual": 1e-9, "residual": 1e-9}  # Smaller differences are rounding error.
OF_AN_ITERATION = ("step_length", "kkt_residual", "merit_after")
OF_A_PASS = (
    *("max_overlap", "min_local_tolerance", "feasibility_penalty", "stationarity_penalty"),
    "residual",
)


def first(now: Record, then: Record) -> str | None:
    return next((f"{now.run.name}: {found}" for found in _departures(now, then)), None)


def _departures(now: Record, then: Record) -> Iterator[str]:
    if now.converged != then.converged:
        yield f"{now.status}, but {then.status} in the archive"
    # Where these give up depends on rounding error, or on the machine's memory.
    if not now.converged and (now.run.method == "fotd-gmres" or now.run.study == "limits"):
        return
    if now.status != then.status:
        yield f"{now.status}, but {then.status} in the archive"
    if now.outer != then.outer:
        yield f"{now.outer} iterations, but {then.outer} in the archive"
    if len(now.passes) != len(then.passes):
        yield f"{len(now.passes)} passes, but {len(then.passes)} in the archive"
    flops, archived = now.flops or 0, then.flops or 0
    if not math.isclose(flops, archived, rel_tol=FLOPS_MARGIN):
        yield f"FLOPs are {flops / archived - 1:+.1%} off the archive's"
    for number, pair in enumerate(zip(now.passes, then.passes, strict=False), 1):
        yield from _differences(f"pass {number}", OF_A_PASS, *pair)
    # A failing run ends in steps so short that rounding error decides their length.
    for number, pair in enumerate(zip(now.history, then.history, strict=False)):
        yield from _differences(f"iteration {number}", OF_AN_ITERATION[not now.converged :], *pair)


def _differences(
    where: str, names: tuple[str, ...], now: dict[str, Any], then: dict[str, Any]
) -> Iterator[str]:
    for name in names:
        a, b = now[name], then[name]
        is_close = math.isclose(a, b, rel_tol=TRACE_MARGIN, abs_tol=NOISE.get(name, 0))
        if not (is_close or (math.isnan(a) and math.isnan(b))):
            yield f"{where} has {name} {a:.6g}, but {b:.6g} in the archive"
