"""Sections 4 and 5. Asymptotic statements are judged on the last iterations of long runs."""

import functools
import math
from typing import Any

from aotd_paper.judging.claims.claim import NOTHING, Claim, Evidence, Finding, Untestable
from aotd_paper.records import theory

LEAST_EXPLAINED = 0.95  # the R² from which a fit counts as the law
LEAST_POWER = 0.85  # GMRES tests every fifth iterate, so the errors form a staircase.
TAIL = 3  # iterations


def decays_in_overlap(evidence: Evidence) -> Finding:
    if "directions" not in evidence.probes:
        return NOTHING
    fit = theory.overlap_fit(evidence.probes["directions"])
    measured = (
        f"Each stage of overlap multiplies the error by {math.exp(fit.slope):.2f}. "
        f"The fit has R² = {fit.explained:.3f}."
    )
    return Finding([fit.slope < 0 and fit.explained >= LEAST_EXPLAINED], "fits", measured)


def falls_with_tolerance(evidence: Evidence) -> Finding:
    if "directions" not in evidence.probes:
        return NOTHING
    fit = theory.tolerance_fit(evidence.probes["directions"])
    measured = (
        f"The error falls as the tolerance to the power {fit.slope:.2f}. "
        f"The fit has R² = {fit.explained:.3f}."
    )
    return Finding([fit.slope >= LEAST_POWER], "fits", measured)


def _trials(evidence: Evidence, kind: str) -> list[dict[str, Any]]:
    return evidence.probes.get("guarantees", {}).get(kind, [])


def _first_accurate(trial: dict[str, Any]) -> str | None:
    """The verdict on the first direction that passed the accuracy test."""
    return next((v for v in trial["verdicts"][0] if v in ("accepted", "no_descent")), None)


def accuracy_loop_ends(evidence: Evidence) -> Finding:
    trials = _trials(evidence, "local_starts")
    most = max((trial["verdicts"][0].count("inaccurate") for trial in trials), default=0)
    found = Finding([_first_accurate(trial) is not None for trial in trials], "runs")
    return found._replace(
        measured=f"With GMRES, from poor overlaps and tolerances, it ends in {found.share}. "
        f"The longest makes {most} updates."
    )


def large_penalties_give_descent(evidence: Evidence) -> Finding:
    trials = [trial for trial in _trials(evidence, "margins") if _first_accurate(trial)]
    if not (margins := sorted({trial["margin"] for trial in trials})):
        return NOTHING
    failing = [trial["margin"] for trial in trials if _first_accurate(trial) != "accepted"]
    measured = (
        f"The first accurate direction is one of descent in {len(trials) - len(failing)} of "
        f"{len(trials)} trials, with ϖ from {margins[0]} to {margins[-1]}."
    )
    if failing:
        measured += f" The largest ϖ that fails is {max(failing)}."
    largest = [trial for trial in trials if trial["margin"] == margins[-1]]
    return Finding([_first_accurate(t) == "accepted" for t in largest], "runs", measured)


def both_tests_are_met(evidence: Evidence) -> Finding:
    iterations = [each for trial in _trials(evidence, "far_starts") for each in trial["verdicts"]]
    found = Finding([verdicts[-1] == "accepted" for verdicts in iterations], "iterations")
    raised = sum("no_descent" in verdicts for verdicts in iterations)
    return found._replace(
        measured=f"In the runs from random starts, both are met in {found.share}, within "
        f"{max(map(len, iterations), default=0)} passes. In {raised}, the penalties had to change."
    )


def converges_from_anywhere(evidence: Evidence) -> Finding:
    trials = _trials(evidence, "far_starts")
    found = Finding([trial["status"] == "converged" for trial in trials], "runs")
    spread = max((trial["spread"] for trial in trials), default=0)
    return found._replace(
        measured=f"From random states, controls and multipliers, with a standard deviation of up "
        f"to {spread:g}, the residual reaches 10⁻⁶ in {found.share}."
    )


def _long_runs(evidence: Evidence) -> list[list[dict[str, Any]]]:
    runs = evidence.probes.get("asymptotics", {}).get("runs", [])
    return [run["steps"] for run in runs if len(run["steps"]) > TAIL]


def unit_steps(evidence: Evidence) -> Finding:
    """A run that never backtracks would pass with no line search, so it does not count."""
    runs = evidence.probes.get("backtracking", {}).get("runs", [])
    steps = [run["step_lengths"] for run in runs if min(run["step_lengths"], default=1) < 1]
    found = Finding([min(lengths[-TAIL:]) == 1 for lengths in steps], "runs")
    return found._replace(
        measured=f"The line search backtracks in {len(steps)} of {len(runs)} runs from afar. "
        f"The last {TAIL} steps are whole in {found.share}."
    )


def contracts_by_accuracy(evidence: Evidence) -> Finding:
    pairs = [(max(theory.contractions(s)[-TAIL:]), s[-1]["accuracy"]) for s in _long_runs(evidence)]
    worst, accuracy = max(pairs, default=(0, 0))
    measured = f"The largest ratio of distances is {worst:.2g}, in a run whose ε is {accuracy:.2g}."
    return Finding([factor <= bound for factor, bound in pairs], "runs", measured)


def _claim(section: str, text: str, test: Any) -> Claim:
    return Claim("theory", section, "theory", text, test)


_error = functools.partial(_claim, "4.2, Lemma 1")
CLAIMS = (
    _error("The direction's error decays exponentially in the overlap", decays_in_overlap),
    _error("The direction's error falls linearly with the local tolerance", falls_with_tolerance),
    _claim("4.2, Lemma 2", "The accuracy loop ends, whatever overlaps and tolerances it starts "
           "from", accuracy_loop_ends),
    _claim("4.2, Lemma 3", "An accurate direction is one of descent, once the penalties meet the "
           "lemma's conditions with a large enough constant ϖ", large_penalties_give_descent),
    _claim("4.2, Corollary 1", "The accuracy and descent tests are both met after finitely many "
           "passes", both_tests_are_met),
    Untestable("theory", "4.3, Lemma 4", "The adaptive parameters stop changing at some iteration",
               "The lemma puts no bound on that iteration, and every run ends at rounding error. "
               "So a change in a run's last iteration would not refute it."),
    _claim("4.3, Theorem 1", "The line search always succeeds, and the KKT residual tends to zero "
           "from any start", converges_from_anywhere),
    _claim("5, Lemma 5", f"The steps end at length one (judged on the last {TAIL})", unit_steps),
    _claim("5, Theorem 2", f"Each of the last {TAIL} steps shrinks the distance to the solution by "
           "the frozen accuracy ε or more", contracts_by_accuracy),
)  # fmt: skip
