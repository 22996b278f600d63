"""Sections 4 and 5. Asymptotic statements are judged on the last iterations of long runs.

Lemma 4, that the overlaps and tolerances freeze at some finite iteration, has no row: a run that
ends at rounding error can neither show nor refute it.
"""

import functools
import math
from typing import Any

from aotd_paper.judging.claims.claim import NOTHING, Claim, Evidence, Finding
from aotd_paper.records import theory

LEAST_EXPLAINED = 0.95  # the R² from which a fit counts as the law
LEAST_POWER = 0.85  # GMRES tests every fifth iterate, so the errors form a staircase.
TAIL = 3  # iterations


def decays_in_overlap(evidence: Evidence) -> Finding:
    if "directions" not in evidence.probes:
        return NOTHING
    fit = theory.overlap_fit(evidence.probes["directions"])
    measured = f"by a factor of {math.exp(fit.slope):.2f} a stage, with R² = {fit.explained:.3f}"
    return Finding([fit.slope < 0 and fit.explained >= LEAST_EXPLAINED], "fits", measured)


def falls_with_tolerance(evidence: Evidence) -> Finding:
    if "directions" not in evidence.probes:
        return NOTHING
    fit = theory.tolerance_fit(evidence.probes["directions"])
    measured = f"as the power {fit.slope:.2f} of it, with R² = {fit.explained:.3f}"
    return Finding([fit.slope >= LEAST_POWER], "fits", measured)


def _long_runs(evidence: Evidence) -> list[list[dict[str, Any]]]:
    runs = evidence.probes.get("asymptotics", {}).get("runs", [])
    return [run["steps"] for run in runs if len(run["steps"]) > TAIL]


def unit_steps(evidence: Evidence) -> Finding:
    runs = _long_runs(evidence)
    return Finding([all(s["step_length"] == 1 for s in steps[-TAIL:]) for steps in runs], "runs")


def contracts_by_accuracy(evidence: Evidence) -> Finding:
    pairs = [(max(theory.contractions(s)[-TAIL:]), s[-1]["accuracy"]) for s in _long_runs(evidence)]
    worst, accuracy = max(pairs, default=(0, 0))
    measured = f"the largest factor is {worst:.2g}, where ε is {accuracy:.2g}"
    return Finding([factor <= bound for factor, bound in pairs], "runs", measured)


def _claim(section: str, text: str, test: Any) -> Claim:
    return Claim("theory", section, "theory", text, test)


_error = functools.partial(_claim, "4.2, Lemma 1")
CLAIMS = (
    _error("The direction's error decays exponentially in the overlap", decays_in_overlap),
    _error("The direction's error falls linearly with the local tolerance", falls_with_tolerance),
    _claim("5, Lemma 5", f"Steps end at length one (the last {TAIL})", unit_steps),
    _claim("5, Theorem 2", f"Each of the last {TAIL} steps shrinks the distance to the solution by "
           "the frozen accuracy ε or more", contracts_by_accuracy),
)  # fmt: skip
