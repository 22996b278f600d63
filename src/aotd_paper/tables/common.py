"""Booktabs tables in the paper's manner. They need no other LaTeX package."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from aotd_paper.records.cells import Cell, lowest
from aotd_paper.records.methods import problem_label
from aotd_paper.records.output import write_csv, write_text
from aotd_paper.records.run import TOLERANCE, Run

DASH = "---"
MIDRULE = r"\midrule"
PAPER_LABELS = {
    "swing-flops": "highlight_swing",
    "burgers-flops": "burgers_highlight",
    "configuration": "experiment-config",
    "rates": "rate_ablation",
    "swing-timing": "appendix-timing",
    "burgers-timing": "burgers_appendix",
}
ESCAPES = {character: f"\\{character}" for character in "_%&#$"} | {
    **{"\\": r"\textbackslash{}", "{": r"\textbraceleft{}", "}": r"\textbraceright{}"},
    **{"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "*": "{*}"},
}


class Table(NamedTuple):
    caption: str
    label: str
    columns: str
    head: list[str]
    body: list[str]
    rows: list[dict[str, Any]]  # the same content, for the CSV file
    is_wide: bool = False


def save(make: Callable[..., Table], inputs: Sequence[str], tex: str, csv: str, bare: str) -> None:
    table = make(*inputs)
    environment = "table*" if table.is_wide else "table"
    tabular = [rf"\begin{{tabular}}{{{table.columns}}}", r"\toprule", *table.head, MIDRULE]
    tabular += [*table.body, r"\bottomrule", r"\end{tabular}"]
    lines = [
        rf"\begin{{{environment}}}[tp]",
        r"\centering\scriptsize\setlength{\tabcolsep}{4pt}\setlength{\belowcaptionskip}{4pt}",
        rf"\caption{{{table.caption}}}",
        *(
            rf"\label{{tab:{name}}}"
            for name in (table.label, PAPER_LABELS.get(table.label))
            if name
        ),
        *tabular,
        rf"\end{{{environment}}}",
    ]
    write_text(tex, "\n".join(lines) + "\n")
    write_text(bare, "\n".join(tabular) + "\n")
    write_csv(csv, table.rows)


def escaped(text: str) -> str:
    """A user's words. A letter that pdfLaTeX has no glyph for is given by its Unicode name."""
    parts = (
        ESCAPES.get(c, c) if c < "\u0100" else f"({unicodedata.name(c, '?').split()[-1].lower()})"
        for c in " ".join(text.split())
    )
    return "".join(parts)


def method_name(run: Run) -> str:
    return escaped(", ".join(filter(None, [run.kind.label, run.choice])))


def starts_group(run: Run, previous: Run | None) -> bool:
    """Rules part IPOPT, the methods with fixed overlaps, AOTD and users' methods."""
    groups = [
        r and (r.method == "ipopt", r.method[:4] == "aotd", not r.plugin) for r in (run, previous)
    ]
    return previous is not None and groups[0] != groups[1]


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


def notes(cells: list[Cell]) -> str:
    """The sentences that a table of these cells needs beyond the paper's."""
    found = " A method that takes no constraints is marked n/a." * (
        not all(c.is_applicable for c in cells)
    )
    if any(not cell.reports(name) for cell in cells for name in ("flops", "outer", "inner")):
        found += " What a method does not report is marked n/a."
    if (tolerances := sorted({cell.run.tolerance for cell in cells})) != [TOLERANCE]:
        listed = " or ".join(f"${number(tolerance)}$" for tolerance in tolerances)
        own = "its own tolerance, " * (len(tolerances) > 1)
        found += f" A run has converged if its KKT residual is at most {own}{listed}."
    return found


def mean_and_std(
    cell: Cell | None, quantity: str, scale: float = 1, is_bold: bool = False, digits: int = 1
) -> str:
    """Blank for a cell that was not run."""
    if cell is None or not cell.converged:
        return absent(cell)
    if not cell.reports(quantity):
        return "n/a"
    mean, std = cell.mean(quantity) / scale, cell.std(quantity) / scale
    text = rf"${mean:.{digits}f}{{\pm}}{std:.{digits}f}$"
    return rf"{{\boldmath {text}}}" if is_bold else text


def flops_exponent(cells: list[Cell]) -> int:
    """The paper's unit, or one in which the lowest mean has a digit before the point."""
    best = lowest(cells, "flops")
    fitting = math.floor(math.log10(max(best.mean("flops"), 1))) if best else 0
    return {"swing": 7, "burgers": 9}.get(cells[0].run.problem, fitting)


def problem_name(cell: Cell) -> str:
    return escaped(problem_label(cell.run.problem))


def over_seeds(cell: Cell) -> str:
    count = len(cell.records)
    return rf"mean$\pm$stdev over {count} seed{'s' * (count > 1)}"
