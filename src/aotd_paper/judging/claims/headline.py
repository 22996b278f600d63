"""The abstract's one number, under both of its readings."""

import math
import statistics

from aotd_paper.judging.claims.claim import ABOUT, Claim, Evidence, Finding, is_about
from aotd_paper.judging.verdicts import RELATIVE_MARGIN, Row
from aotd_paper.records import savings
from aotd_paper.records.methods import problem_label
from aotd_paper.records.savings import COLUMNS, RIVALS

STATED = 2.5
MEDIAN = "at the median of all ten columns"


def saving(evidence: Evidence) -> Finding:
    """The verdict needs both tables whole. One whole table still gives its means."""
    outcomes, sentences, pairs = {}, [], list[tuple[float, float]]()
    for rival in RIVALS:
        found = {study: savings.by_column(evidence.of_paper(study), rival) for study in COLUMNS}
        ours = _statistics({s: ratios for s, ratios in found.items() if len(ratios) == COLUMNS[s]})
        if not ours:
            continue
        theirs = _statistics({s: _printed(evidence.published, s, rival) for s in COLUMNS})
        parts = [
            f"{ours[name]:.2f} {name} (the paper's tables give {theirs[name]:.2f})" for name in ours
        ]
        sentences.append(f"Against {rival}, the factor is {', '.join(parts)}.")
        pairs += [(ours[name], theirs[name]) for name in ours]
        if MEDIAN in ours:
            outcomes[rival] = is_about(ours[MEDIAN], STATED)
    if pairs and all(math.isclose(*pair, rel_tol=RELATIVE_MARGIN) for pair in pairs):
        sentences.append("We thus reproduce the paper's ratios under each reading.")
    sentences += [f"The median is judged, and “about” means within {ABOUT:.0%}."] * bool(outcomes)
    held = " and ".join(rival for rival, holds in outcomes.items() if holds)
    return Finding(
        [*outcomes.values()], "readings", " ".join(sentences), 2, f"holds against {held}"
    )


def _statistics(ratios: dict[str, list[float]]) -> dict[str, float]:
    means = {f"in the mean on {problem_label(s)}": statistics.mean(r) for s, r in ratios.items()}
    if len(ratios) < len(COLUMNS):
        return means
    return {MEDIAN: statistics.median(ratio for each in ratios.values() for ratio in each)} | means


def _printed(published: list[Row], problem: str, rival: str) -> list[float]:
    rows = [
        r for r in published if (r["problem"], r["quantity"]) == (problem, "flops") and r["mean"]
    ]
    return [
        min(
            float(r["mean"])
            for r in rows
            if (r["N"], r["M"]) == (aotd["N"], aotd["M"]) and r["method"] in RIVALS[rival]
        )
        / float(aotd["mean"])
        for aotd in rows
        if aotd["method"] == "aotd-gmres" and not aotd["rho_b"]
    ]


CLAIM = Claim(
    "headline",
    "Abstract",
    "swing,burgers",
    f"AOTD needs about {STATED} times fewer FLOPs than the best fixed-overlap variant",
    saving,
)
