"""Checks of users' arguments. Each error names the argument, what was expected and what came."""

import math
import numbers
import os
from typing import Any, get_args, get_type_hints

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats


def finite_array(name: str, value: Any) -> Floats:
    if isinstance(value, ca.SX | ca.MX):
        raise TypeError(f"{name} must be numbers, but is a symbolic {type(value).__name__}")
    try:
        array = np.asarray(value.full() if isinstance(value, ca.DM) else value)
    except Exception as error:  # CasADi raises a bare Exception for a list of symbols.
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be real numbers, but is {value!r:.80}")
    array = array.astype(float, copy=False)
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        position = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        bad = np.atleast_1d(array)[tuple(position)]
        raise ValueError(f"{name} must be finite, but holds {bad} at {position}")
    return array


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


def integer(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, but is {value!r:.80}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, but is {value}")
    return int(value)


def real(name: str, value: Any, above: float = 0.0, below: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, but is {value!r:.80}")
    if not above < float(value) < below:
        limit = "finite" if below == math.inf else f"below {below:g}"
        raise ValueError(f"{name} must be above {above:g} and {limit}, but is {value}")
    return float(value)


def instance(name: str, value: Any, kind: type, description: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be {description}, but is of type {type(value).__name__}")


def coerce_fields(settings: Any, **bounds: Any) -> None:
    """Check a frozen dataclass against its annotations. Numbers are positive, unless bounded."""
    for name, kind in get_type_hints(type(settings)).items():
        value, members = getattr(settings, name), get_args(kind) or (kind,)
        if value is None and type(None) in members:
            continue
        if float in members:
            value = real(name, value, *bounds.get(name, ()))
        elif int in members:
            value = integer(name, value, *bounds.get(name, ()))
        elif bool in members:
            instance(name, value, bool, "True or False")
        elif str in members:
            if not isinstance(value, str | os.PathLike):
                raise TypeError(f"{name} must be a path, but is {value!r}")
        elif value not in members:
            raise ValueError(f"{name} must be one of {members}, but is {value!r}")
        object.__setattr__(settings, name, value)
