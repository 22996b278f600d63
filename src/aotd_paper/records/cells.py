"""The table of runs, and its cells: the runs that differ in their seed alone."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from aotd_paper.records.methods import METHODS
from aotd_paper.records.output import write_csv
from aotd_paper.records.run import Run
from aotd_paper.records.store import NOT_APPLICABLE, Record, read_bundles

COORDINATES = [f.name for f in dataclasses.fields(Run) if f.name not in ("seed", "settings")]
RESULTS = (
    *("converged", "status", "kkt", "cost", "flops", "outer", "inner"),
    *("overlap_updates", "descent_updates", "max_overlap", "min_tolerance"),
    *("parallel_time", "wall_time", "workers", "peak_memory_mb", "repeats", "load"),
)


class Cell(NamedTuple):
    records: list[Record]

    @property
    def run(self) -> Run:
        return self.records[0].run

    @property
    def converged(self) -> bool:
        """A cell is a dash unless every seed converges."""
        return all(record.converged for record in self.records)

    @property
    def is_applicable(self) -> bool:
        return self.records[0].status != NOT_APPLICABLE

    @property
    def successes(self) -> int:
        return sum(record.converged for record in self.records)

    def mean(self, quantity: str) -> float:
        return float(np.mean([getattr(record, quantity) for record in self.records]))

    def std(self, quantity: str) -> float:
        return float(np.std([getattr(record, quantity) for record in self.records]))

    def row(self, *quantities: str) -> dict[str, Any]:
        """For a CSV file. A dash has no numbers."""
        row = {name: getattr(self.run, name) for name in COORDINATES}
        row |= {"seeds": len(self.records), "seeds_converged": self.successes}
        absent = "" if self.is_applicable else "n/a"
        for quantity in quantities:
            for name, statistic in (("mean", self.mean), ("std", self.std)):
                row[f"{quantity}_{name}"] = (
                    f"{statistic(quantity):.6g}" if self.converged else absent
                )
        return row


def cells_of(records: Iterable[Record]) -> list[Cell]:
    """In the order of the paper's tables."""
    groups = defaultdict(list)
    for record in records:
        groups[dataclasses.replace(record.run, seed=0)].append(record)

    def order(run: Run) -> tuple[float, ...]:
        return run.N, list(METHODS).index(run.method), run.overlap or 0, run.M or 0

    return [Cell(groups[run]) for run in sorted(groups, key=order)]


def select(cells: Iterable[Cell], **wanted: Any) -> list[Cell]:
    return [c for c in cells if all(getattr(c.run, k) == value for k, value in wanted.items())]


def find(cells: Iterable[Cell], **wanted: Any) -> Cell | None:
    return next(iter(select(cells, **wanted)), None)


def values(cells: Iterable[Cell], coordinate: str) -> list[Any]:
    """The distinct values of a coordinate, in rising order."""
    return sorted({getattr(cell.run, coordinate) for cell in cells} - {None})


def lowest(cells: Iterable[Cell], quantity: str) -> Cell | None:
    return min((c for c in cells if c.converged), key=lambda c: c.mean(quantity), default=None)


def column(cells: Iterable[Cell], windows: int | None) -> list[Cell]:
    """Those that compete at this M. IPOPT has no windows, and so competes at every M."""
    return [cell for cell in cells if cell.run.M in (windows, None)]


def best_of_columns(cells: list[Cell], quantity: str) -> list[Cell | None]:
    return [lowest(column(cells, M), quantity) for M in values(cells, "M") or [None]]


def write_runs(path: str, *bundles: str) -> None:
    write_csv(
        path,
        (
            {name: getattr(record.run, name) for name in [*COORDINATES, "seed"]}
            | {name: getattr(record, name) for name in RESULTS}
            | {"name": record.run.name}
            for record in read_bundles(*bundles)
        ),
    )
