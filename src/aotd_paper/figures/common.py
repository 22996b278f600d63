"""One look for all figures."""

import json
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from aotd.base.files import write_atomically
from aotd_paper.records.cells import Cell
from aotd_paper.records.output import write_text
from aotd_paper.records.store import TOLERANCE, Record
from aotd_paper.records.traces import padded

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
DASHES = {1: (1, 1.6), 5: (1, 3.5), 10: (3, 1.6), 50: (6, 1.5, 1, 1.5), 75: (11, 2), 200: (16, 3)}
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
    "figure.constrained_layout.wspace": 0.06,
    "figure.constrained_layout.hspace": 0.06,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    matplotlib.rcParams.update(STYLE)  # type: ignore[arg-type]
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def save(figure: Figure, pdf_path: str, png_path: str, data_path: str) -> None:
    write_text(data_path, json.dumps(drawn(figure)))
    with write_atomically(pdf_path) as stream:
        figure.savefig(stream, format="pdf", metadata={"CreationDate": None})
    with write_atomically(png_path) as stream:
        figure.savefig(stream, format="png", dpi=200)


def shades(count: int, palette: str = "Oranges") -> list[dict[str, Any]]:
    """Styles for the settings of one method: shades of its colour, told apart by markers too."""
    colours = matplotlib.colormaps[palette](np.linspace(1, 0.4, count)[::-1])
    return [{"color": c, "marker": MARKERS[i % len(MARKERS)]} for i, c in enumerate(colours)]


def dashes(overlap: int | None) -> Any:
    """An overlap's line style, the same in every figure."""
    if overlap is None:
        return "-"
    return (0, DASHES.get(overlap, (2 + overlap % 7, 1.5, *(1, 1.5) * (1 + overlap % 3))))


def tag(artist: Any, records: Sequence[Record], quantity: str, **notes: Any) -> None:
    """Say what a line or a bar shows, so that the gate can check what was really drawn."""
    names = [record.run.name for record in records]
    artist.set_gid(json.dumps({"runs": names, "quantity": quantity, **notes}))


def drawn(figure: Figure) -> list[dict[str, Any]]:
    found = []
    tagged: list[Any] = figure.findobj(lambda artist: artist.get_gid() is not None)
    for artist in tagged:
        series = json.loads(artist.get_gid())
        heights = [artist.get_height()] if isinstance(artist, Rectangle) else artist.get_ydata()
        found.append(series | {"values": (np.array(heights) * series.pop("unit", 1)).tolist()})
    return found


def band(
    axes: Axes, cell: Cell, quantity: str, first: float = 0, unit: float = 1, **style: Any
) -> Any:
    """The mean of a cell's traces, whose line it returns, and one standard deviation."""
    traces = padded(cell.records, quantity) / unit
    if not traces.size:
        return None
    mean, std = traces.mean(axis=0), traces.std(axis=0)
    steps = first + np.arange(len(mean))
    (line,) = axes.plot(steps, mean, **style)
    tag(line, cell.records, quantity, unit=unit)
    lower = np.maximum(mean - std, traces.min(axis=0))  # so that it fits a logarithmic axis
    axes.fill_between(steps, lower, mean + std, color=style["color"], alpha=0.1, linewidth=0)
    count_along(axes)
    return line


def count_along(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))


def mark_tolerance(axes: Axes) -> None:
    axes.axhline(TOLERANCE, color="0.6", linewidth=0.5, zorder=0)
    axes.set_yscale("log")
