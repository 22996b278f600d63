"""Pairs of bounds, and the indices of free states."""

import numbers
from typing import Any

import numpy as np

from aotd.base.arrays import Floats
from aotd.inputs import data

Sides = tuple[Floats, Floats]  # each is one row, or a row per stage

NO_BOUND = 1e19  # From here on a bound counts as infinite, as it does for IPOPT.


def sides(name: str, pair: Any, stages: int | None, width: int) -> Sides:
    """`stages` is None where there can be one row only."""
    if isinstance(pair, np.ndarray) and pair.shape == (2,):
        pair = tuple(pair)
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError(f"{name} must be a pair (lower, upper), but is {pair!r:.80}")
    lower = _side(f"{name}: the lower side", pair[0], -np.inf, stages, width)
    upper = _side(f"{name}: the upper side", pair[1], np.inf, stages, width)
    below, above = np.broadcast_arrays(lower, upper)
    for place in np.argwhere((below > above) | (below == np.inf) | (above == -np.inf))[:1]:
        where = f"entry {place[-1]}" + f" of stage {place[0]}" * (len(place) > 1)
        raise ValueError(
            f"{name} is crossed at {where}: no number lies above the lower side, "
            f"{below[*place]:g}, and below the upper one, {above[*place]:g}"
        )
    return lower, upper


def indices(name: str, value: Any, count: int) -> tuple[int, ...]:
    listed = [] if value is None else np.atleast_1d(np.array(value, object)).tolist()
    for index in listed:
        if isinstance(index, bool | np.bool_) or not isinstance(index, numbers.Integral):
            raise TypeError(f"{name} must list indices of x, but holds {index!r:.80}")
        if not 0 <= int(index) < count:
            raise ValueError(f"{name} must list indices from 0 to {count - 1}, but holds {index}")
        if listed.count(index) > 1:
            raise ValueError(f"{name} lists {index} twice")
    return tuple(sorted(map(int, listed)))


def _side(name: str, value: Any, absent: float, stages: int | None, width: int) -> Floats:
    if isinstance(value, list | tuple):
        value = [absent if entry is None else entry for entry in value]
    array = data.real_array(name, absent if value is None else value, may_be_infinite=True)
    array = np.where(np.abs(array) >= NO_BOUND, np.copysign(np.inf, array), array)
    if array.size == 1 or data.is_vector(array, width):
        return np.broadcast_to(array.ravel(), width).copy()
    if stages is None:
        raise ValueError(f"{name} must have {width} entries, but has shape {array.shape}")
    return data.rows(name, array, stages, width)
