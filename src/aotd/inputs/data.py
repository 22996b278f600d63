"""Users' numbers, from any container to an array. A bad entry is named by its place."""

from decimal import Decimal
from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.base.validation import is_number


def finite_array(name: str, value: Any) -> Floats:
    return real_array(name, value, may_be_infinite=False)


def real_array(name: str, value: Any, may_be_infinite: bool) -> Floats:
    """From numbers or flags in any container: nested lists, CasADi's DM, or pandas' tables."""
    unwrapped = _unwrapped(name, value)
    try:
        array = np.asarray(unwrapped)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind == "O" and array.ndim:
        for place, entry in np.ndenumerate(array):
            if not (is_number(entry) or isinstance(entry, bool | np.bool_ | Decimal)):
                is_missing = entry is None or type(entry).__name__ == "NAType"
                raise (ValueError if is_missing else TypeError)(
                    f"{name} must be real numbers, but holds {entry!r:.40} {_where(value, place)}"
                )
    elif array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, but is {value!r:.80}")
    array = array.astype(float, copy=False)
    is_good = np.isfinite if not may_be_infinite else lambda entries: ~np.isnan(entries)
    if not is_good(array).all():
        place = tuple(np.argwhere(~is_good(np.atleast_1d(array)))[0].tolist())
        wanted, bad = "numbers" if may_be_infinite else "finite", np.atleast_1d(array)[place]
        raise ValueError(f"{name} must be {wanted}, but holds {bad} {_where(value, place)}")
    return array


def casadi_value(value: Any) -> Any:
    """In its NumPy mode, CasADi answers NumPy's functions with a wrapper around its own types."""
    is_wrapped = type(value).__module__.startswith("casadi") and hasattr(value, "to_casadi")
    return value.to_casadi() if is_wrapped else value


def _unwrapped(name: str, value: Any, is_entry: bool = False) -> Any:
    value = casadi_value(value)
    if np.ma.is_masked(value):
        place = np.argwhere(np.atleast_1d(value.mask))[0].tolist()
        raise ValueError(f"{name} has a masked entry at {place}. Fill in what is missing")
    if isinstance(value, ca.SX | ca.MX):
        raise TypeError(f"{name} must be numbers, but holds a symbolic {type(value).__name__}")
    if isinstance(value, ca.DM):
        return value.full().squeeze() if is_entry else value.full()
    if isinstance(value, list | tuple):
        return [e if type(e) is float else _unwrapped(name, e, is_entry=True) for e in value]
    if hasattr(value, "iloc") and np.asarray(value.iloc[:1]).dtype.kind not in "biuf":
        return value.to_numpy(object)  # Each entry is then judged, and named, on its own.
    return value


def _where(value: Any, place: tuple[int, ...]) -> str:
    if not hasattr(value, "iloc"):
        return f"at {list(place)}"
    column = f"column {value.columns[place[1]]!r}, " if len(place) > 1 else ""
    return f"in {column}row {value.index.tolist()[place[0]]!r}"


def is_vector(array: Floats, size: int) -> bool:
    return array.size == size and array.ndim <= 2 and max(array.shape, default=1) == size


def rows(name: str, array: Floats, count: int, width: int) -> Floats:
    """`array` as a row per stage. Only a single column may come flat."""
    if array.shape == (count, width) or (width == 1 and array.shape == (count,)):
        return array.reshape(count, width)
    hint = "; transpose it" if array.shape == (width, count) else ""
    raise ValueError(
        f"{name} must have shape {(count, width)}, a row per stage, but has {array.shape}{hint}"
    )
