"""A workflow's results, opened in Python."""

import importlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from aotd_paper.figures.common import styled
from aotd_paper.planning.exhibits import exhibits_of


class Results:
    """What `open_results` returns."""

    def __init__(self, folder: str | Path) -> None:
        places = (Path(folder).expanduser() / name for name in ("results", "."))
        if not (found := next((p for p in places if (p / "config.json").is_file()), None)):
            raise FileNotFoundError(f"{folder} holds no results: it has no results/config.json")
        self._folder = found.resolve()
        exhibits = exhibits_of(json.loads((found / "config.json").read_text()))
        self._figures = {e.name: e for e in exhibits if e.folder == "figures"}

    @property
    def runs(self) -> pd.DataFrame:
        """The rows of `runs.csv`."""
        return pd.read_csv(self._folder / "runs.csv")

    @property
    def figures(self) -> list[str]:
        """The names that `figure` takes."""
        return list(self._figures)

    def figure(self, name: str, style: Mapping[str, Any] | None = None) -> Figure:
        """Draw it anew. `style` holds Matplotlib's `rcParams`, for this figure alone."""
        if name not in self._figures:
            raise KeyError(f"There is no figure {name!r}. Choose from {', '.join(self._figures)}.")
        exhibit = self._figures[name]
        first, *others = (self._folder / path for path in exhibit.inputs)
        make = importlib.import_module(f"aotd_paper.{exhibit.module}").make
        with styled(style):
            figure = make(first, *filter(Path.exists, others))
            figure.draw_without_rendering()  # Ticks are made late, and would miss the style.
        return figure
