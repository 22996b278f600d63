"""Figures 2 and 3: the KKT residual per iteration."""

import itertools
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aotd_paper.figures.common import COLOURS, KKT_LABEL, band, mark_tolerance, panels
from aotd_paper.records.cells import cells_of, select, values
from aotd_paper.records.methods import METHODS
from aotd_paper.records.store import read_bundles

DASHES = ("--", ":", "-.", (0, (7, 2)))
MOST_ITERATIONS = 12  # Longer traces run off the panel, unless they converge.
LOWEST_RESIDUAL = 1e-10


def make(bundle: str) -> Figure:
    cells = cells_of(read_bundles(bundle))
    horizons, windows = values(cells, "N"), values(cells, "M") or [1]
    dashes = dict(zip(values(cells, "overlap"), itertools.cycle(DASHES), strict=False))
    height = 0.9 + 2 * len(horizons)
    figure, grid = panels(len(horizons), len(windows), height, sharex=True, sharey=True)
    for (row, horizon), (column, M) in itertools.product(enumerate(horizons), enumerate(windows)):
        axes = grid[row, column]
        for cell in select(cells, N=horizon, M=M):
            traces = ([step["kkt_residual"] for step in record.history] for record in cell.records)
            style: dict[str, Any] = {"color": COLOURS[cell.run.method]}
            style["linestyle"] = dashes.get(cell.run.overlap)
            if cell.run.method.startswith("aotd"):
                style |= {"marker": "o", "zorder": 3}
            if cell.run.method in ("fotd-lu", "aotd-gmres"):  # Wider, to show beneath its twin.
                style |= {"linewidth": 2.4, "markersize": 4.5}
            band(axes, traces, **style)
        for cell in select(cells, N=horizon, method="ipopt"):
            residual = max(cell.mean("kkt"), LOWEST_RESIDUAL)
            axes.plot(cell.mean("inner"), residual, "*", color=COLOURS["ipopt"], markersize=6)
        mark_tolerance(axes)
        axes.set(title=f"$N$ = {horizon:,}, $M$ = {M}", ylabel="" if column else KKT_LABEL)
        axes.set_xlabel("iteration" if horizon == horizons[-1] else "")

    records = [record for cell in cells for record in cell.records]
    steps = [r.inner if r.run.method == "ipopt" else r.outer for r in records]
    converged = [count for count, record in zip(steps, records, strict=True) if record.converged]
    axes.set_xlim(-0.3, max([min(max(steps), MOST_ITERATIONS), *converged]) + 0.3)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], LOWEST_RESIDUAL / 2))

    handles = []
    for method in dict.fromkeys(cell.run.method for cell in cells):
        marks = {"marker": "o"} if method.startswith("aotd") else {}
        point = {"marker": "*", "markersize": 6, "linestyle": ""} if method == "ipopt" else marks
        handles.append(Line2D([], [], color=COLOURS[method], label=METHODS[method].label, **point))
    handles += [
        Line2D([], [], color="0.2", ls=dash, label=f"$b={b}$") for b, dash in dashes.items()
    ]
    columns = 6 if len(values(cells, "method")) <= 8 else 4  # The further methods have long names.
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, handlelength=2.8)
    return figure
