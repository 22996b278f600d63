"""Figures 2 and 3: the KKT residual per iteration."""

import itertools
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aotd_paper.figures.common import (
    COLOURS,
    KKT_LABEL,
    band,
    colours,
    dashes,
    mark_tolerance,
    panels,
    plain,
    tag,
)
from aotd_paper.records.cells import Cell, cells_of, select, values
from aotd_paper.records.store import read_bundles

MOST_ITERATIONS = 8  # Longer traces run off the panel, unless they converge.
LOWEST_RESIDUAL = 1e-10
SPREAD = 0.45  # of an iteration, over which the curves of a panel are set apart
CROSS: dict[str, Any] = {"marker": "x", "markersize": 5, "markeredgewidth": 1.2}
STAR: dict[bool, dict[str, Any]] = {  # by whether every seed converged
    True: {"marker": "*", "markersize": 6, "ls": ""},
    False: {"marker": "*", "markersize": 8, "ls": "", "mfc": "none", "mew": 0.6},
}
MOST_CHOICES = 6  # of a sweep that the legend names


def make(bundle: str) -> Figure:
    cells = cells_of(read_bundles(bundle))
    horizons, windows = values(cells, "N"), values(cells, "M") or [None]
    cells = [cell for cell in cells if cell.is_applicable] or cells
    columns = len(windows) if len(horizons) > 1 or len(windows) < 4 else 2
    places, colour = list(itertools.product(horizons, windows)), colours(cells)
    rows, choices = -(-len(places) // columns), _choices(cells)
    figure, grid = panels(rows, columns, 0.9 + 2.1 * rows, sharex=True, sharey=True)
    for axes in grid.flat[len(places) :]:
        axes.set_visible(False)
    for index, (axes, (horizon, M)) in enumerate(zip(grid.flat, places, strict=False)):
        _curves(axes, select(cells, N=horizon, M=M) if M else [], choices)
        for cell in select(cells, N=horizon, M=None):
            _point(axes, cell, colour[cell.run.method])
        mark_tolerance(axes, cells)
        title = f"$N$ = {horizon:,}" + f", $M$ = {M}" * bool(M)
        axes.set(title=title, ylabel="" if index % columns else KKT_LABEL)
        axes.set_xlabel("iteration" if index >= len(places) - columns else "")

    records = [record for cell in cells for record in cell.records]
    steps = [(r.inner if r.run.method == "ipopt" else r.outer) or 0 for r in records]
    converged = [count for count, record in zip(steps, records, strict=True) if record.converged]
    axes.set_xlim(-0.5, max([min(max(steps), MOST_ITERATIONS), *converged, 1]) + 0.5)
    floor = min(LOWEST_RESIDUAL, *(cell.run.tolerance / 10 for cell in cells))
    axes.set_ylim(bottom=max(axes.get_ylim()[0], floor / 2))
    handles = _legend(cells, colour, choices)
    columns = 5 if len(values(cells, "method")) <= 8 else 4  # The further methods have long names.
    columns = 3 if choices or any(cell.run.plugin for cell in cells) else columns
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, handlelength=4.2)
    return figure


def _choices(cells: list[Cell]) -> dict[str, str]:
    """A marker for each combination of swept values, if they are few."""
    found = dict.fromkeys(cell.run.choice for cell in cells if cell.run.M and cell.run.swept)
    return dict(zip(found, "sD^vP<", strict=False)) if len(found) <= MOST_CHOICES else {}


def _legend(cells: list[Cell], colour: dict[str, str], choices: dict[str, str]) -> list[Line2D]:
    styles: dict[str, dict[str, Any]] = {}
    for cell in sorted(cells, key=lambda cell: bool(cell.run.M)):
        run, label = cell.run, plain(cell.run.kind.label)
        if run.M:
            style = {"marker": "o" if run.method.startswith("aotd") else ""}
        else:
            style, label = STAR[cell.converged], label + ", failed seed" * (not cell.converged)
            label += " (iterations not reported)" * (not cell.reports("outer"))
        styles[label] = style | {"color": colour[run.method]}
    styles |= {f"$b={b}$": {"color": "0.2", "ls": dashes(b)} for b in values(cells, "overlap")}
    for choice, marker in choices.items():
        styles[plain(choice)] = {"color": "0.2", "ls": "", "marker": marker}
    if not all(cell.converged for cell in cells if cell.run.M):
        styles["a seed failed"] = {"color": "0.2", "ls": "", **CROSS}
    return [Line2D([], [], label=label, **style) for label, style in styles.items()]


def _curves(axes: Axes, cells: list[Cell], choices: dict[str, str]) -> None:
    for place, cell in enumerate(cells):
        style: dict[str, Any] = {"color": COLOURS[cell.run.method], "ls": dashes(cell.run.overlap)}
        if cell.run.method.startswith("aotd"):
            style |= {"marker": "o", "zorder": 3}
        if cell.run.choice in choices:
            style["marker"] = choices[cell.run.choice]
        if cell.run.method == "fotd-lu":  # Wider, to show beneath its twin where both are flat.
            style["linewidth"] = 2
        shift = SPREAD * ((place + 0.5) / len(cells) - 0.5)
        if line := band(axes, cell, "kkt_residual", first=shift, **style):
            tag(line, cell.records, "kkt_residual", is_crossed=not cell.converged)
            if not cell.converged:
                last = min(len(line.get_xdata()) - 1, MOST_ITERATIONS)
                end = line.get_xdata()[last], line.get_ydata()[last]
                axes.plot(*end, color=style["color"], **CROSS)


def _point(axes: Axes, cell: Cell, colour: str) -> None:
    """A mean could lie within the tolerance though a seed does not, so that seed is drawn."""
    shown = cell if cell.converged else Cell([max(cell.records, key=lambda record: record.kkt)])
    residual = max(shown.mean("kkt"), min(LOWEST_RESIDUAL, cell.run.tolerance / 10))
    steps = "outer" if cell.run.plugin else "inner"
    at = shown.mean(steps) if shown.reports(steps) else 0
    (point,) = axes.plot(at, residual, color=colour, **STAR[cell.converged])
    tag(point, shown.records, "kkt", is_crossed=not cell.converged)
