"""The pages that the benchmarks write."""

from collections.abc import Iterable, Sequence

from aotd_paper.records.output import write_text
from benchmarks.tables import FOLDER


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def seconds(value: float) -> str:
    if value < 0.9995:
        return f"{1e3 * value:.3g} ms"
    return f"{value:.3g} s" if value < 999.5 else f"{value:,.0f} s"


def write_page(name: str, title: str, *blocks: str) -> None:
    write_text(FOLDER.parent / name, "\n\n".join([f"# {title}", *blocks]) + "\n")
