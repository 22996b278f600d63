"""The series that figures draw."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from aotd.base.arrays import Floats
from aotd_paper.records.store import Record

BY_PASS = ("max_overlap", "min_local_tolerance")
BY_FIRING = ("feasibility_penalty", "stationarity_penalty")


def trace(record: Record, quantity: str) -> list[Any]:
    """Any other quantity is a field of the record, and a series of one value."""
    if quantity == "kkt_residual":
        return [step[quantity] for step in record.history]
    if quantity in BY_PASS:
        return [entry[quantity] for entry in record.passes]
    if quantity in BY_FIRING:
        return [value for value, _ in itertools.groupby(p[quantity] for p in record.passes)]
    return [getattr(record, quantity)]


def padded(records: Iterable[Record], quantity: str) -> Floats:
    """A row per record that has a trace, each continued with its last value."""
    kept = [found for record in records if (found := trace(record, quantity))]
    length = max(map(len, kept), default=0)
    return np.array([np.pad(each, (0, length - len(each)), "edge") for each in kept], float)
