"""Pictures of a solution."""

from collections.abc import Sequence

from aotd.base.arrays import Floats
from aotd.history import Iteration

try:
    import matplotlib.pyplot as plt
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plots need Matplotlib: install aotd's `plots` extra") from error

MOST_LABELLED_LINES = 8


def trajectory(x: Floats, u: Floats) -> Figure:
    figure, panels = plt.subplots(2, 1, sharex=True, layout="constrained")
    for axes, values, name, letter in zip(panels, (x, u), ("state", "control"), "xu", strict=True):
        for index, column in enumerate(values.T):
            axes.plot(column, label=f"{letter}[{index}]", marker="." if len(x) < 20 else "")
        axes.set_ylabel(name)
        if values.shape[1] <= MOST_LABELLED_LINES:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    panels[-1].set_xlabel("stage")
    return figure


def convergence(history: Sequence[Iteration]) -> Figure:
    figure, axes = plt.subplots(layout="constrained")
    axes.semilogy([entry.kkt_residual for entry in history], marker="o")
    axes.set(xlabel="iteration", ylabel="KKT residual")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
