"""The paper's claims in prose, each with the figure measured and a verdict."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from aotd_paper.judging.verdicts import PUBLISHED_SEEDS, RELATIVE_MARGIN
from aotd_paper.records import audit, theory
from aotd_paper.records.cells import Cell, cells_of, find, lowest, select
from aotd_paper.records.methods import problem_label
from aotd_paper.records.store import Record

PAPER_COLUMNS = {"swing": 4, "burgers": 6}
LEAST_EXPLAINED = 0.95  # the R² from which a fit counts as the law


class Claim(NamedTuple):
    topic: str
    claim: str
    measured: str = ""
    verdict: str = "not run"


def _judged(topic: str, claim: str, outcomes: list[bool], measured: str, whole: int = 0) -> Claim:
    """`whole` is the number of outcomes that the paper's own grid gives."""
    if not outcomes:
        return Claim(topic, claim)
    verdict = "holds" if all(outcomes) else "holds in part" if any(outcomes) else "does not hold"
    if verdict == "holds" and len(outcomes) < whole:
        verdict = "holds where run"
    return Claim(topic, claim, measured, verdict)


def _share(outcomes: list[bool], unit: str) -> str:
    return f"{sum(outcomes)} of {len(outcomes)} {unit}"


def _columns(cells: list[Cell], study: str) -> Iterator[tuple[Cell, list[Cell]]]:
    """AOTD (GMRES) and its rivals, for each N and M at which it has any."""
    for aotd in select(cells, study=study, method="aotd-gmres"):
        column = select(cells, study=study, N=aotd.run.N, M=aotd.run.M)
        if rivals := [cell for cell in column if cell is not aotd]:
            yield aotd, rivals


def of_experiments(records: list[Record]) -> Iterator[Claim]:
    cells, topic = cells_of(records), "experiments"
    runs = [r for r in records if r.run.study in PAPER_COLUMNS and r.run.method.startswith("aotd")]
    converged = [record.converged for record in runs]
    text = "AOTD converges on every partition"
    yield _judged(topic, text, converged, _share(converged, "runs"), 100)

    columns = [column for study in PAPER_COLUMNS for column in _columns(cells, study)]
    winners = [(aotd, lowest([aotd, *rivals], "flops")) for aotd, rivals in columns]
    wins = [best is aotd for aotd, best in winners]
    losses = [
        f"; at {best.run.problem}, M = {best.run.M}, {best.run.method} needs "
        f"{best.mean('flops') / aotd.mean('flops'):.2f} times as many"
        for aotd, best in winners
        if best and best is not aotd
    ]
    text = "AOTD (GMRES) has the fewest FLOPs in every column"
    yield _judged(topic, text, wins, _share(wins, "columns") + "".join(losses), 10)

    ratios = [
        best.mean("flops") / aotd.mean("flops")
        for aotd, rivals in _columns(cells, "burgers")
        if aotd.converged and (best := lowest([c for c in rivals if c.run.overlap], "flops"))
        if aotd.run.N in (10_000, 50_000)
    ]
    text = "On Burgers the best fixed-overlap method needs 1.9 to 2.8 times as many FLOPs"
    measured = f"{min(ratios, default=0):.1f} to {max(ratios, default=0):.1f} times"
    yield _judged(topic, text, [1.9 <= round(ratio, 1) <= 2.8 for ratio in ratios], measured, 6)

    burgers = select(cells, study="burgers", N=10_000)
    pair = find(burgers, method="ipopt"), find(burgers, method="aotd-gmres", M=10)
    text = "IPOPT needs roughly 6.5 times as many as AOTD at N = 10,000, M = 10"
    if pair[0] and pair[1]:
        ratio = pair[0].mean("flops") / pair[1].mean("flops")
        is_near = math.isclose(ratio, 6.5, rel_tol=RELATIVE_MARGIN)
        each = [record.flops / 1e9 for record in pair[0].records]
        measured = (
            f"{ratio:.1f} times the mean; IPOPT needs {min(each):.1f}e9 to {max(each):.1f}e9, "
            f"and {pair[0].successes} of its {len(each)} seeds end within the shared tolerance"
        )
        outcomes = [is_near, is_near and pair[0].converged and pair[1].converged]
        yield _judged(topic, text, outcomes, measured)
    else:
        yield Claim(topic, text)

    for study, name, whole in (("rates", "rate", 80), ("eta", "η", 36)):
        converged = [record.converged for record in records if record.run.study == study]
        text = f"All {whole} {name} runs converge"
        yield _judged(topic, text, converged, _share(converged, "runs"), whole)

    eta = [record for record in records if record.run.study == "eta"]
    three = [record.converged and record.outer == 3 for record in eta]
    yield _judged(topic, "Every η run takes three iterations", three, _share(three, "runs"), 36)

    eta.sort(key=lambda r: (r.run.seed, r.run.eta1, r.run.eta2, r.run.nu))
    fewer = [
        larger.descent_updates <= smaller.descent_updates
        for _, group in itertools.groupby(eta, lambda r: (r.run.seed, r.run.eta1, r.run.eta2))
        for smaller, larger in itertools.pairwise(group)
    ]
    text = "A larger ν fires no more often"
    yield _judged(topic, text, fewer, _share(fewer, "neighbouring pairs"), 27)


def of_limits(records: list[Record]) -> Iterator[Claim]:
    cells, topic = select(cells_of(records), study="limits"), "limits"
    shooting = select(cells, method="multishoot")
    endings = [
        f"N = {r.run.N:,}, seed {r.run.seed}: {r.status} at ‖∇L‖ = {r.kkt:.1e}"
        for cell in shooting
        for r in cell.records
    ]
    text = "MultiShoot fails on Burgers for at least one seed, at both horizons"
    # Only all five seeds converging would refute it.
    decided = [c for c in shooting if not c.converged or len(c.records) >= len(PUBLISHED_SEEDS)]
    if len(decided) < len(shooting):
        endings.append("more seeds would be needed to decide where it converged")
    failures = [not cell.converged for cell in shooting] if decided else []
    yield _judged(topic, text, failures, "; ".join(endings), 2)

    for method, name in (("ipopt", "IPOPT"), ("schwarz", "Schwarz")):
        runs = [r for cell in select(cells, method=method, N=50_000) for r in cell.records]
        measured = "; ".join(f"{r.status}, at {r.peak_memory_mb / 1e3:.1f} GB" for r in runs)
        text = f"{name} runs out of memory at N = 50,000 (judged under the config's cap)"
        yield _judged(topic, text, [r.status == "out_of_memory" for r in runs], measured)


def of_theory(records: list[Record], errors: dict[str, Any] | None) -> Iterator[Claim]:
    topic = "theory"
    texts = (
        "The direction's error decays exponentially in the overlap",
        "The direction's error falls at least linearly with the local tolerance",
    )
    if errors:
        decay, power = theory.overlap_fit(errors), theory.tolerance_fit(errors)
        holds = decay.slope < 0 and decay.explained >= LEAST_EXPLAINED
        measured = f"as {math.exp(decay.slope):.2f}^b, with R² = {decay.explained:.3f}"
        yield _judged(topic, texts[0], [holds], measured)
        # The theory gives a bound. GMRES tests every fifth iterate, so the errors form a staircase.
        holds = power.slope >= 1 - RELATIVE_MARGIN
        worst = max(error / tolerance for tolerance, error in errors["tolerance"])
        measured = f"as ε^{power.slope:.2f}, with R² = {power.explained:.3f}; at most {worst:.0f} ε"
        yield _judged(topic, texts[1], [holds], measured)
    else:
        yield from (Claim(topic, text) for text in texts)

    studies = (*PAPER_COLUMNS, "rates", "eta")
    runs = [r for r in records if r.run.study in studies and r.run.method.startswith("aotd")]
    runs = [record for record in runs if record.converged and record.outer]
    lasts = [record.history[-1] for record in runs]
    settled = [len(last["passes"]) == 1 for last in lasts]
    calm = sum(all(p["verdict"] != "no_descent" for p in last["passes"]) for last in lasts)
    measured = (
        f"the last iteration changes nothing in {_share(settled, 'runs')}, and no penalty in "
        f"{calm}; the claim is asymptotic, and these runs take at most "
        f"{max((record.outer for record in runs), default=0)} iterations"
    )
    yield _judged(topic, "The adaptive parameters stop changing", settled, measured)

    falls = [s["merit_after"] <= s["merit_before"] for r in runs for s in r.history[1:]]
    yield _judged(topic, "The merit function falls", falls, _share(falls, "steps"))
    full = [last["step_length"] == 1 for last in lasts]
    yield _judged(topic, "Steps end at length one", full, _share(full, "last steps"))
    ratios = [theory.contractions(record)[-1] for record in runs]
    measured = f"the last step multiplies ‖∇L‖ by at most {max(ratios, default=0):.2g}"
    yield _judged(topic, "Convergence ends at least linear", [r < 1 for r in ratios], measured)


def of_audit(records: list[Record]) -> Iterator[Claim]:
    cells, topic = cells_of(records), "audit"
    pairs = [pair for problem in PAPER_COLUMNS for pair in audit.comparisons(cells, problem)]

    grids = [grid for grid in audit.grids(cells) if grid.aotd.converged]
    bests = [(grid, lowest(grid.cells, "flops")) for grid in grids]
    wins = [not best or grid.aotd.mean("flops") < best.mean("flops") for grid, best in bests]
    measured = "; ".join(
        f"{problem_label(best.run.problem)}: the best of {len(grid.cells)} settings needs "
        f"{best.mean('flops') / grid.aotd.mean('flops'):.2f} times AOTD's FLOPs, the search "
        f"{grid.search_flops / grid.aotd.mean('flops'):.0f} times, and "
        f"{sum(not cell.converged for cell in grid.cells)} settings fail"
        for grid, best in bests
        if best
    )
    yield _judged(topic, "AOTD has fewer FLOPs than a tuned FOTD (GMRES)", wins, measured)

    still_fail = [
        not after.converged
        for after, before in pairs
        if before and not before.converged and not after.run.method.startswith("aotd")
    ]
    text = "The baselines that fail as run also fail as the text describes them"
    yield _judged(topic, text, still_fail, _share(still_fail, "cells still fail"))

    for variant in ("gradient", "penalties", "model"):
        chosen = select([after for after, _ in pairs], variant=variant, method="aotd-gmres")
        converged = [record.converged for cell in chosen for record in cell.records]
        text = f"AOTD converges with {audit.CHANGES[variant]}"
        yield _judged(topic, text, converged, _share(converged, "runs"))
