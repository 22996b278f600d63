"""The speed-up that worker processes give, as measured and as the parallel time T∥ implies."""

import math
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd_paper.records.cells import Cell, select, values
from aotd_paper.records.store import Record


class SpeedUp(NamedTuple):
    """Of one partition. The arrays have a row for each number of workers, and a column per seed."""

    horizon: int
    windows: int
    workers: list[int]
    measured: Floats
    implied: Floats
    is_same_work: bool  # whether the records are equal but for their times


def speed_ups(cells: list[Cell]) -> list[SpeedUp]:
    """The cells have the same seeds, and each partition's first one has a single worker."""
    found = []
    for windows in values(cells, "M"):
        own = sorted(select(cells, M=windows), key=lambda cell: cell.run.swept["workers"])
        serial, workers = own[0].records, [cell.run.swept["workers"] for cell in own]
        times = np.array([[record.wall_time for record in cell.records] for cell in own])
        implied = np.array([[_implied(record, count) for record in serial] for count in workers])
        is_same = all(list(map(_work, cell.records)) == list(map(_work, serial)) for cell in own)
        found.append(SpeedUp(own[0].run.N, windows, workers, times[0] / times, implied, is_same))
    return found


def _implied(serial: Record, workers: int) -> float:
    """T∥ holds one local solve of each pass. The busiest worker makes ⌈M / workers⌉ of them."""
    windows = serial.run.M or 1
    # The set-up is in the wall time alone. On a short run it must not pass for local solves.
    spared = np.clip(
        serial.wall_time - serial.parallel_time, 0, serial.wall_time * (1 - 1 / windows)
    )
    share = (math.ceil(windows / workers) - 1) / max(windows - 1, 1)
    return serial.wall_time / (serial.wall_time - (1 - share) * spared)


def _work(record: Record) -> str:
    return repr((record.status, record.kkt, record.cost, record.flops, record.outer, record.inner))
