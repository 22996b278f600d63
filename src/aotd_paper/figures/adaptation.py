"""Figure 4: how AOTD adapts on Burgers, and what each method costs."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aotd_paper.figures.common import COLOURS, band, panels, plain, shades, tag
from aotd_paper.records.cells import Cell, by_setting, cells_of, find, select, values
from aotd_paper.records.store import read_bundles

UNIT = 1e9
TRACES = {
    "max_overlap": "largest overlap",
    "min_local_tolerance": r"least tolerance ($\times 10^{-3}$)",
}


def make(bundle: str) -> Figure:
    cells = cells_of(read_bundles(bundle))
    horizons, windows = values(cells, "N"), values(cells, "M")
    figure, grid = panels(len(horizons), 3, 0.8 + 2.1 * len(horizons), width_ratios=[1, 1, 1.7])
    bars: dict[str, dict[str, Any]] = {}
    for row, horizon in zip(grid, horizons, strict=True):
        adaptive = select(cells, N=horizon, method="aotd-gmres")
        for axes, (field, label), unit in zip(row[:2], TRACES.items(), (1, 1e-3), strict=True):
            for cell, style in zip(adaptive, shades(len(adaptive)), strict=True):
                name = f"AOTD (GMRES), $M={cell.run.M}${_choice(cell.run.choice)}"
                band(axes, cell, field, 1, unit, label=name, **style)
            axes.set(xlabel="pass", ylabel=label, title=f"$N$ = {horizon:,}")
        bars |= _flops(row[2], [cell for cell in select(cells, N=horizon) if cell.run.M], windows)
        row[2].set_title(f"$N$ = {horizon:,}")
    handles = grid[0, 0].get_legend_handles_labels()[0]
    handles += [Patch(label=label, **style) for label, style in bars.items()]
    if not all(cell.converged for cell in cells if cell.run.M):
        handles.append(Line2D([], [], color="0.2", ls="", marker="x", label="a seed failed"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def _flops(axes: Axes, cells: list[Cell], windows: list[int]) -> dict[str, dict[str, Any]]:
    """Returns each bar's style, by its label."""
    settings, styles = by_setting(cells), {}
    for index, line in enumerate(settings):
        run = line[0].run
        method, overlap = run.method, run.overlap
        is_narrower = overlap and overlap < values(select(cells, method=method), "overlap")[-1]
        style: dict[str, Any] = {"facecolor": COLOURS[method], "edgecolor": "white", "linewidth": 0}
        style["hatch"] = "/////" if is_narrower else None
        styles[run.kind.label + f", $b={overlap}$" * bool(overlap) + _choice(run.choice)] = style
        width = 0.85 / len(settings)
        for group, M in enumerate(windows):
            cell = find(line, M=M)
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
    axes.set(ylabel=r"FLOPs ($\times 10^9$)", xlim=(-0.5, max(len(windows), 1) - 0.5))
    return styles


def _choice(choice: str) -> str:
    return f", {plain(choice)}" * bool(choice)
