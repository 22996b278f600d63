"""One look for all figures."""

import itertools
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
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
from aotd_paper.records.store import Record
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
OWN_COLOURS = ("#999933", "#AA4499", "#44AA99", "#661100", "#117733", "#6699CC")  # users' methods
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
    figure = Figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def styled(style: Mapping[str, Any] | None = None) -> Any:
    """A context in which figures are made, so that the caller's `rcParams` stay as they are."""
    return matplotlib.rc_context(STYLE | dict(style or {}))  # type: ignore[arg-type]


def save(make: Callable[..., Figure], inputs: Sequence[str], pdf: str, png: str, data: str) -> None:
    with styled():
        figure = make(*inputs)
        write_text(data, json.dumps(drawn(figure)))
        with write_atomically(pdf) as stream:
            figure.savefig(stream, format="pdf", metadata={"CreationDate": None})
        with write_atomically(png) as stream:
            figure.savefig(stream, format="png", dpi=200)


def colours(cells: Iterable[Cell]) -> dict[str, str]:
    """By method."""
    own = dict.fromkeys(cell.run.method for cell in cells if cell.run.plugin)
    return COLOURS | dict(zip(own, itertools.cycle(OWN_COLOURS)))


def plain(text: str) -> str:
    """A user's words. Matplotlib would read a $ as mathematics, and hide a label after a _."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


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


def mark_tolerance(axes: Axes, cells: Iterable[Cell]) -> None:
    for tolerance in {cell.run.tolerance for cell in cells}:
        axes.axhline(tolerance, color="0.6", linewidth=0.5, zorder=0)
    axes.set_yscale("log")
