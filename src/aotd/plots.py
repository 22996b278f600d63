"""Pictures of a solution."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aotd.base.arrays import Floats
from aotd.history import Iteration

try:
    import matplotlib.pyplot as plt
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plots need Matplotlib: install aotd's `plots` extra") from error

MOST_LABELLED_LINES = 8
BOUND: dict[str, Any] = {"linestyle": "--", "linewidth": 0.8}
BUCKETS = 1000  # A longer series is drawn as the range that it covers in each, about its mean.


def trajectory(
    x: Floats, u: Floats, bounds: dict[str, Any], names: tuple[Sequence[str], Sequence[str]]
) -> Figure:
    for kind, values, given in zip(("states", "controls"), (x, u), names, strict=True):
        if isinstance(given, str) or len(given) not in (0, values.shape[1]):
            raise ValueError(f"{kind} must list {values.shape[1]} names, but is {given!r:.80}")
    figure, panels = plt.subplots(2, 1, sharex=True, layout="constrained")
    for axes, values, letter, given in zip(panels, (x, u), "xu", names, strict=True):
        lines, labels = [], [name.replace("$", r"\$") for name in given]
        labels = labels or [f"{letter}[{index}]" for index in range(values.shape[1])]
        for column in values.T:
            lines.append(_draw(axes, column, marker="." if len(x) < 20 else ""))
        if _draw_bounds(axes, values, bounds.get(letter, ()), lines):
            lines, labels = [*lines, Line2D([], [], color="0.3", **BOUND)], [*labels, "bounds"]
        shown = slice(0 if values.shape[1] <= MOST_LABELLED_LINES else values.shape[1], None)
        if lines[shown]:
            axes.legend(
                lines[shown],
                labels[shown],
                loc="center left",
                bbox_to_anchor=(1, 0.5),
                frameon=False,
            )
        axes.set_ylabel("state" if letter == "x" else "control")
    panels[-1].set_xlabel("stage")
    panels[-1].xaxis.set_major_locator(MaxNLocator(5, integer=True))
    panels[-1].xaxis.set_major_formatter("{x:,.0f}")
    return figure


def _draw(axes: Axes, series: Floats, **style: Any) -> Line2D:
    if len(series) <= 4 * BUCKETS:
        return axes.plot(series, **style)[0]
    starts = np.linspace(0, len(series), BUCKETS, endpoint=False).astype(int)
    means = np.add.reduceat(series, starts) / np.diff(starts, append=len(series))
    style.setdefault("linewidth", 1)
    (line,) = axes.plot(starts, means, **style)
    extremes = np.minimum.reduceat(series, starts), np.maximum.reduceat(series, starts)
    axes.fill_between(starts, *extremes, color=line.get_color(), alpha=0.25, linewidth=0)
    return line


def _draw_bounds(axes: Axes, values: Floats, sides: Any, lines: list[Line2D]) -> bool:
    """Those that are near enough not to flatten the lines. False if there are none."""
    reach, is_drawn = 2 * np.ptp(values) + np.abs(values).max(), False
    for side in sides:
        for series, line in zip(np.broadcast_to(side, values.shape).T, lines, strict=True):
            if (is_near := np.abs(series - values.mean()) <= reach).any():
                marker = "_" if is_near.mean() < 0.5 else ""  # A waypoint would make no line.
                _draw(
                    axes,
                    np.where(is_near, series, np.nan),
                    color=line.get_color(),
                    marker=marker,
                    **BOUND,
                )
                is_drawn = True
    return is_drawn


def convergence(history: Sequence[Iteration]) -> Figure:
    figure, axes = plt.subplots(layout="constrained")
    axes.semilogy([entry.kkt_residual for entry in history], marker="o")
    axes.set(xlabel="iteration", ylabel="KKT residual")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
