"""Checks of what a user gives by time: data, readings, the times of a hold, and guesses."""

import numbers
from typing import Any

import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats
from aotd.inputs import data
from aotd.modelling.statement.clock import Clock
from aotd.modelling.statement.records import PhaseStatement, Profile, Signal

SAME_TIME = 1e-12  # of the times at a phase's ends
MOST_HOLDS = 10**8


def signal(clock: Clock, phase: PhaseStatement, name: str, given: Any, hold: Any) -> Signal:
    """`given` are its times and values."""
    role = f"the data {name!r}"
    if hold not in (True, False):
        raise TypeError(f"hold must be True or False for {role}, but is {hold!r:.80}")
    times, table = _by_time(clock, role, *given)
    values = _rows(role, data.finite_array(role, table), len(times))
    for index in np.flatnonzero(np.diff(times) <= 0 if hold else np.diff(times) < 0)[:1]:
        raise ValueError(
            f"the times of {role} must be sorted{' and distinct' * hold}, but "
            f"{times[index + 1]:.10g} follows {times[index]:.10g}"
        )
    if hold:
        if len(times) < 2:
            raise ValueError(f"{role} needs two samples to tell how long the last one holds")
        times = np.append(times, 2 * times[-1] - times[-2]).repeat(2)[1:-1]
        values = values.repeat(2, axis=0)
    if not np.diff(times).all():
        require_fixed_times(phase, f"a step in {role}")
    return Signal(times, values.copy(), tuple(getattr(table, "columns", ())), bool(hold))


def require_cover(phase: PhaseStatement, name: str, given: Signal, times: Floats | None) -> None:
    """Of these times, or else of the whole phase."""
    first, last = (phase.begins[0], phase.ends[1]) if times is None else (times.min(), times.max())
    slack = SAME_TIME * np.abs(given.times[[0, -1]]).max()
    if given.times[0] > first + slack or given.times[-1] < last - slack:
        what = f"{phase.label}, which can last" if times is None else "the times of its sum,"
        raise ValueError(
            f"the data {name!r} must cover {what} from t = {first:.10g} to {last:.10g}, but "
            f"covers {given.times[0]:.10g} to {given.times[-1]:.10g}"
        )


def reordered(name: str, new: Signal, old: Signal) -> Signal:
    """With its columns in the old one's order, if both have names for them."""
    if (found := new.values.shape[1]) != (size := old.values.shape[1]):
        raise ValueError(f"the data {name!r} must have size {size}, but has size {found}")
    if size == 1 or not (new.columns and old.columns) or new.columns == old.columns:
        return new._replace(columns=old.columns or new.columns)
    if set(new.columns) != set(old.columns) or len(set(old.columns)) < size:
        raise ValueError(
            f"the data {name!r} must have the columns {list(old.columns)}, but has "
            f"{list(new.columns)}. To match them by place, pass times and an array"
        )
    order = list(map(new.columns.index, old.columns))
    return new._replace(values=new.values[:, order], columns=old.columns)


def readings(clock: Clock, given: Any, sigma: Any, size: int) -> tuple[Floats, Floats, Floats]:
    """From times and values: the times, a row for each, and its sigmas. What is missing is NaN."""
    times, table = _by_time(clock, role := "the readings of misfit", *given)
    values = _rows(role, _with_gaps(role, table), len(times))
    if values.shape[1] != size:
        raise ValueError(f"{role} must have {size} columns, but have shape {values.shape}")
    sigmas = _with_gaps("sigma", sigma)
    if sigmas.shape == (len(times),) and size == 1:
        sigmas = sigmas[:, None]
    if sigmas.shape not in ((), (1,), (size,), values.shape):
        raise ValueError(
            f"sigma must be one number, one for each of the {size} columns, or one for each "
            f"reading, but has shape {sigmas.shape}"
        )
    if not ((sigmas := np.broadcast_to(sigmas, values.shape)) > 0)[~np.isnan(values)].all():
        raise ValueError("sigma must be positive for every reading")
    return times, values, sigmas


def holds(clock: Clock, phase: PhaseStatement, name: str, hold: Any) -> Floats:
    """The fractions of the phase at which a control may jump."""
    require_fixed_times(phase, role := f"the hold of {name!r}")
    if np.ndim(hold) == 0 and not isinstance(hold, range):
        period = validation.real(role, clock.span(role, hold)) / phase.duration.lower
        if period * MOST_HOLDS < 1:
            raise ValueError(f"{role} is too short: it makes {1 / period:.3g} intervals")
        return np.arange(1, 1 / period) * period
    times = within(phase, f"the times in {role}", clock.instants(role, hold))
    return np.unique((times - phase.begins[0]) / phase.duration.lower)


def within(phase: PhaseStatement, role: str, times: Floats) -> Floats:
    first, last = phase.begins[0], phase.ends[0]
    slack = SAME_TIME * max(abs(first), abs(last))
    for time in times[np.abs(times - np.clip(times, first, last)) > slack][:1]:
        raise ValueError(
            f"{role} must lie in {phase.label}, from t = {first:.10g} to {last:.10g}, but one is "
            f"{time:.10g}"
        )
    return times


def require_fixed_times(phase: PhaseStatement, what: str) -> None:
    if not phase.has_fixed_times:
        raise ValueError(f"{what} needs a fixed duration, in {phase.label} and in all before it")


def profile(
    clock: Clock, phase: PhaseStatement | None, role: str, guess: Any, size: int
) -> Profile | None:
    def row(value: Any) -> Floats:
        array = data.finite_array(role, value)
        if array.size != 1 and not data.is_vector(array, size):
            raise ValueError(f"{role} must have size {size}, but has shape {array.shape}")
        return np.broadcast_to(array.flatten(), size)

    if guess is None:
        return None
    if callable(guess):
        row(guess(0.0))
        return lambda fractions: np.array([row(guess(each)) for each in fractions.tolist()])
    table = _with_gaps(role, guess) if phase and not isinstance(guess, numbers.Real) else np.ones(1)
    if not (phase and table.size > size and table.ndim < 3 and table.size == len(table) * size):
        constant = row(guess)
        return lambda fractions: np.tile(constant, (len(fractions), 1))
    places = np.linspace(0, 1, len(table))
    if hasattr(guess, "iloc"):
        times = clock.instants(f"the times of {role}", guess.index)
        places = (times - phase.guessed_begin) / phase.duration.guessed(places[:1])[0]
    order, table = np.argsort(places, kind="stable"), table.reshape(len(places), size)
    columns = [(places[order][~np.isnan(each)], each[~np.isnan(each)]) for each in table[order].T]
    if not all(len(own) for own, _ in columns):
        raise ValueError(f"{role} has a column with no number in it")
    return lambda fractions: np.column_stack([np.interp(fractions, *each) for each in columns])


def _by_time(clock: Clock, role: str, times: Any, values: Any) -> tuple[Floats, Any]:
    if values is None:
        if not hasattr(times, "iloc"):
            raise TypeError(f"{role} needs times and values, or a pandas Series that has both")
        times, values = times.index, times
    return clock.instants(f"the times of {role}", times), values


def _rows(role: str, values: Floats, count: int) -> Floats:
    if values.ndim not in (1, 2) or len(values) != count or not values.size:
        raise ValueError(
            f"{role} must have a row for each of its {count} times, but has shape {values.shape}"
        )
    return values.reshape(count, -1)


def _with_gaps(role: str, given: Any) -> Floats:
    """Numbers, with NaN for each that is missing, masked or None."""
    if hasattr(given, "iloc"):
        return np.where(
            given.isna(), np.nan, data.finite_array(role, given.where(given.notna(), 0))
        )
    if np.ma.isMaskedArray(given):
        given = np.ma.filled(given.astype(float), np.nan)
    if not isinstance(given, list | tuple | np.ndarray):
        return data.finite_array(role, given)
    gaps = []

    def filled(part: Any) -> Any:
        if isinstance(part, list | tuple) or (isinstance(part, np.ndarray) and part.ndim):
            return list(map(filled, part))
        gaps.append(part is None or (isinstance(part, numbers.Real) and np.isnan(float(part))))
        return 0.0 if gaps[-1] else part

    array = data.finite_array(role, filled(given))
    return np.where(np.reshape(gaps, array.shape), np.nan, array) if any(gaps) else array
