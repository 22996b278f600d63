"""Where the order of the methods' times differs from the paper's."""

import itertools

from aotd_paper.judging import ranking
from aotd_paper.judging.verdicts import Row
from aotd_paper.records.methods import METHODS, problem_label
from aotd_paper.report import markup


def order(rows: list[Row]) -> str:
    if not (columns := ranking.columns(rows)):
        return "<p>This config has no cell of the paper's timing tables with all five seeds.</p>"
    table = markup.table(
        ("Problem", "Stages N", "Windows M", "Fastest first, in the paper", "Fastest first, here"),
        (
            (problem_label(problem), f"{N:,}", str(M), _ordered(published), _ordered(measured))
            for problem, N, M, published, measured in columns
        ),
    )
    reversals = sorted(ranking.reversals(columns), key=lambda r: (r.problem != "swing", r[1]))
    items = [
        f"<li>On {problem_label(problem)}, {METHODS[method].label} is faster here than "
        + _listed([_rival(reversal) for reversal in group])
        + ".</li>"
        for (problem, method), group in itertools.groupby(reversals, lambda r: r[:2])
    ]
    if not items:
        return "<p>No two methods change places.</p>" + table
    return (
        f"<p>In these cases the paper has the opposite order.</p><ul>{''.join(items)}</ul>{table}"
    )


def _rival(reversal: ranking.Reversal) -> str:
    share = f"{reversal.columns} of {reversal.compared} column{'s' * (reversal.compared > 1)}"
    return f"{METHODS[reversal.slower_here].label} in {share}"


def _listed(items: list[str]) -> str:
    return ", and than ".join(filter(None, [", than ".join(items[:-1]), items[-1]]))


def _ordered(times: dict[str, float]) -> str:
    groups = itertools.groupby(times, times.get)
    return " &lt; ".join(" = ".join(METHODS[name].label for name in tied) for _, tied in groups)
