"""Constraints, and the sides and bounds that are expressions."""

import warnings
from typing import Any

import casadi as ca
import numpy as np

from aotd.base import validation
from aotd.inputs import bounds, data
from aotd.modelling.statement import arguments
from aotd.modelling.statement.records import Entry, Formula, Row, Statement, column

ABSENT = -np.inf, np.inf


def split(role: str, pair: Any, size: int) -> list[list[Any]]:
    """For each entry its lower and its upper side, each a number or an expression."""
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and _has_symbols(pair)):
        return np.transpose(bounds.sides(role, pair, None, size)).tolist()
    sides = [_entries(role, side, size) for side in pair]
    numbers = [[None if isinstance(each, ca.SX) else each for each in side] for side in sides]
    checked = np.transpose(bounds.sides(role, numbers, None, size)).tolist()
    return [
        [given if isinstance(given, ca.SX) else number for given, number in zip(*both, strict=True)]
        for both in zip(zip(*sides, strict=True), checked, strict=True)
    ]


def expressions(pairs: list[list[Any]]) -> ca.SX:
    return column(side for pair in pairs for side in pair if isinstance(side, ca.SX))


def constraint(
    given: ca.SX, lower: Any, upper: Any, name: str | None, others: list[Row]
) -> list[Row]:
    """A row for each entry, whose sides may still be expressions.

    Without a name, a constraint is called by its expression, or else by its number.
    """
    if name is not None:
        validation.instance("a constraint's name", name, str, "text")
        if any(row.label.endswith(f"the constraint {name!r}") for row in others):
            text = f"two constraints have the name {name!r}. Both hold: neither replaces the other"
            warnings.warn(text, stacklevel=3)
    role = f"the constraint {name or arguments.printed(given, f'number {len(others) + 1}')!r}"
    if lower is None and upper is None:
        raise ValueError(f"{role} needs a lower or an upper side")
    if any(each.op() in (ca.OP_LE, ca.OP_LT, ca.OP_EQ) for each in ca.vertsplit(given)):
        raise ValueError(f"{role} is a comparison. Give the expression and its sides separately")
    pairs = split(role, (lower, upper), size := given.numel())
    return [
        Row(f"entry {index} of {role}" if size > 1 else role, given[index], low, high, name, index)
        for index, (low, high) in enumerate(pairs)
    ]


def of_bounds(statement: Statement, entries: list[Entry], pairs: list[list[Any]]) -> list[Row]:
    """Numbers and parameters become the entries' own bounds. Other sides make these rows."""
    rows = []
    for entry, pair in zip(entries, pairs, strict=True):
        for index, (field, side) in enumerate(zip(("lower", "upper"), pair, strict=True)):
            if isinstance(side, ca.SX) and not statement.is_known(side):
                continue
            if isinstance(side, ca.SX):
                statement.formulas.append(Formula(entry, field, side))
            setattr(entry, field, statement.number(side))
            pair[index] = ABSENT[index]
        if expressions([pair]).numel():
            label = f"the bounds of {entry.label!r}"
            rows.append(Row(label, entry.symbol, pair[0], pair[1], entry.name, entry.index or 0))
    return plain(rows)


def plain(rows: list[Row]) -> list[Row]:
    """With numbers for sides. One that is an expression is subtracted, in a row of its own."""
    found = []
    for row in rows:
        lower, upper = (isinstance(side, ca.SX) for side in row.sides)
        if not (lower or upper):
            found.append(row)
        elif lower and upper and ca.is_equal(*row.sides, 8):
            found.append(row._replace(expression=row.expression - row.lower, lower=0.0, upper=0.0))
        else:
            for side, (low, high) in zip(row.sides, ((0.0, np.inf), (-np.inf, 0.0)), strict=True):
                if isinstance(side, ca.SX) or np.isfinite(side):
                    found.append(
                        row._replace(expression=row.expression - side, lower=low, upper=high)
                    )
    return found


def _has_symbols(given: Any) -> bool:
    if isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object):
        return any(map(_has_symbols, np.ravel(given) if isinstance(given, np.ndarray) else given))
    return isinstance(data.casadi_value(given), ca.SX)


def _entries(role: str, side: Any, size: int) -> list[Any]:
    found: list[Any] = []
    for part in side if isinstance(side, list | tuple) else [side]:
        if _has_symbols(part):
            parts = ca.vertsplit(arguments.expression(role, part))
            found += [float(each) if each.is_constant() else each for each in parts]
        else:
            found += [None] if part is None else data.real_array(role, part, True).ravel().tolist()
    if len(found) not in (1, size):
        raise ValueError(f"{role} must have {size} entries on each side, but has {len(found)}")
    return found * (size // len(found))
