"""Checks of what the statement's calls are given. Each error names the user's own words."""

import math
import numbers
import warnings
from typing import Any

import casadi as ca
import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats
from aotd.inputs import bounds, data
from aotd.modelling.statement.records import (
    Entry,
    Kind,
    PhaseStatement,
    Profile,
    Row,
    Signal,
    Statement,
    Value,
    column,
    is_constant,
)
from aotd.status import AS_FLOAT

LONGEST_LABEL = 60
LONGEST_PRINTED = 200  # operations. Printing a deep expression can take long.
SAME_TIME = 1e-12  # of the time at which a phase ends


def expression(role: str, given: Any) -> ca.SX:
    """A dense column, from an expression, numbers, or a list of both."""
    if isinstance(given := data.casadi_value(given), ca.MX):
        raise TypeError(f"{role} must be made of the Ocp's own symbols, which are SX, but is an MX")
    if isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        if isinstance(given, np.ndarray):  # NumPy reads a matrix by rows, and CasADi by columns.
            if sum(length > 1 for length in given.shape) > 1:
                raise ValueError(
                    f"{role} must be a vector, but has shape {given.shape}. Use ca.vec"
                )
            given = given.ravel()
        return column(expression(role, each) for each in given)
    if isinstance(given, float) and math.isnan(given):
        raise ValueError(f"{role} must be finite, but is nan. {AS_FLOAT}")
    if not isinstance(given, ca.SX):
        given = ca.SX(ca.DM(data.finite_array(role, given)))
    if min(given.shape) > 1:
        raise ValueError(f"{role} must be a vector, but has shape {given.shape}")
    return ca.densify(ca.vec(given))


def sized(role: str, given: Any, size: int) -> ca.SX:
    if (found := expression(role, given)).numel() != size:
        raise ValueError(f"{role} must have size {size}, but has size {found.numel()}")
    return found


def require_local(statement: Statement, phase: PhaseStatement, role: str, given: ca.SX) -> None:
    """It may use the phase's own signals and variables, and any constant."""
    for owner in statement.owners(role, given):
        if isinstance(owner, Value):
            raise ValueError(
                f"{role} uses {statement.described(owner)}, a value of the whole trajectory. Use "
                "an unknown in its place, and make the two equal with ocp.constrain"
            )
        if owner.phase != phase.number and not is_constant(owner):
            raise ValueError(
                f"{role} belongs to {phase.label}, but uses {statement.described(owner)}"
            )


def require_global(statement: Statement, role: str, given: ca.SX, phases: float = math.inf) -> None:
    """It may use any constant, and the values of so many first phases."""
    for owner in statement.owners(role, given):
        if isinstance(owner, Entry) and not is_constant(owner):
            raise ValueError(
                f"{role} uses {statement.described(owner)}, which varies in time. Wrap it in "
                "that phase's at_start, at_end, integral or sum_at"
            )
        if isinstance(owner, Value) and owner.phase >= phases:
            raise ValueError(f"{role} uses {statement.described(owner)}, which is not earlier")


def entries(
    kind: Kind,
    phase: PhaseStatement | None,
    name: Any,
    size: Any,
    sides: Any = None,
    guess: Any = None,
) -> list[Entry]:
    """Those of a new variable."""
    validation.instance(f"the name of a new {kind}", name, str, "text")
    if not name:
        raise ValueError(f"the name of a new {kind} must not be empty")
    size = validation.integer(f"the size of {name!r}", size)
    pair = bounds.sides(
        f"the bounds of {name!r}", (None, None) if sides is None else sides, None, size
    )
    profile, made = _profile(f"the guess of {name!r}", guess, size), []
    for index, (lower, upper) in enumerate(np.transpose(pair).tolist()):
        symbol = ca.SX.sym(name if size == 1 else f"{name}[{index}]")
        place, number = index if size > 1 else None, phase.number if phase else None
        made.append(Entry(name, place, kind, number, symbol, lower, upper, profile))
    return made


def require_new(new: list[Entry], statement: Statement, phases: list[PhaseStatement]) -> None:
    """In any phase, "x[0]" may be a name or an entry of x, but not both."""
    name, labels = new[0].name, {entry.label for entry in new}
    for entry in [*statement.unknowns, *(e for phase in statement.phases for e in phase.entries)]:
        is_near = entry.phase is None or statement.phases[entry.phase] in phases
        if (
            is_near
            if entry.name == name
            else entry.label in {name, *labels} or entry.name in labels
        ):
            raise ValueError(f"the name {name!r} is taken by {statement.described(entry)}")


def duration(phase_label: str, number: int, given: Any) -> Entry:
    role, symbol = f"the duration of {phase_label}", ca.SX.sym("duration")
    if isinstance(given := validation.scalar(given), numbers.Real):
        given = (validation.real(role, given),) * 3
    if not isinstance(given, tuple | list | np.ndarray) or len(given) != 3:
        raise TypeError(f"{role} must be a number or (lower, guess, upper), but is {given!r:.80}")
    sides = bounds.sides(role, (0 if given[0] is None else given[0], given[2]), None, 1)
    (lower, upper), guess = (
        np.ravel(sides).tolist(),
        validation.real(f"{role}: its guess", given[1]),
    )
    if not 0 <= lower <= guess <= upper:
        raise ValueError(f"{role} must have 0 ≤ lower ≤ guess ≤ upper, but is {tuple(given)}")
    profile = _profile(role, guess, 1)
    return Entry("duration", None, Kind.DURATION, number, symbol, lower, upper, profile)


def conditions(role: str, given: Any, owners: list[Entry]) -> list[float | ca.SX | None]:
    """A start or an end, entry by entry. A single number stands for all."""
    given = validation.scalar(given)
    parts = list(given) if isinstance(given, list | tuple) else [given]
    found: list[Any] = []
    for part in parts:
        found += [None] if part is None else ca.vertsplit(expression(role, part))
    found = [float(each) if each is not None and each.is_constant() else each for each in found]
    if given is None or isinstance(given, numbers.Real):
        found *= len(owners)
    if len(found) != len(owners):
        raise ValueError(f"{role} must have size {len(owners)}, but has size {len(found)}")
    for entry, each in zip(owners, found, strict=True):
        if isinstance(each, float) and not entry.lower <= each <= entry.upper:
            raise ValueError(
                f"{role} is outside its bounds: {entry.label} is {each:.10g}, but must lie "
                f"between {entry.lower:.10g} and {entry.upper:.10g}"
            )
    return found


def rows(given: ca.SX, lower: Any, upper: Any, name: str | None, others: list[Row]) -> list[Row]:
    """Without a name, a constraint is called by its expression, or else by its number."""
    if name is not None:
        validation.instance("a constraint's name", name, str, "text")
        if any(row.label.endswith(f"the constraint {name!r}") for row in others):
            text = f"two constraints have the name {name!r}. Both hold: neither replaces the other"
            warnings.warn(text, stacklevel=3)
    name = name or printed(given, f"number {len(others) + 1}")
    role, size = f"the constraint {name!r}", given.numel()
    if lower is None and upper is None:
        raise ValueError(f"{role} needs a lower or an upper side")
    if any(each.op() in (ca.OP_LE, ca.OP_LT, ca.OP_EQ) for each in ca.vertsplit(given)):
        raise ValueError(f"{role} is a comparison. Give the expression and its sides separately")
    sides = np.transpose(bounds.sides(role, (lower, upper), None, size)).tolist()
    return [
        Row(f"entry {index} of {role}" if size > 1 else role, given[index], *pair)
        for index, pair in enumerate(sides)
    ]


def printed(given: ca.SX, otherwise: str) -> str:
    text = str(given) if ca.n_nodes(given) <= LONGEST_PRINTED else otherwise
    return text if len(text) <= LONGEST_LABEL else otherwise


def signal(phase: PhaseStatement, name: str, times: Any, values: Any) -> Signal:
    role = f"the data {name!r}"
    if values is None:
        if not hasattr(times, "iloc"):
            raise TypeError(f"{role} needs times and values, or a pandas Series that has both")
        times, values = times.index, times
    columns = tuple(getattr(values, "columns", ()))
    if getattr(getattr(times, "dtype", None), "kind", "") in ("M", "m"):
        raise TypeError(
            f"the times of {role} must be numbers in the model's unit of time, such as "
            "(index - index[0]).total_seconds()"
        )
    times, values = instants(f"the times of {role}", times), data.finite_array(role, values)
    if values.ndim not in (1, 2) or len(values) != len(times) or not values.size:
        raise ValueError(
            f"{role} must have a row for each of its {len(times)} times, but has shape "
            f"{values.shape}"
        )
    for index in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise ValueError(
            f"the times of {role} must be sorted and distinct, but {times[index + 1]:.10g} "
            f"follows {times[index]:.10g}"
        )
    first, last = phase.begins[0], phase.ends[1]
    if times[0] > first + SAME_TIME * abs(times[-1]) or times[-1] < last * (1 - SAME_TIME):
        raise ValueError(
            f"{role} must cover {phase.label}, which can last from t = {first:.10g} to "
            f"{last:.10g}, but covers {times[0]:.10g} to {times[-1]:.10g}"
        )
    return Signal(times, values.reshape(len(times), -1).copy(), columns)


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
    return Signal(new.times, new.values[:, list(map(new.columns.index, old.columns))], old.columns)


def instants(role: str, times: Any) -> Floats:
    array = data.finite_array(role, list(times) if isinstance(times, range) else times)
    if not data.is_vector(array, array.size):
        raise ValueError(f"{role} must be a vector, but has shape {array.shape}")
    return array.flatten()


def _profile(role: str, guess: Any, size: int) -> Profile | None:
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
    constant = row(guess)
    return lambda fractions: np.tile(constant, (len(fractions), 1))
