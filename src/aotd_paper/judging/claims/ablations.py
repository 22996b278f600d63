"""Appendix C.3: the adaptation rates, and the merit penalties."""

import functools
import itertools

from aotd_paper.judging.claims.claim import NOTHING, Claim, Evidence, Finding
from aotd_paper.records.cells import Cell, select, values
from aotd_paper.records.store import Record

CHEAPEST_RATES = [(32, 1), (32, 0.5), (32, 0.25)]
USUAL_PASS_LIMIT = 50


def _runs(evidence: Evidence, study: str) -> list[Record]:
    return [record for cell in evidence.of_paper(study) for record in cell.records]


def _ends(cells: list[Cell], varied: str, fixed: str) -> list[tuple[Cell, Cell]]:
    """For each value of one rate, the cells of the other's smallest and largest value."""
    lines = [select(cells, **{fixed: value}) for value in values(cells, fixed)]
    ordered = [sorted(line, key=lambda cell: getattr(cell.run, varied)) for line in lines]
    return [(line[0], line[-1]) for line in ordered if len(line) > 1]


def all_converge(study: str, whole: int, evidence: Evidence) -> Finding:
    return Finding([record.converged for record in _runs(evidence, study)], "runs", whole=whole)


def faster_growth_updates_less(evidence: Evidence) -> Finding:
    ends = _ends(evidence.of_paper("rates"), "rho_b", "rho_eps")
    outcomes = [fast.mean("overlap_updates") < slow.mean("overlap_updates") for slow, fast in ends]
    return Finding(outcomes, "tolerance rates", whole=4)


def tightening_depends_on_growth(evidence: Evidence) -> Finding:
    outcomes = [
        strong.mean("flops") > mild.mean("flops")
        if (mild.run.rho_b or 0) <= 4
        else all(strong.mean(q) < mild.mean(q) for q in ("overlap_updates", "max_overlap"))
        for mild, strong in _ends(evidence.of_paper("rates"), "rho_eps", "rho_b")
    ]
    return Finding(outcomes, "overlap rates", whole=4)


def cheapest_rates(evidence: Evidence) -> Finding:
    cells = sorted(evidence.of_paper("rates"), key=lambda cell: cell.mean("flops"))
    ranked = [(cell.run.rho_b, cell.run.rho_eps) for cell in cells]
    if not set(CHEAPEST_RATES) <= set(ranked):
        return NOTHING
    return Finding(
        [ours == theirs for ours, theirs in zip(ranked[:3], CHEAPEST_RATES, strict=True)], "places"
    )


def three_iterations(evidence: Evidence) -> Finding:
    return Finding([r.converged and r.outer == 3 for r in _runs(evidence, "eta")], "runs", whole=36)


def larger_growth_fires_less(evidence: Evidence) -> Finding:
    runs = sorted(
        _runs(evidence, "eta"), key=lambda r: (r.run.seed, r.run.eta1, r.run.eta2, r.run.nu)
    )
    outcomes = [
        (larger.descent_updates or 0) <= (smaller.descent_updates or 0)
        for _, group in itertools.groupby(runs, lambda r: (r.run.seed, r.run.eta1, r.run.eta2))
        for smaller, larger in itertools.pairwise(group)
    ]
    return Finding(outcomes, "neighbouring pairs", whole=27)


def penalties_fire_then_settle(evidence: Evidence) -> Finding:
    outcomes = [
        bool(r.descent_updates)
        and all(p["verdict"] != "no_descent" for p in r.history[-1]["passes"])
        for r in _runs(evidence, "eta")
    ]
    return Finding(outcomes, "runs", whole=36)


def some_need_more_passes(evidence: Evidence) -> Finding:
    most = [max(len(step["passes"]) for step in r.history) for r in _runs(evidence, "eta")]
    beyond = sum(count > USUAL_PASS_LIMIT for count in most)
    if not beyond and len(most) < 36:
        return NOTHING
    measured = (
        f"{beyond or 'None'} of the {len(most)} runs {'does' if beyond < 2 else 'do'}. "
        f"The longest iteration has {max(most)} passes."
    )
    return Finding([beyond > 0], "studies", measured)


_rates = functools.partial(Claim, "experiments", "C.3.1", "rates")
_eta = functools.partial(Claim, "experiments", "C.3.2", "eta")
CLAIMS = (
    _rates("All 80 rate runs converge", functools.partial(all_converge, "rates", 80)),
    _rates("The largest overlap rate needs fewer updates than the smallest",
           faster_growth_updates_less),
    _rates("Stronger tightening costs FLOPs at overlap rates up to 4, and saves updates and "
           "overlap at 32", tightening_depends_on_growth),
    _rates("The cheapest pairs of rates (ϱ_b, ϱ_ε) are (32, 1), (32, 0.5) and (32, 0.25)",
           cheapest_rates),
    _eta("All 36 η runs converge", functools.partial(all_converge, "eta", 36)),
    _eta("Every η run takes three iterations", three_iterations),
    _eta("With a larger ν, the descent test fails no more often", larger_growth_fires_less),
    _eta("The descent test fails in every η run, but not in its last iteration",
         penalties_fire_then_settle),
    _eta(f"Some η runs need more than {USUAL_PASS_LIMIT} passes in an iteration",
         some_need_more_passes),
)  # fmt: skip
