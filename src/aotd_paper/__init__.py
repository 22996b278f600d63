"""The logic behind the Snakemake workflow: config -> runs -> records -> exhibits and verdicts.

Its interface is the config, the make targets, `aotd-paper` and `open_results`. No module is public.
"""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from aotd_paper.results import Results

__all__ = ["open_results"]


class InputError(Exception):
    """A config or a file that cannot be used. The message names the key or the file."""


def open_results(folder: str | Path = ".") -> "Results":
    """The table of runs and the figures in a workflow's `output` folder, or in its `results`.

    >>> results = open_results("build/quick")  # doctest: +SKIP
    >>> results.runs, results.figure("figure5_rates", {"font.size": 10})  # doctest: +SKIP
    """
    from aotd_paper.results import Results  # Jobs must not pay for pandas and Matplotlib.

    return Results(folder)
