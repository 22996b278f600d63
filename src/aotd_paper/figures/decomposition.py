"""Figure 1: the decomposition, drawn from the solver's own partition."""

import numpy as np
from matplotlib.figure import Figure

from aotd.decomposition.windows import Partition
from aotd_paper.figures.common import panels, shades

EXAMPLE = Partition(Partition.uniform(32, 4, 1).knots, np.array([2, 3, 2, 4]))
BAR = 0.5


def make(config_path: str) -> Figure:
    """It uses no config. Having an input makes a fresh clone draw it again."""
    figure, ((axes,),) = panels(1, 1, 2.7)
    windows, horizon = EXAMPLE.windows(), EXAMPLE.horizon
    bottom = -len(windows) - 1.2
    axes.plot(range(horizon + 1), [0] * (horizon + 1), "o-", color="0.3", linewidth=0.7)
    for window, shade in zip(windows, shades(len(windows)), strict=True):
        i, height, colour = window.number, -window.number - 1, shade["color"]
        core = window.next_knot - window.knot
        axes.barh(height, window.end - window.start, BAR, window.start, color=colour, alpha=0.3)
        axes.barh([height, bottom], core, BAR, window.knot, color=colour)
        for edge, name, side in ((window.start, 1, "right"), (window.end, 2, "left")):
            axes.text(edge, height, f" $m_{name}^{i}$ ", ha=side, va="center")
        overlap = (window.next_knot, window.end) if i == 0 else (window.start, window.knot)
        axes.text(np.mean(overlap), height, f"$b_{i}={np.ptp(overlap)}$", ha="center", va="center")
        for level, text in ((height, f"core {i}"), (bottom, f"from window {i}")):
            ink = "black" if i < len(windows) / 2 else "white"
            axes.text(window.knot + core / 2, level, text, ha="center", va="center", color=ink)
    for i, knot in enumerate(EXAMPLE.knots):
        axes.plot([knot, knot], [0, bottom], ":", color="0.5", linewidth=0.6, zorder=0)
        axes.text(knot, 0.3, f"$n_{i}={knot}$", ha="center")
    names = ["stages", *(f"window {window.number}" for window in windows), "composition"]
    axes.set_yticks([*range(0, -len(windows) - 1, -1), bottom], names, fontsize=9)
    axes.set(xticks=[], xlim=(-1.6, horizon + 1.6), ylim=(bottom - BAR, 0.8))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure
