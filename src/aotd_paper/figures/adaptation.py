"""Figure 4: how AOTD adapts on Burgers, and what each method costs."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from aotd_paper.figures.common import COLOURS, band, panels, shades, tag
from aotd_paper.records.cells import Cell, cells_of, find, select, values
from aotd_paper.records.methods import METHODS
from aotd_paper.records.store import read_bundles

UNIT = 1e9
TRACES = {
    "max_overlap": r"largest overlap $\max_i b_i$",
    "min_local_tolerance": r"smallest tolerance $10^3\min_i \epsilon_i$",
}


def make(bundle: str) -> Figure:
    cells = cells_of(read_bundles(bundle))
    horizons, windows = values(cells, "N"), values(cells, "M")
    figure, grid = panels(len(horizons), 3, 0.7 + 2 * len(horizons), width_ratios=[1, 1, 1.7])
    bars: dict[str, dict[str, Any]] = {}
    for row, horizon in zip(grid, horizons, strict=True):
        adaptive = select(cells, N=horizon, method="aotd-gmres")
        for axes, (field, label), unit in zip(row[:2], TRACES.items(), (1, 1e-3), strict=True):
            for cell, style in zip(adaptive, shades(len(adaptive)), strict=True):
                band(axes, cell, field, 1, unit, label=f"AOTD (GMRES), $M={cell.run.M}$", **style)
            axes.set(xlabel="pass", ylabel=label, title=f"$N$ = {horizon:,}")
        bars |= _flops(row[2], [cell for cell in select(cells, N=horizon) if cell.run.M], windows)
        row[2].set_title(f"$N$ = {horizon:,}")
    handles = grid[0, 0].get_legend_handles_labels()[0]
    handles += [Patch(label=label, **style) for label, style in bars.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def _flops(axes: Axes, cells: list[Cell], windows: list[int]) -> dict[str, dict[str, Any]]:
    """Returns each bar's style, by its label."""
    settings, styles = list(dict.fromkeys((c.run.method, c.run.overlap) for c in cells)), {}
    for index, (method, overlap) in enumerate(settings):
        is_narrower = overlap and overlap < values(select(cells, method=method), "overlap")[-1]
        style: dict[str, Any] = {"facecolor": COLOURS[method], "edgecolor": "white", "linewidth": 0}
        style["hatch"] = "/////" if is_narrower else None
        styles[METHODS[method].label + (f", $b={overlap}$" if overlap else "")] = style
        width = 0.85 / len(settings)
        for group, M in enumerate(windows):
            cell = find(cells, method=method, overlap=overlap, M=M)
            at = group + (index - (len(settings) - 1) / 2) * width
            if cell and cell.converged:
                mean, std = cell.mean("flops") / UNIT, cell.std("flops") / UNIT
                (bar,) = axes.bar(at, mean, width, yerr=std, error_kw={"linewidth": 0.6}, **style)
                tag(bar, cell.records, "flops", unit=UNIT)
            elif cell:
                axes.plot(
                    at, 0.03, "x", color=COLOURS[method], transform=axes.get_xaxis_transform()
                )
    axes.set_xticks(range(len(windows)), [f"$M={M}$" for M in windows])
    axes.set(ylabel=r"estimated FLOPs ($\times 10^9$)", xlim=(-0.5, max(len(windows), 1) - 0.5))
    return styles
