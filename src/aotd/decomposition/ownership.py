"""Who holds which stages, and so who must send which to whom."""

import itertools
from typing import NamedTuple

import numpy as np

from aotd.decomposition.windows import Partition


class Assignment(NamedTuple):
    """One worker's windows, the stages that it owns, and those that it needs a copy of."""

    windows: slice
    owned: range
    held: range


class Route(NamedTuple):
    receiver: int
    stages: range


def equal_counts(windows: int, workers: int) -> list[int]:
    """Each worker's first window, and the number of windows."""
    return [-(-windows * edge // workers) for edge in range(workers + 1)]


def equal_work(cuts: list[int], before: Partition, after: Partition) -> list[int]:
    """The cuts that share out the windows' stages most evenly, once overlaps have grown.

    A window that kept its length stays with its owner, who may hold its factors.
    """
    lengths, workers = after.ends - after.starts, len(cuts) - 1
    total = np.append(0, np.cumsum(lengths))
    wanted = [int(np.abs(total - total[-1] * i / workers).argmin()) for i in range(workers + 1)]
    owners = [np.searchsorted(each, np.arange(len(after)), "right") for each in (cuts, wanted)]
    is_held = (lengths == before.ends - before.starts) & (owners[0] != owners[1])
    return cuts if is_held.any() or len(set(wanted)) < len(wanted) else wanted


def divide(partition: Partition, cuts: list[int], margin: int) -> list[Assignment]:
    """Each worker holds its windows, and at least `margin` stages on both sides of its cores."""
    count, last = len(partition), partition.horizon
    knots, starts, ends = partition.knots.tolist(), partition.starts, partition.ends
    assignments = []
    for first, stop in itertools.pairwise(cuts):
        owned = held = range(0)
        if first < stop:
            owned = range(knots[first], knots[stop] + (stop == count))
            start = min(int(starts[first:stop].min()), knots[first] - margin)
            end = max(int(ends[first:stop].max()), knots[stop] + margin)
            held = range(max(start, 0), min(end + 1, last) + 1)
        assignments.append(Assignment(slice(first, stop), owned, held))
    return assignments


def routes(owners: list[Assignment], wanted: list[range], known: list[range]) -> list[list[Route]]:
    """For each owner, which of its stages the workers want and do not know."""
    needs = [_outside(*pair) for pair in zip(wanted, known, strict=True)]
    return [
        [
            Route(receiver, common)
            for receiver, parts in enumerate(needs)
            for part in parts
            if (common := range(max(part.start, owned.start), min(part.stop, owned.stop)))
        ]
        for _, owned, _ in owners
    ]


def _outside(stages: range, known: range) -> list[range]:
    before = range(stages.start, min(stages.stop, known.start))
    after = range(max(stages.start, known.stop), stages.stop)
    return [part for part in (before, after) if part]
