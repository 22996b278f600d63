"""Pictures of a result."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from aotd.modelling.trajectory import PhaseTrajectory
from aotd.plots import BOUND, MOST_LABELLED_LINES, plt

CURVE_POINTS = 400
MOST_ROWS = 4


def variables(phases: list[PhaseTrajectory], names: Sequence[str]) -> Any:
    known = list(
        dict.fromkeys(
            column.name for part in phases for column in part.columns if not column.is_internal
        )
    )
    for name in (name for name in names if name not in known):
        raise ValueError(f"the result has no variable {name!r}, but has {', '.join(known)}")
    names = names or known
    across = math.ceil(len(names) / MOST_ROWS)
    down = math.ceil(len(names) / across)
    size = 2.4 + 4 * across, 0.8 + 1.6 * down
    figure = plt.figure(figsize=size, layout="constrained")
    for index, name in enumerate(names):
        axes = figure.add_subplot(down, across, index + 1, sharex=figure.axes[0] if index else None)
        _panel(axes, phases, name)
        if index + across >= len(names):
            axes.set_xlabel("t")
    return figure


def _panel(axes: Any, phases: list[PhaseTrajectory], name: str) -> None:
    lines: dict[str, Any] = {}
    sides = []
    for part in phases:
        fractions = np.union1d(part.mesh, np.linspace(0, 1, CURVE_POINTS))
        times = part.begin + part.duration * fractions
        for column, values in zip(part.columns, part.at(fractions).T, strict=True):
            if column.name == name:
                color = lines[column.label].get_color() if column.label in lines else None
                (lines[column.label],) = axes.plot(times, values, color=color)
                sides += [(side, times[[0, -1]]) for side in (column.lower, column.upper)]
        if part is not phases[0]:
            axes.axvline(part.begin, color="0.8", linewidth=0.8, zorder=0)
    low, high = axes.get_ylim()  # A far bound would flatten the lines.
    for side, span in (each for each in sides if low <= each[0] <= high):
        axes.plot(span, [side, side], color="0.3", **BOUND)
    axes.set_ylabel(_as_text(name))
    if 1 < len(lines) <= MOST_LABELLED_LINES:
        labels = list(map(_as_text, lines))
        axes.legend(
            lines.values(), labels, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False
        )


def _as_text(name: str) -> str:
    return name.replace("$", r"\$")
