"""A sweep: a row of panels for each swept field."""

import dataclasses
import itertools
from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aotd_paper.figures.common import MARKERS, colours, panels, plain
from aotd_paper.records.cells import Cell, cells_of, values
from aotd_paper.records.run import Run, shown
from aotd_paper.records.store import read_bundles

QUANTITIES = {"flops": "estimated FLOPs", "outer": "iterations", "wall_time": "wall time (s)"}
DASHES = ("-", "--", "-.", ":")
MOST_NAMED = 12  # Beyond so many lines, the legend names the methods alone.


def make(bundle: str) -> Figure:
    records = read_bundles(bundle)
    cells = [cell for cell in cells_of(records) if cell.is_applicable]
    swept: dict[str, dict[str, None]] = defaultdict(dict)  # each field's values, as they were given
    for name, value in (item for record in records for item in record.run.swept.items()):
        swept[name][shown(value)] = None
    figure = panels(1, 1, 2.7 * len(swept))[0]
    figure.clear()
    for part, name in zip(figure.subfigures(len(swept), squeeze=False).flat, swept, strict=True):
        row, ticks = part.subplots(1, len(QUANTITIES)), list(swept[name])
        handles: dict[str, Line2D] = {}
        lines, colour = _lines(cells, name), colours(cells)
        for method, own in itertools.groupby(lines, lambda run: run.method):
            for index, run in enumerate(own):
                style: dict[str, Any] = {"color": colour[method], "ls": DASHES[index % len(DASHES)]}
                style["marker"] = (
                    MARKERS[index % len(MARKERS)] if name in lines[run][0].run.swept else ""
                )
                label = _label(run, cells) if len(lines) <= MOST_NAMED else run.kind.label
                handles.setdefault(label, Line2D([], [], label=plain(label), **style))
                for axes, quantity in zip(row, QUANTITIES, strict=True):
                    _draw(axes, lines[run], name, ticks, quantity, style)
        for axes, (quantity, label) in zip(row, QUANTITIES.items(), strict=True):
            axes.set_xticks(range(len(ticks)), map(plain, ticks))
            axes.set(xlabel=plain(name), ylabel=label, xlim=(-0.3, len(ticks) - 0.7))
            means = [c.mean(quantity) for c in cells if c.converged and c.reports(quantity)]
            if means and 0 < 10 * min(means) < max(means):
                axes.set_yscale("log")
            else:
                axes.set_ylim(0, 1.05 * max(axes.get_ylim()[1], 0))
        part.legend(handles=list(handles.values()), loc="outside lower center", ncols=3)
    return figure


def _lines(cells: list[Cell], name: str) -> dict[Run, list[Cell]]:
    """The cells that differ in this field alone, method by method."""
    lines, methods = defaultdict(list), list(dict.fromkeys(cell.run.method for cell in cells))
    for cell in sorted(cells, key=lambda cell: methods.index(cell.run.method)):
        others = {field: value for field, value in cell.run.swept.items() if field != name}
        lines[dataclasses.replace(cell.run, swept=others, seed=0)].append(cell)
    return lines


def _label(run: Run, cells: list[Cell]) -> str:
    names = {"N": "N", "M": "M", "overlap": "b"}
    varied = [key for key in names if getattr(run, key) and len(values(cells, key)) > 1]
    where = (f"{names[key]} = {getattr(run, key)}" for key in varied)
    return ", ".join(filter(None, [run.kind.label, *where, run.choice]))


def _draw(
    axes: Axes, line: list[Cell], name: str, ticks: list[str], quantity: str, style: dict[str, Any]
) -> None:
    if name in line[0].run.swept:
        placed = {ticks.index(shown(cell.run.swept[name])): cell for cell in line}
    else:
        placed = dict.fromkeys(range(len(ticks)), line[0])
    at = sorted(placed)
    means = [placed[i].mean(quantity) if placed[i].converged else float("nan") for i in at]
    spread = [placed[i].std(quantity) for i in at] if style["marker"] else None
    axes.errorbar(at, means, spread, capsize=2, elinewidth=0.6, **style)
    if len(at) == 1 and not style["marker"]:
        axes.axhline(means[0], **style)
    failed = [i for i in at if not placed[i].converged]
    foot = {"color": style["color"], "markersize": 5, "transform": axes.get_xaxis_transform()}
    axes.plot(failed, [0.04] * len(failed), "x", **foot)
