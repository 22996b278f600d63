"""The table of runs, and its cells: the runs that differ in their seed alone."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd_paper.records.methods import METHODS
from aotd_paper.records.output import write_csv
from aotd_paper.records.run import COORDINATES, RESULTS, Run, shown
from aotd_paper.records.store import NOT_APPLICABLE, Record, read_bundles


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
        """NaN if the method does not report it."""
        return float(np.mean(self._values(quantity)))

    def std(self, quantity: str) -> float:
        return float(np.std(self._values(quantity)))

    def reports(self, quantity: str) -> bool:
        return not math.isnan(self.mean(quantity))

    def _values(self, quantity: str) -> Floats:
        return np.array([getattr(record, quantity) for record in self.records], float)

    def row(self, *quantities: str) -> dict[str, Any]:
        """For a CSV file. A dash has no numbers."""
        row = {name: getattr(self.run, name) for name in COORDINATES} | _swept(self.run)
        row |= {"seeds": len(self.records), "seeds_converged": self.successes}
        for quantity in quantities:
            is_missing = self.run.plugin and not self.reports(quantity)
            absent = "" if self.is_applicable and not is_missing else "n/a"
            for name, statistic in (("mean", self.mean), ("std", self.std)):
                has_number = self.converged and not is_missing
                row[f"{quantity}_{name}"] = f"{statistic(quantity):.6g}" if has_number else absent
        return row


def cells_of(records: Iterable[Record]) -> list[Cell]:
    """In the order of the paper's tables."""
    groups = defaultdict(list)
    for record in records:
        groups[dataclasses.replace(record.run, seed=0)].append(record)

    methods = list(dict.fromkeys([*METHODS, *(run.method for run in groups)]))

    def order(run: Run) -> tuple[float, ...]:
        return run.N, methods.index(run.method), run.overlap or 0, run.M or 0

    return [Cell(groups[run]) for run in sorted(groups, key=order)]


def select(cells: Iterable[Cell], **wanted: Any) -> list[Cell]:
    return [c for c in cells if all(getattr(c.run, k) == value for k, value in wanted.items())]


def find(cells: Iterable[Cell], **wanted: Any) -> Cell | None:
    return next(iter(select(cells, **wanted)), None)


def values(cells: Iterable[Cell], coordinate: str) -> list[Any]:
    """The distinct values of a coordinate, in rising order."""
    return sorted({getattr(cell.run, coordinate) for cell in cells} - {None})


def lowest(cells: Iterable[Cell], quantity: str) -> Cell | None:
    rivals = (cell for cell in cells if cell.converged and cell.reports(quantity))
    return min(rivals, key=lambda cell: cell.mean(quantity), default=None)


def by_setting(cells: Iterable[Cell]) -> list[list[Cell]]:
    """The lines of a table: in each, the cells differ in M alone."""
    lines = defaultdict(list)
    for cell in cells:
        lines[dataclasses.replace(cell.run, M=None)].append(cell)
    return list(lines.values())


def column(cells: Iterable[Cell], windows: int | None) -> list[Cell]:
    """Those that compete at this M. A method without windows competes at every M."""
    return [cell for cell in cells if cell.run.M in (windows, None)]


def best_of_columns(cells: list[Cell], quantity: str) -> list[Cell | None]:
    return [lowest(column(cells, M), quantity) for M in values(cells, "M") or [None]]


def write_runs(path: str, *bundles: str) -> None:
    write_csv(path, map(_row, read_bundles(*bundles)))


def _row(record: Record) -> dict[str, Any]:
    run, results = record.run, {name: getattr(record, name) for name in RESULTS}
    if run.plugin:
        results |= dict.fromkeys(("max_overlap", "min_tolerance"))
    where = {name: getattr(run, name) for name in [*COORDINATES, "seed"]}
    return where | results | {"name": run.name, "source": record.source} | _swept(run, "workers")


def _swept(run: Run, *left_out: str) -> dict[str, str]:
    return {name: shown(value) for name, value in run.swept.items() if name not in left_out}
