"""Figure 6: the merit penalties, when the descent test fires."""

import itertools
from collections import Counter

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aotd_paper.figures.common import KKT_LABEL, count_along, mark_tolerance, panels, shades
from aotd_paper.records.cells import cells_of, select, values
from aotd_paper.records.store import Record, read_bundles


def make(bundle: str) -> Figure:
    cells = cells_of(read_bundles(bundle))
    figure, ((first, second), (residual, firings)) = panels(2, 2, 4.6)
    growths = values(cells, "nu")
    for position, (growth, style) in enumerate(zip(growths, shades(len(growths)), strict=True)):
        records = [record for cell in select(cells, nu=growth) for record in cell.records]
        for record in records:
            first.plot(_penalty_by_firing(record, "feasibility_penalty"), linewidth=0.7, **style)
            second.plot(_penalty_by_firing(record, "stationarity_penalty"), linewidth=0.7, **style)
            residual.plot([step["kkt_residual"] for step in record.history], linewidth=0.7, **style)
        first.plot([], label=rf"$\nu={growth:g}$", **style)
        for count, runs in Counter(record.descent_updates for record in records).items():
            area = 30 + 200 * runs / len(records)
            firings.scatter(position, count, area, color=style["color"])
            firings.annotate(str(runs), (position, count), (10, -2), textcoords="offset points")

    first.set(xlabel="firing", ylabel=r"$\eta_1$")
    second.set(xlabel="firing", ylabel=r"$\eta_2$")
    residual.set(xlabel="iteration", ylabel=KKT_LABEL)
    mark_tolerance(residual)
    for axes in (first, second, residual):
        count_along(axes)
    firings.set_xticks(range(len(growths)), [f"{growth:g}" for growth in growths])
    firings.set(xlabel=r"$\nu$ (beside each dot: the number of runs)", ylabel="firings")
    firings.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    firings.margins(0.15)
    figure.legend(loc="outside lower center", ncols=len(growths))
    return figure


def _penalty_by_firing(record: Record, field: str) -> list[float]:
    return [value for value, _ in itertools.groupby(entry[field] for entry in record.passes)]
