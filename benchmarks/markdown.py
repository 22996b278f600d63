"""The pages that the benchmarks write."""

import datetime
import platform
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path

from aotd_paper.records.output import write_text
from aotd_paper.running.provenance import processor

DOCS = Path(__file__).parents[1] / "docs"


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def seconds(value: float) -> str:
    if value < 0.9995:
        return f"{1e3 * value:.3g} ms"
    return f"{value:.3g} s" if value < 999.5 else f"{value:,.0f} s"


def write_page(name: str, title: str, part: str, *blocks: str) -> None:
    versions = ", ".join(f"{p} {metadata.version(p)}" for p in ("casadi", "numba", "numpy"))
    origin = (
        f"`make benchmark PARTS={part}` wrote this page on {datetime.date.today()}: {processor()}; "
        f"Python {platform.python_version()}, {versions}."
    )
    write_text(DOCS / name, "\n\n".join([f"# {title}", origin, *blocks]) + "\n")
