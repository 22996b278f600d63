"""A grid that shows where the order of the methods' times is the paper's."""

from aotd_paper.judging import ranking
from aotd_paper.judging.verdicts import Row
from aotd_paper.records.methods import METHODS, problem_label
from aotd_paper.report import markup

KEY = {
    "good": "the paper's order",
    "bad": "the opposite order",
    "none": "within the seeds' spread, here or in the paper",
}


def order(rows: list[Row]) -> str:
    columns = ranking.columns(rows)
    methods = [name for name in METHODS if any(name in column.measured for column in columns)]
    if not methods:
        return "<p>This config has no column of the paper's timing tables with all five seeds.</p>"
    tones = [_tone(column, name) for column in columns for name in column.measured]
    key = " ".join(
        f'<span class="verdict {tone}">{tones.count(tone)} × {words}</span>'
        for tone, words in KEY.items()
    )
    table = markup.table(
        ("Problem", "Stages N", "Windows M", *(METHODS[name].label for name in methods)),
        (
            (
                problem_label(c.problem),
                f"{c.horizon:,}",
                str(c.windows),
                *(_entry(c, m) for m in methods),
            )
            for c in columns
        ),
    )
    return f"<p>{key}</p>{table}"


def _tone(column: ranking.Column, method: str) -> str:
    sides = {column.published[method].side, column.measured[method].side}
    return "none" if ranking.LEVEL in sides else "good" if len(sides) == 1 else "bad"


def _entry(column: ranking.Column, method: str) -> str:
    if method not in column.measured:
        return ""
    here, paper = column.measured[method].ratio, column.published[method].ratio
    tone = _tone(column, method)
    return f'<span class="entry {tone}">{here:.2f}<small>paper: {paper:.2f}</small></span>'
