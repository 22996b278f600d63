"""Multipliers and costates, under the user's names."""

from typing import Any

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.result.evaluation import Evaluation, Formula
from aotd.modelling.statement import arguments
from aotd.modelling.statement.records import Entry
from aotd.modelling.trajectory import PhaseTrajectory, Price, Trajectory, is_jump

Entries = list[list[Price]]  # for each entry of what was asked for
SIDED = "bounds", "row", "event"


def named(evaluation: Evaluation, name: Any, kinds: tuple[str, ...]) -> tuple[Entries, int | None]:
    """With the phase that a symbol is of. A name stands for all phases that have it."""
    own, what = [p for p in evaluation.trajectory.prices if p.kind in kinds], "state"
    if not evaluation.trajectory.prices:
        raise ValueError("this result has no named multipliers. Solve again, with it as the guess")
    keys, phase = [], None
    if isinstance(name, str):
        keys = sorted({p[:2] for p in own if name in (p.name, f"{p.name}[{p.entry}]")})
    elif evaluation.statement is None:
        raise ValueError("a stored result knows its variables by name alone. Ask for a name")
    elif (given := arguments.expression("the name", name)).is_valid_input():
        owners = list(evaluation.statement.owners("the name", given))
        if all(isinstance(each, Entry) for each in owners):
            entries: list[Any] = owners
            keys, phase = [(each.name, each.index or 0) for each in entries], entries[0].phase
    found = [[p for p in own if p[:2] == key] for key in keys]
    if not (found and all(found)):
        what = "constraint or variable" if kinds == SIDED else what
        known = ", ".join(dict.fromkeys(p.name for p in own))
        raise ValueError(f"the result has no {what} {str(name)!r}, but has {known}")
    return found, phase


def totals(trajectory: Trajectory, entries: Entries, phase: int | None) -> Floats:
    def total(price: Price) -> float:
        if price.kind == "event":
            return float(trajectory.event_multipliers[price.columns[0]])
        parts = trajectory.phases if price.phase is None else [trajectory.phases[price.phase]]
        return sum(float(_by_node(price, part).sum()) for part in parts)

    return np.array([sum(total(p) for p in own if phase in (None, p.phase)) for own in entries])


def sampled(evaluation: Evaluation, entries: Entries, phase: int | None, times: Any) -> Floats:
    parts, numbers = evaluation.trajectory.phases, {p.phase for own in entries for p in own}
    if None in numbers:
        raise ValueError(f"{entries[0][0].name!r} does not vary in time, so ask without times")

    def at(number: int, fractions: Floats) -> Floats:
        part, rows = parts[number], np.zeros((len(fractions), len(entries)))
        stages, shares = part.located(fractions)
        for target, own in zip(rows.T, entries, strict=True):
            for price in (price for price in own if price.phase == number):
                values = _at_nodes(price, part)
                target += (1 - shares) * values[stages] + shares * values[stages + 1]
        return rows

    able = sorted(number for number in numbers if number is not None)
    return evaluation.along(Formula(at, set(), able if phase is None else [phase]), able, times)


def _by_node(price: Price, part: PhaseTrajectory) -> Floats:
    """Each inner point of a stage gives half to each of its nodes."""
    found = part.multipliers[:, price.columns[0]].copy()
    found[list(price.pinned)] = 0
    for column in price.columns[1:]:
        found += np.convolve(part.multipliers[:-1, column], [0.5, 0.5])
    return found


def _at_nodes(price: Price, part: PhaseTrajectory) -> Floats:
    """A costate, or else a multiplier per unit of time."""
    if price.kind == "costate":
        return -part.multipliers[:, price.columns[0]]
    y, widths = _by_node(price, part), np.convolve(np.diff(part.times), [0.5, 0.5])
    if not price.is_stepwise:
        return y / widths
    intervals = np.append(0, np.cumsum(is_jump(part.mesh)))  # Their nodes share it arbitrarily.
    return (np.bincount(intervals, y) / np.bincount(intervals, widths))[intervals]
