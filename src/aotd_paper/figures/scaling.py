"""The speed-up that worker processes give."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from aotd_paper.figures.common import COLOURS, panels
from aotd_paper.records import scaling
from aotd_paper.records.cells import cells_of
from aotd_paper.records.store import read_bundles


def make(bundle: str) -> Figure:
    partitions = scaling.speed_ups(cells_of(read_bundles(bundle)))
    figure, (row,) = panels(1, len(partitions), 2.7, sharey=True)
    for axes, found in zip(row, partitions, strict=True):
        workers, measured = found.workers, found.measured
        axes.plot(workers, workers, ":", color="0.5", label="perfect")
        axes.plot(workers, found.implied.mean(axis=1), "k--", label=r"implied by $T_{\parallel}$")
        style = {"color": COLOURS["aotd-gmres"], "marker": "o", "capsize": 2, "label": "measured"}
        axes.errorbar(workers, measured.mean(axis=1), measured.std(axis=1), **style)
        for count, mean in zip(workers[1:], measured.mean(axis=1)[1:], strict=True):
            axes.annotate(f"{mean:.2f}", (count, mean), (5, -3), textcoords="offset points")
        axes.loglog(base=2)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter="{x:g}", minor_locator=NullLocator())
        axes.set_xticks(workers)
        axes.margins(0.1)
        title = f"Burgers, $N$ = {found.horizon:,}, $M$ = {found.windows}"
        axes.set(xlabel="worker processes", title=title)
    most = max(found.workers[-1] for found in partitions)
    row[0].set_yticks(
        [1, 1.25, 1.5, 1.75, 2] if most == 2 else [2**k for k in range(most.bit_length())]
    )
    row[0].set_ylabel("speed-up in wall time")
    row[0].legend()
    return figure
