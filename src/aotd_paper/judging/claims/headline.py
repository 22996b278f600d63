"""The abstract's one number."""

import statistics

from aotd_paper.judging.claims.claim import Claim, Evidence, Finding
from aotd_paper.judging.claims.comparisons import savings
from aotd_paper.records.methods import problem_label

STATED, LEAST = 2.5, 2.25  # The latter is the least that rounds to the former, to the nearest half.
COLUMNS = {"burgers": 6, "swing": 4}  # of the paper's Tables 2 and 1


def saving(evidence: Evidence) -> Finding:
    """A mean over a table's columns, so it needs them all."""
    found = {study: savings(evidence, study) for study in COLUMNS}
    whole = {study: ratios for study, ratios in found.items() if len(ratios) == COLUMNS[study]}
    parts = [
        f"{statistics.mean(ratios):.2f} on {problem_label(study)} "
        f"(its columns range from {min(ratios):.1f} to {max(ratios):.1f})"
        for study, ratios in whole.items()
    ]
    measured = (
        f"The mean factor over a table's columns is {', and '.join(parts)}. "
        f"We would accept {LEAST} or more."
    )
    return Finding([statistics.mean(r) >= LEAST for r in whole.values()], "problems", measured, 2)


CLAIM = Claim(
    "headline",
    "Abstract",
    "swing,burgers",
    f"AOTD needs about {STATED} times fewer FLOPs than the best method with a fixed overlap",
    saving,
)
