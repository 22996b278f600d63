"""HTML from text, numbers and tables. Every text from a file is escaped."""

import html
import re
from collections.abc import Iterable, Sequence

from aotd_paper.judging.claims.claim import DEPENDENT, has_failed
from aotd_paper.report import latex

TONES = {
    "matches": "good",
    "holds": "good",
    "agrees": "fair",
    DEPENDENT: "mixed",
    "differs": "bad",
    "not judged": "none",
    "not run": "none",
    "not testable": "none",
}
ALIGNMENTS = {"l": "left", "c": "center", "r": "right"}


def text(value: object) -> str:
    """With 1e-08 as a power of ten, and what follows a Greek letter's _ as a subscript."""
    escaped = re.sub(
        r"(?<![\w.])(\d+(?:\.\d+)?)e\+?(-?)0*(\d+)\b",
        lambda m: f"{m[1]} × " * (m[1] != "1") + f"10<sup>{'−' * len(m[2])}{m[3]}</sup>",
        html.escape(str(value)),
    )
    return re.sub(r"(?<=[α-ϱ])_(\w+)", r"<sub>\1</sub>", escaped)


def verdict(words: str) -> str:
    tone = TONES.get(words, "bad" if has_failed(words) else "fair")
    return f'<span class="verdict {tone}">{html.escape(words)}</span>'


def typeset(pieces: Iterable[latex.Piece]) -> str:
    return "".join(
        "".join(f"<{tag}>" for tag in styles)
        + html.escape(words)
        + "".join(f"</{tag}>" for tag in reversed(styles))
        for words, styles in pieces
    )


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Of entries that are HTML already."""
    lines = ["".join(f"<th>{entry}</th>" for entry in head)]
    lines += ["".join(f"<td>{entry}</td>" for entry in row) for row in rows]
    return _framed(lines)


def grid(found: latex.Grid) -> str:
    lines = [
        "".join(
            f'<{tag} colspan="{span}" style="text-align: {ALIGNMENTS[alignment]}">'
            f"{typeset(pieces)}</{tag}>"
            for pieces, span, alignment in row
        )
        for index, row in enumerate(found.rows)
        for tag in ["th" if index < found.head else "td"]
    ]
    return f"<p>{typeset(found.caption)}</p>{_framed(lines)}"


def details(title: str, content: str) -> str:
    return f"<details><summary>{html.escape(title)}</summary>{content}</details>"


def _framed(lines: list[str]) -> str:
    rows = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="scroll"><table>{rows}</table></div>'
