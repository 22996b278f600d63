"""The order of the methods' times, in the paper and here. The times themselves are not judged."""

import itertools
from collections import defaultdict
from typing import NamedTuple

from aotd_paper.judging.verdicts import DASH, Row


class Column(NamedTuple):
    """Each method's time at its best overlap, for one problem, N and M."""

    problem: str
    horizon: int
    windows: int
    published: dict[str, float]
    measured: dict[str, float]


class Reversal(NamedTuple):
    """Two methods, of which the paper has the first one slower, and we have it faster."""

    problem: str
    faster_here: str
    slower_here: str
    columns: int
    compared: int


def columns(rows: list[Row]) -> list[Column]:
    """From the verdicts' rows. A method counts where it has a time in both tables."""
    timed = [
        row
        for row in rows
        if row["quantity"] == "parallel_time"
        and not {row["published"], row["measured"]} & {DASH, ""}
    ]
    found = []
    for problem, N, M in dict.fromkeys((r["problem"], r["N"], r["M"]) for r in timed if r["M"]):
        own = [r for r in timed if (r["problem"], r["N"]) == (problem, N) and r["M"] in (M, "")]
        found.append(
            Column(problem, int(N), int(M), _best(own, "published"), _best(own, "measured"))
        )
    return sorted(found, key=lambda column: (column.horizon, column.windows))


def reversals(found: list[Column]) -> list[Reversal]:
    """Times that are equal at the printed digits reverse nothing."""
    outcomes = defaultdict(list)
    for problem, _, _, published, measured in found:
        for a, b in itertools.permutations(published, 2):
            is_reversed = published[a] > published[b] and measured[a] < measured[b]
            outcomes[problem, a, b].append(is_reversed)
    return [Reversal(*key, sum(each), len(each)) for key, each in outcomes.items() if any(each)]


def _best(rows: list[Row], source: str) -> dict[str, float]:
    """Fastest first."""
    best: dict[str, float] = {}
    for row in sorted(rows, key=lambda row: float(row[source])):
        best.setdefault(row["method"], float(row[source]))
    return best
