"""Figures 2 and 3: the KKT residual per iteration."""

import itertools
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aotd_paper.figures.common import COLOURS, KKT_LABEL, band, dashes, mark_tolerance, panels, tag
from aotd_paper.records.cells import Cell, cells_of, select, values
from aotd_paper.records.methods import METHODS
from aotd_paper.records.store import read_bundles

MOST_ITERATIONS = 8  # Longer traces run off the panel, unless they converge.
LOWEST_RESIDUAL = 1e-10
SPREAD = 0.45  # of an iteration, over which the curves of a panel are set apart
CROSS: dict[str, Any] = {"marker": "x", "markersize": 5, "markeredgewidth": 1.2}
IPOPT: dict[bool, dict[str, Any]] = {  # by whether every seed converged
    True: {"marker": "*", "markersize": 6, "label": "IPOPT"},
    False: {
        "marker": "*",
        "markersize": 8,
        "mfc": "none",
        "mew": 0.6,
        "label": "IPOPT, failed seed",
    },
}


def make(bundle: str) -> Figure:
    cells = cells_of(read_bundles(bundle))
    horizons, windows = values(cells, "N"), values(cells, "M") or [1]
    cells = [cell for cell in cells if cell.is_applicable] or cells
    columns = len(windows) if len(horizons) > 1 or len(windows) < 4 else 2
    places = list(itertools.product(horizons, windows))
    rows = -(-len(places) // columns)
    figure, grid = panels(rows, columns, 0.9 + 2.1 * rows, sharex=True, sharey=True)
    for axes in grid.flat[len(places) :]:
        axes.set_visible(False)
    for index, (axes, (horizon, M)) in enumerate(zip(grid.flat, places, strict=False)):
        _curves(axes, select(cells, N=horizon, M=M))
        for cell in select(cells, N=horizon, method="ipopt"):
            _point(axes, cell)
        mark_tolerance(axes)
        axes.set(title=f"$N$ = {horizon:,}, $M$ = {M}", ylabel="" if index % columns else KKT_LABEL)
        axes.set_xlabel("iteration" if index >= len(places) - columns else "")

    records = [record for cell in cells for record in cell.records]
    steps = [r.inner if r.run.method == "ipopt" else r.outer for r in records]
    converged = [count for count, record in zip(steps, records, strict=True) if record.converged]
    axes.set_xlim(-0.5, max([min(max(steps), MOST_ITERATIONS), *converged]) + 0.5)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], LOWEST_RESIDUAL / 2))

    handles = [
        Line2D([], [], color=COLOURS["ipopt"], ls="", **IPOPT[converged])
        for converged in dict.fromkeys(cell.converged for cell in select(cells, method="ipopt"))
    ]
    for method in dict.fromkeys(cell.run.method for cell in cells if cell.run.M):
        marker = "o" if method.startswith("aotd") else ""
        handles.append(
            Line2D([], [], c=COLOURS[method], label=METHODS[method].label, marker=marker)
        )
    handles += [
        Line2D([], [], color="0.2", ls=dashes(b), label=f"$b={b}$")
        for b in values(cells, "overlap")
    ]
    if not all(cell.converged for cell in cells if cell.run.M):
        handles.append(Line2D([], [], color="0.2", ls="", label="a seed failed", **CROSS))
    columns = 5 if len(values(cells, "method")) <= 8 else 4  # The further methods have long names.
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, handlelength=4.2)
    return figure


def _curves(axes: Axes, cells: list[Cell]) -> None:
    for place, cell in enumerate(cells):
        style: dict[str, Any] = {"color": COLOURS[cell.run.method], "ls": dashes(cell.run.overlap)}
        if cell.run.method.startswith("aotd"):
            style |= {"marker": "o", "zorder": 3}
        if cell.run.method == "fotd-lu":  # Wider, to show beneath its twin where both are flat.
            style["linewidth"] = 2
        shift = SPREAD * ((place + 0.5) / len(cells) - 0.5)
        if line := band(axes, cell, "kkt_residual", first=shift, **style):
            tag(line, cell.records, "kkt_residual", is_crossed=not cell.converged)
            if not cell.converged:
                last = min(len(line.get_xdata()) - 1, MOST_ITERATIONS)
                end = line.get_xdata()[last], line.get_ydata()[last]
                axes.plot(*end, color=style["color"], **CROSS)


def _point(axes: Axes, cell: Cell) -> None:
    """A mean could lie within the tolerance though a seed does not, so that seed is drawn."""
    shown = cell if cell.converged else Cell([max(cell.records, key=lambda record: record.kkt)])
    residual = max(shown.mean("kkt"), LOWEST_RESIDUAL)
    (point,) = axes.plot(
        shown.mean("inner"), residual, color=COLOURS["ipopt"], **IPOPT[cell.converged]
    )
    tag(point, shown.records, "kkt", is_crossed=not cell.converged)
