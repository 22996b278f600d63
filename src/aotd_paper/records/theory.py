"""What the theory predicts, as numbers."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats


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


def contractions(steps: list[dict[str, Any]]) -> list[float]:
    """The factors by which a long run's distance to the solution shrinks."""
    return [after["error"] / before["error"] for before, after in itertools.pairwise(steps)]


def _fit(x: Floats, y: Floats) -> Fit:
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(x) < 2:
        return Fit(np.nan, np.nan, np.nan)
    slope, intercept = np.polyfit(x, y, 1)
    return Fit(slope, intercept, np.corrcoef(x, y)[0, 1] ** 2)
