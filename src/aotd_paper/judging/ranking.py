"""The methods' times beside AOTD's, in the paper and here."""

from typing import NamedTuple

from aotd_paper.judging.verdicts import DASH, Row
from aotd_paper.records.cells import Cell

REFERENCE = "aotd-gmres"
FASTER, SLOWER, LEVEL = "faster", "slower", "level"


class Time(NamedTuple):
    mean: float
    std: float


class Standing(NamedTuple):
    """Of a method at its best overlap."""

    ratio: float  # its time over AOTD's
    side: str


class Column(NamedTuple):
    problem: str
    horizon: int
    windows: int
    published: dict[str, Standing]
    measured: dict[str, Standing]


def side(time: Time, other: Time) -> str:
    """An order counts only beyond the seeds' spread."""
    if abs(time.mean - other.mean) <= time.std + other.std:
        return LEVEL
    return FASTER if time.mean < other.mean else SLOWER


def order(cell: Cell, other: Cell, quantity: str) -> str:
    return side(*(Time(each.mean(quantity), each.std(quantity)) for each in (cell, other)))


def columns(rows: list[Row]) -> list[Column]:
    """From the verdicts' rows. A method counts where it has a time in both tables."""
    timed = [
        row
        for row in rows
        if row["quantity"] == "parallel_time"
        and not {row["published"], row["measured"]} & {DASH, ""}
    ]
    found = []
    for row in (row for row in timed if row["method"] == REFERENCE):
        problem, N, M = row["problem"], row["N"], row["M"]
        own = [r for r in timed if (r["problem"], r["N"]) == (problem, N) and r["M"] in (M, "")]
        standings = (_standings(own, source) for source in ("published", "measured"))
        found.append(Column(problem, int(N), int(M), *standings))
    return sorted(found, key=lambda column: (column.horizon, column.windows))


def _standings(rows: list[Row], source: str) -> dict[str, Standing]:
    best: dict[str, Time] = {}
    for row in sorted(rows, key=lambda row: float(row[source])):
        best.setdefault(row["method"], Time(float(row[source]), float(row[f"{source}_std"] or 0)))
    aotd = best.pop(REFERENCE)
    return {name: Standing(time.mean / aotd.mean, side(time, aotd)) for name, time in best.items()}
