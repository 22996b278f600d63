"""Figure 6: the merit penalties, when the descent test fires."""

from collections import Counter

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aotd_paper.figures.common import KKT_LABEL, count_along, mark_tolerance, panels, shades, tag
from aotd_paper.records.cells import cells_of, select, values
from aotd_paper.records.store import read_bundles
from aotd_paper.records.traces import BY_FIRING, trace

QUANTITIES = *BY_FIRING, "kkt_residual"
FIRINGS = "firings so far (passes that failed the descent test)"


def make(bundle: str) -> Figure:
    cells = cells_of(read_bundles(bundle))
    figure, ((first, second), (residual, firings)) = panels(2, 2, 4.6)
    growths = values(cells, "nu")
    for position, (growth, style) in enumerate(zip(growths, shades(len(growths)), strict=True)):
        records = [record for cell in select(cells, nu=growth) for record in cell.records]
        for record in records:
            for axes, quantity in zip((first, second, residual), QUANTITIES, strict=True):
                found = trace(record, quantity)
                # Side by side, so that no ν hides another.
                steps = np.arange(len(found)) + 0.04 * (position - (len(growths) - 1) / 2)
                (line,) = axes.plot(steps, found, linewidth=0.7, **style)
                tag(line, [record], quantity)
        first.plot([], label=rf"$\nu={growth:g}$", **style)
        for count, runs in Counter(record.descent_updates for record in records).items():
            area = 30 + 200 * runs / len(records)
            firings.scatter(position, count, area, color=style["color"])
            firings.annotate(str(runs), (position, count), (10, -2), textcoords="offset points")

    first.set(xlabel=FIRINGS, ylabel=r"penalty on feasibility, $\eta_1$")
    second.set(xlabel=FIRINGS, ylabel=r"penalty on stationarity, $\eta_2$")
    residual.set(xlabel="iteration", ylabel=KKT_LABEL)
    mark_tolerance(residual, cells)
    for axes in (first, second, residual):
        count_along(axes)
    firings.set_xticks(range(len(growths)), [f"{growth:g}" for growth in growths])
    label = r"update factor $\nu$ (each dot gives its number of runs)"
    firings.set(xlabel=label, ylabel="firings in a whole run")
    firings.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    firings.margins(0.15)
    figure.legend(loc="outside lower center", ncols=len(growths))
    return figure
