"""Checks of what the statement's calls are given. Each error names the user's own words."""

import math
import numbers
from typing import Any

import casadi as ca
import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats
from aotd.inputs import bounds, data
from aotd.modelling.statement import signals
from aotd.modelling.statement.clock import Clock
from aotd.modelling.statement.records import (
    Entry,
    Kind,
    PhaseStatement,
    Statement,
    Value,
    column,
    is_constant,
)
from aotd.status import AS_FLOAT

LONGEST_LABEL = 60
LONGEST_PRINTED = 200  # operations. Printing a deep expression can take long.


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


def numbers_of(role: str, given: Any) -> Floats:
    if not (array := data.finite_array(role, given)).size or not data.is_vector(array, array.size):
        raise ValueError(f"{role} must be a number or a vector, but has shape {array.shape}")
    return array.flatten()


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
    statement: Statement,
    kind: Kind,
    phase: PhaseStatement | None,
    name: Any,
    size: Any,
    guess: Any = None,
) -> list[Entry]:
    """Those of a new variable, still without bounds."""
    validation.instance(f"the name of a new {kind}", name, str, "text")
    if not name:
        raise ValueError(f"the name of a new {kind} must not be empty")
    size = validation.integer(f"the size of {name!r}", size)
    profile = signals.profile(statement.clock, phase, f"the guess of {name!r}", guess, size)
    made, number = [], phase.number if phase else None
    for index in range(size):
        symbol = ca.SX.sym(name if size == 1 else f"{name}[{index}]")
        made.append(Entry(name, index if size > 1 else None, kind, number, symbol, guess=profile))
    require_new(made, statement, [phase] if phase else statement.phases)
    return made


def own_entries(
    statement: Statement, own: list[Entry], symbol: Any, call: str, what: str
) -> list[Entry]:
    """Of a call's first argument, which must be among these."""
    given, found = expression(role := f"the first argument of {call}", symbol), []
    if not (given.numel() and given.is_valid_input()):
        raise TypeError(
            f"{role} must be a symbol of {what.partition(' of ')[2]}, but is {given!s:.80}"
        )
    for owner in (o for each in ca.vertsplit(given) for o in statement.owners(role, each)):
        if not (isinstance(owner, Entry) and owner in own):
            raise ValueError(
                f"{call} takes one of the {what}, but is given {statement.described(owner)}"
            )
        found.append(owner)
    return found


def require_new(new: list[Entry], statement: Statement, phases: list[PhaseStatement]) -> None:
    """In any phase, "x[0]" may be a name or an entry of x, but not both."""
    name, labels = new[0].name, {entry.label for entry in new}
    for entry in [
        *statement.unknowns,
        *statement.parameters,
        *(e for phase in statement.phases for e in phase.entries),
    ]:
        is_near = entry.phase is None or statement.phases[entry.phase] in phases
        if (
            is_near
            if entry.name == name
            else entry.label in {name, *labels} or entry.name in labels
        ):
            raise ValueError(f"the name {name!r} is taken by {statement.described(entry)}")


def duration(clock: Clock, phase_label: str, number: int, given: Any) -> Entry:
    role, symbol = f"the duration of {phase_label}", ca.SX.sym("duration")
    if isinstance(given, tuple | list):
        given = tuple(clock.span(role, each) for each in given)
    if isinstance(given := validation.scalar(clock.span(role, given)), numbers.Real):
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
    profile = signals.profile(clock, None, role, guess, 1)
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
        require_inside(role, entry, each)
    return found


def require_inside(role: str, entry: Entry, condition: Any) -> None:
    if isinstance(condition, float) and not entry.lower <= condition <= entry.upper:
        raise ValueError(
            f"{role} is outside its bounds: {entry.label} is {condition:.10g}, but must lie "
            f"between {entry.lower:.10g} and {entry.upper:.10g}"
        )


def printed(given: ca.SX, otherwise: str) -> str:
    text = str(given) if ca.n_nodes(given) <= LONGEST_PRINTED else otherwise
    return text if len(text) <= LONGEST_LABEL else otherwise
