"""Booktabs tables in the paper's manner. They need no other LaTeX package."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from aotd_paper.records.cells import Cell
from aotd_paper.records.methods import problem_label
from aotd_paper.records.output import write_csv, write_text

DASH = "---"
MIDRULE = r"\midrule"


class Table(NamedTuple):
    caption: str
    label: str
    columns: str
    head: list[str]
    body: list[str]
    rows: list[dict[str, Any]]  # the same content, for the CSV file
    is_wide: bool = False


def save(table: Table, tex_path: str, csv_path: str) -> None:
    environment = "table*" if table.is_wide else "table"
    lines = [
        rf"\begin{{{environment}}}[tp]",
        r"\centering\scriptsize\setlength{\tabcolsep}{4pt}\setlength{\belowcaptionskip}{4pt}",
        rf"\caption{{{table.caption}}}",
        rf"\label{{tab:{table.label}}}",
        rf"\begin{{tabular}}{{{table.columns}}}",
        r"\toprule",
        *table.head,
        MIDRULE,
        *table.body,
        r"\bottomrule",
        r"\end{tabular}",
        rf"\end{{{environment}}}",
    ]
    write_text(tex_path, "\n".join(lines) + "\n")
    write_csv(csv_path, table.rows)


def line(*entries: str) -> str:
    return " & ".join(entries) + r" \\"


def span(count: int, text: str, alignment: str = "c") -> str:
    return rf"\multicolumn{{{count}}}{{{alignment}}}{{{text}}}"


def heading(count: int, text: str) -> str:
    return line(span(count, rf"\emph{{{text}}}", "l"))


def horizon_heading(count: int, horizon: int, windows: Iterable[int]) -> str:
    cores = "/".join(str(round(horizon / M)) for M in windows)
    lengths = rf" \quad (core lengths ${cores}$)" if cores else ""
    return heading(count, f"$N = {grouped(horizon)}${lengths}")


def grouped(number: int) -> str:
    return f"{number:,}".replace(",", "{,}") if number >= 10_000 else str(number)


def number(value: float) -> str:
    """For math mode."""
    if value and abs(value) < 1e-2:
        mantissa, exponent = f"{value:e}".split("e")
        factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
        return f"{factor}10^{{{int(exponent)}}}"
    return f"{value:g}"


def absent(cell: Cell | None) -> str:
    """For a cell without numbers."""
    return "" if cell is None else DASH if cell.is_applicable else "n/a"


def applicability(cells: list[Cell]) -> str:
    is_needed = not all(cell.is_applicable for cell in cells)
    return " A method that takes no constraints is marked n/a." * is_needed


def mean_and_std(
    cell: Cell | None, quantity: str, scale: float = 1, is_bold: bool = False, digits: int = 1
) -> str:
    """Blank for a cell that was not run."""
    if cell is None or not cell.converged:
        return absent(cell)
    mean, std = cell.mean(quantity) / scale, cell.std(quantity) / scale
    text = rf"${mean:.{digits}f}{{\pm}}{std:.{digits}f}$"
    return rf"{{\boldmath {text}}}" if is_bold else text


def flops_exponent(cells: list[Cell]) -> int:
    """The paper's unit, or one in which the lowest mean has a digit before the point."""
    lowest = min((cell.mean("flops") for cell in cells if cell.converged), default=1)
    fitting = math.floor(math.log10(max(lowest, 1)))
    return {"swing": 7, "burgers": 9}.get(cells[0].run.problem, fitting)


def problem_name(cell: Cell) -> str:
    special = r"([_%&#$])"
    return re.sub(special, r"\\\1", problem_label(cell.run.problem))


def over_seeds(cell: Cell) -> str:
    count = len(cell.records)
    return rf"mean$\pm$stdev over {count} seed{'s' * (count > 1)}"
