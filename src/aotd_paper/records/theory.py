"""What the theory predicts, as numbers."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd_paper.records.store import Record


class Fit(NamedTuple):
    slope: float
    intercept: float
    explained: float  # R²


def overlap_fit(errors: dict[str, Any]) -> Fit:
    """log error against the overlap."""
    overlaps, found = np.transpose(errors["overlap"])
    return _fit(overlaps, np.log(found))


def tolerance_fit(errors: dict[str, Any]) -> Fit:
    """log error against log tolerance."""
    return _fit(*np.log(errors["tolerance"]).T)


def contractions(record: Record) -> list[float]:
    residuals = [step["kkt_residual"] for step in record.history]
    return [after / before for before, after in itertools.pairwise(residuals)]


def _fit(x: Floats, y: Floats) -> Fit:
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(x) < 2:
        return Fit(np.nan, np.nan, np.nan)
    slope, intercept = np.polyfit(x, y, 1)
    return Fit(slope, intercept, np.corrcoef(x, y)[0, 1] ** 2)
