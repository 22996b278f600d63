"""How far the recorded times can be trusted."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable

from aotd_paper.records.cells import Cell
from aotd_paper.records.store import ARCHIVE, Record

HIGH_LOAD = 1.5  # programs per core. A workflow that has its cores to itself makes about one.


def is_disturbed(cell: Cell) -> bool:
    return cell.converged and cell.mean("load") > HIGH_LOAD


def spreads(cells: Iterable[Cell]) -> list[float]:
    """The longest T∥ over the shortest, in each group of a cell's seeds that did the same work."""
    groups = defaultdict(list)
    for number, cell in enumerate(cell for cell in cells if cell.converged):
        for record in cell.records:
            groups[number, record.outer, record.inner].append(record.parallel_time)
    return [max(times) / min(times) for times in groups.values() if len(times) > 1 and min(times)]


def spread_summary(cells: Iterable[Cell]) -> str:
    if not (found := spreads(cells)):
        return ""
    return (
        "Seeds with equal iteration counts differ in time by a factor of "
        f"{statistics.median(found):.2f} at the median, and {max(found):.2f} at most."
    )


def load_summary(records: Iterable[Record]) -> str:
    if not (loads := [record.load for record in records if not math.isnan(record.load)]):
        return "not recorded"
    high = sum(load > HIGH_LOAD for load in loads)
    return (
        f"{statistics.median(loads):.2f} programs per core at the median, and "
        f"above {HIGH_LOAD} in {high} of {len(loads)} runs"
    )


def warning(loads: Iterable[float]) -> str:
    """A sentence to follow a statement about times, if they were taken on a busy machine."""
    high = [load for load in loads if load > HIGH_LOAD]
    if not high:
        return ""
    return (
        f" The machine was busy during {len(high)} of these timings, with up to {max(high):.1f} "
        "programs per core, so the order may be off."
    )


def machines(records: Iterable[Record]) -> str:
    """A sentence to follow a statement about times, if they are not all from one machine."""
    origins = Counter((record.source, record.machine) for record in records)
    if len(origins) < 2:
        return ""
    reused = sum(count for (source, _), count in origins.items() if source == ARCHIVE)
    cause = f": {reused} of the {origins.total()} runs are reused from an archive"
    is_partly_reused = 0 < reused < origins.total()
    return f" These times mix machines{cause * is_partly_reused}. Compare them with care."
