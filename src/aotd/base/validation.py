"""Checks of users' arguments. Each error names the argument, what was expected and what came."""

import functools
import math
import numbers
import os
from typing import Any, get_args, get_type_hints


def scalar(value: Any) -> Any:
    """The entry of an array that has no axis. Anything else stays as it is."""
    return value[()] if getattr(value, "shape", None) == () and hasattr(value, "base") else value


def is_number(value: Any) -> bool:
    """NumPy's timedelta64 passes for an integer, though its unit may be anything."""
    is_time = getattr(getattr(value, "dtype", None), "kind", "") == "m"
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and not is_time


def integer(name: str, value: Any, least: int = 1) -> int:
    if not is_number(value := scalar(value)) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, but is {value!r:.80}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, but is {value}")
    return int(value)


def real(name: str, value: Any, above: float = 0.0, below: float = math.inf) -> float:
    if not is_number(value := scalar(value)):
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
    kind: Any = type(settings)
    for name, members in _members(kind).items():
        value = getattr(settings, name)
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


@functools.cache
def _members(kind: type) -> dict[str, tuple[Any, ...]]:
    """Of each field's union or literal."""
    return {name: get_args(hint) or (hint,) for name, hint in get_type_hints(kind).items()}
