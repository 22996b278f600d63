"""From dates and spans of time to the model's numbers, and back."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.inputs import data

DATES, SPANS = (datetime.date, np.datetime64), (datetime.timedelta, np.timedelta64)


class Clock(NamedTuple):
    """Without an origin or a unit, times can only be numbers. pandas is loaded only for others."""

    origin: Any = None  # the `Timestamp` of t = 0
    unit: Any = None  # the `Timedelta` of t = 1

    @classmethod
    def of(cls, origin: Any, unit: Any) -> "Clock":
        if unit is None:
            if origin is not None:
                raise ValueError('an origin needs a unit of time too, such as unit="h"')
            return cls()
        import pandas as pd

        if origin is not None and (not isinstance(origin, DATES) or pd.isna(origin)):
            raise TypeError(f"origin must be a pandas Timestamp, but is {origin!r:.80}")
        try:
            length = pd.Timedelta(f"1{unit}" if isinstance(unit, str) and unit.isalpha() else unit)
        except ValueError:
            length = pd.NaT
        if not (isinstance(unit, (str, *SPANS)) and length > pd.Timedelta(0)):
            raise ValueError(
                f'unit must be one such as "s", "min", "h" or "D", but is {unit!r:.80}'
            )
        return cls(origin if origin is None else pd.Timestamp(origin), length)

    def numbers(self, role: str, given: Any) -> Any:
        """Dates and spans become numbers, and anything else stays as it is."""
        if not (is_date := _holds(given, "M", DATES)) and not _holds(given, "m", SPANS):
            return given
        if self.unit is None or (is_date and self.origin is None):
            raise TypeError(
                f"{role} must be {'numbers' if np.ndim(given) else 'a number'} "
                "in the model's unit of time, such as (index - index[0])"
                ".total_seconds(). Or give the Ocp an origin and a unit, as in "
                'Ocp(origin=index[0], unit="h")'
            )
        import pandas as pd

        listed = [given] if np.ndim(given) == 0 else given
        if is_date:
            zones = {getattr(each, "tzinfo", None) is None for each in _samples(listed)}
            if zones != {self.origin.tzinfo is None}:
                raise ValueError(
                    f"{role} and the origin mix naive dates with dates in a time zone. Give all "
                    "of them a zone, with tz_localize, or none"
                )
            listed = pd.to_datetime(listed, utc=self.origin.tzinfo is not None) - self.origin
        found = np.asarray(pd.to_timedelta(listed) / self.unit, float)
        return found.item() if np.ndim(given) == 0 else found

    def span(self, role: str, given: Any) -> Any:
        if _holds(given, "M", DATES):
            raise TypeError(f"{role} must be a length of time, but is the date {given}")
        return self.numbers(role, given)

    def instants(self, role: str, times: Any) -> Floats:
        times = self.numbers(role, list(times) if isinstance(times, range) else times)
        if not data.is_vector(array := data.finite_array(role, times), array.size):
            raise ValueError(f"{role} must be a vector, but has shape {array.shape}")
        return array.flatten()

    def pandas_index(self, times: Floats) -> Any:
        """For a pandas table."""
        import pandas as pd

        if self.origin is None:
            return pd.Index(times, name="t")
        microseconds = np.rint(times * (self.unit / pd.Timedelta("1us"))).astype("timedelta64[us]")
        return (self.origin + pd.to_timedelta(microseconds)).rename("t")

    def stored(self) -> list[Any]:
        if self.origin is None:
            return [] if self.unit is None else [self.unit.isoformat()]
        zone = getattr(self.origin.tzinfo, "key", None) or getattr(self.origin.tzinfo, "zone", None)
        return [self.unit.isoformat(), self.origin.isoformat(), zone]

    @classmethod
    def restored(cls, unit: Any = None, origin: Any = None, zone: Any = None) -> "Clock":
        if unit is None:
            return cls()
        import pandas as pd

        date = origin and pd.Timestamp(origin)
        return cls(date.tz_convert(zone) if zone else date, pd.Timedelta(unit))


def _samples(given: Any) -> list[Any]:
    """Its entries, or just one if all are of one kind."""
    is_mixed = isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object)
    return list(given if is_mixed else getattr(given, "iloc", given)[:1])


def _holds(given: Any, kind: str, types: tuple[type, ...]) -> bool:
    own = getattr(getattr(given, "dtype", None), "kind", "")
    if isinstance(given, list | tuple) or (own == "O" and np.ndim(given) == 1):
        return len(given) > 0 and all(isinstance(each, types) for each in given)
    return own == kind or isinstance(given, types)
