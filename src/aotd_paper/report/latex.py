"""Reads our own LaTeX tables, so that the page and the PDF show exactly what those files hold."""

import re
from collections.abc import Iterator
from typing import NamedTuple

SYMBOLS = {
    **{"pm": " ± ", "times": "×", "to": "→", "infty": "∞", "nabla": "∇", "|": "‖", "parallel": "∥"},
    **{"beta": "β", "delta": "δ", "Delta": "Δ", "epsilon": "ε", "eta": "η", "kappa": "κ"},
    **{"mu": "μ", "nu": "ν", "psi": "ψ", "varrho": "ϱ", "ell": "ℓ", "max": "max", "min": "min"},
    **{"dagger": "†", "quad": "\u2003", ",": "\u2009", " ": " ", "\\": " "},
    **{character: character for character in "_%&#$"},
    **{"textbackslash": "\\", "textbraceleft": "{", "textbraceright": "}", "textbar": "|"},
    **{"textasciitilde": "~", "textasciicircum": "^", "textless": "<", "textgreater": ">"},
}
STYLES = {"^": "sup", "_": "sub", r"\emph": "i"}
PLAIN_GROUPS = (r"\mathrm", r"\mathcal", r"\shortstack")


class Piece(NamedTuple):
    text: str
    styles: tuple[str, ...]  # of b, i, sub and sup


class Entry(NamedTuple):
    pieces: list[Piece]
    span: int
    alignment: str  # l, c or r


class Grid(NamedTuple):
    caption: list[Piece]
    head: int  # the number of its rows
    rows: list[list[Entry]]
    rules: list[int]  # the rows that have a line above them


def grid(source: str) -> Grid:
    caption, columns = (
        re.findall(rf"^\\{start}\{{(.*)\}}$", source, re.MULTILINE)[0]
        for start in ("caption", r"begin\{tabular\}")
    )
    rows, rules, alignments = [], [], re.sub(r"@\{(\\hspace\{\w+\})?\}|\|", "", columns)
    for line in source.splitlines():
        if line.endswith(r" \\"):
            rows.append(list(_entries(line.removesuffix(r" \\"), alignments)))
        elif line == r"\midrule":
            rules.append(len(rows))
    return Grid(pieces(caption), rules[0], rows, rules)


def pieces(source: str) -> list[Piece]:
    found: list[Piece] = []
    tokens = iter(re.findall(r"\\[A-Za-z]+ ?|\\.|---|.", source))
    for piece in _group(tokens, ()):
        if found and found[-1].styles == piece.styles:
            piece = piece._replace(text=found.pop().text + piece.text)
        found.append(piece)
    return found


def _entries(line: str, alignments: str) -> Iterator[Entry]:
    column = 0
    for text in line.split(" & "):
        if match := re.fullmatch(r"\\multicolumn\{(\d+)\}\{(\w)\|?\}\{(.*)\}", text):
            entry = Entry(pieces(match[3]), int(match[1]), match[2])
        else:
            entry = Entry(pieces(text), 1, alignments[column])
        column += entry.span
        yield entry


def _group(tokens: Iterator[str], styles: tuple[str, ...]) -> Iterator[Piece]:
    for token in tokens:
        if token == "}":
            return
        if token.startswith(r"\boldmath"):
            styles = (*styles, "b")
        else:
            yield from _atom(token, tokens, styles)


def _atom(token: str, tokens: Iterator[str], styles: tuple[str, ...]) -> Iterator[Piece]:
    if token == "{":
        yield from _group(tokens, styles)
    elif token in STYLES:
        yield from _atom(next(tokens), tokens, (*styles, STYLES[token]))
    elif token.startswith("\\") and token not in PLAIN_GROUPS:
        yield Piece(SYMBOLS[token[1] + token[2:].rstrip()], styles)
    elif token not in ("$", *PLAIN_GROUPS):
        yield Piece({"---": "—", "-": "−" if "sup" in styles else "-"}.get(token, token), styles)
