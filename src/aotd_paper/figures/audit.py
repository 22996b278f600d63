"""The audit: fixed overlaps and tolerances, beside AOTD's single run."""

from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from aotd_paper.figures.common import COLOURS, dashes, panels, shades
from aotd_paper.records import audit
from aotd_paper.records.cells import cells_of, select, values
from aotd_paper.records.methods import problem_label
from aotd_paper.records.store import read_bundles


def make(bundle: str) -> Figure:
    grids = audit.grids(cells_of(read_bundles(bundle)))
    figure, (row,) = panels(1, len(grids), 3.1)
    for axes, grid in zip(row, grids, strict=True):
        run, overlaps = grid.aotd.run, values(grid.cells, "overlap")
        exponent = 7 if run.problem == "swing" else 9
        unit, tolerances = 10**exponent, values(grid.cells, "local_tolerance")[::-1]
        for overlap, style in zip(overlaps, shades(len(overlaps), "Blues"), strict=True):
            cells = [select(grid.cells, overlap=overlap, local_tolerance=e)[0] for e in tolerances]
            costs = [cell.mean("flops") / unit for cell in cells]
            good = [index for index, cell in enumerate(cells) if cell.converged]
            label = f"FOTD, $b={overlap}$"
            axes.plot(costs, label=label, markevery=good, markersize=4, ls=dashes(overlap), **style)
            for index in set(range(len(cells))) - set(good):
                axes.plot(index, costs[index], "x", color=style["color"], markersize=7, mew=1.5)
                failed = len(cells[index].records) - cells[index].successes
                place = {"xytext": (0, 6), "textcoords": "offset points", "ha": "center"}
                axes.annotate(f"{failed} failed", (index, costs[index]), fontsize=7, **place)

        mean, std = grid.aotd.mean("flops") / unit, grid.aotd.std("flops") / unit
        label = "AOTD, one run" if grid.aotd.converged else "AOTD, which failed"
        axes.axhline(mean, color=COLOURS["aotd-gmres"], label=label)
        axes.axhspan(mean - std, mean + std, color=COLOURS["aotd-gmres"], alpha=0.13, linewidth=0)
        axes.set_xticks(range(len(tolerances)), [f"{tolerance:g}" for tolerance in tolerances])
        search = grid.search_flops / unit
        axes.set(
            title=f"{problem_label(run.problem)}, $N$ = {run.N:,}, $M$ = {run.M}\n"
            f"all {len(grid.cells)} settings: "
            rf"${search:.0f}\times10^{{{exponent}}}$ FLOPs, or {search / mean:.1f} AOTD runs",
            xlabel="fixed local tolerance",
            ylabel=rf"estimated FLOPs ($\times 10^{exponent}$)",
        )
        axes.set_yscale("log")
        axes.yaxis.set(
            major_formatter="{x:g}", minor_formatter=LogFormatter(minor_thresholds=(2, 0.6))
        )
        axes.margins(0.1, 0.1)
        lowest, highest = axes.get_ylim()
        axes.set_ylim(top=highest * (highest / lowest) ** 0.2)  # room for the legend
        axes.legend(ncols=2, loc="upper left", handlelength=4.2)
    return figure
