"""One look for all figures."""

from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aotd.base.files import write_atomically
from aotd_paper.records.store import TOLERANCE

PAGE_WIDTH = 7.2  # inches
# From the colour-blind-safe palettes of Okabe and Ito, and of Tol.
COLOURS = {
    "ipopt": "#000000",
    "multishoot": "#CC79A7",
    "newton-shooting": "#882255",
    "admm": "#7F7F7F",
    "schwarz": "#E69F00",
    "fotd-lu": "#56B4E9",
    "fotd-gmres": "#0072B2",
    "aotd-gmres": "#D55E00",
    "aotd-sgmres": "#009E73",
    "aotd-default": "#332288",
}
MARKERS = "osD^vP"
KKT_LABEL = r"KKT residual $\|\nabla\mathcal{L}\|$"
STYLE = {
    "font.size": 8,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "axes.titlesize": 9,
    "axes.labelsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    matplotlib.rcParams.update(STYLE)  # type: ignore[arg-type]
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save(figure: Figure, pdf_path: str, png_path: str) -> None:
    with write_atomically(pdf_path) as stream:
        figure.savefig(stream, format="pdf", metadata={"CreationDate": None})
    with write_atomically(png_path) as stream:
        figure.savefig(stream, format="png", dpi=200)


def shades(count: int, palette: str = "Oranges") -> list[dict[str, Any]]:
    """Styles for the settings of one method: shades of its colour, told apart by markers too."""
    colours = matplotlib.colormaps[palette](np.linspace(1, 0.4, count)[::-1])
    return [{"color": c, "marker": MARKERS[i % len(MARKERS)]} for i, c in enumerate(colours)]


def band(axes: Axes, traces: Iterable[Sequence[float]], first: int = 0, **style: Any) -> None:
    """The mean and one standard deviation of traces, each padded with its last value."""
    kept = [trace for trace in traces if len(trace)]
    if not kept:
        return
    length = max(map(len, kept))
    padded = np.array([np.pad(trace, (0, length - len(trace)), "edge") for trace in kept], float)
    steps, mean, std = first + np.arange(length), padded.mean(axis=0), padded.std(axis=0)
    axes.plot(steps, mean, **style)
    lower = np.maximum(mean - std, padded.min(axis=0))  # so that it fits a logarithmic axis
    axes.fill_between(steps, lower, mean + std, color=style["color"], alpha=0.13, linewidth=0)
    count_along(axes)


def count_along(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def mark_tolerance(axes: Axes) -> None:
    axes.axhline(TOLERANCE, color="0.6", linewidth=0.5, zorder=0)
    axes.set_yscale("log")
