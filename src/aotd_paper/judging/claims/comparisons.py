"""Section 6: AOTD against the other methods."""

import functools
from collections.abc import Iterator

from aotd_paper.judging.claims.claim import HORIZONS, NOTHING, Claim, Evidence, Finding, is_about
from aotd_paper.judging.verdicts import PUBLISHED_SEEDS
from aotd_paper.records import savings
from aotd_paper.records.cells import Cell, find, lowest, select
from aotd_paper.records.methods import METHODS, problem_label, status_label
from aotd_paper.records.store import Record

SIMILAR = 2  # the factor within which two costs count as similar


def columns(evidence: Evidence, study: str) -> Iterator[tuple[Cell, list[Cell]]]:
    """AOTD (GMRES) and its rivals, for each N and M at which it has any."""
    for aotd in evidence.of_paper(study, method="aotd-gmres"):
        column = evidence.of_paper(study, N=aotd.run.N, M=aotd.run.M)
        if rivals := [cell for cell in column if cell is not aotd]:
            yield aotd, rivals


def converges_everywhere(evidence: Evidence) -> Finding:
    cells = [c for study in HORIZONS for c in evidence.of_paper(study)]
    runs = [r for cell in cells if cell.run.method.startswith("aotd") for r in cell.records]
    return Finding([record.converged for record in runs], "runs", whole=100)


def fewest_flops(evidence: Evidence) -> Finding:
    found = [column for study in HORIZONS for column in columns(evidence, study)]
    winners = [(aotd, lowest([aotd, *rivals], "flops")) for aotd, rivals in found]
    losses = " ".join(
        f"On {problem_label(best.run.problem)} at M = {best.run.M}, "
        f"{METHODS[best.run.method].label} needs "
        f"{best.mean('flops') / aotd.mean('flops'):.2f} times as many."
        for aotd, best in winners
        if best and best is not aotd
    )
    return Finding([best is aotd for aotd, best in winners], "columns", losses, 10)


def swing_overlaps(evidence: Evidence) -> Finding:
    cells = [
        c for method in ("fotd-lu", "fotd-gmres") for c in evidence.of_paper("swing", method=method)
    ]
    outcomes = [c.converged == (c.run.M != 50) for c in select(cells, overlap=50)]
    outcomes += [cell.converged for cell in select(cells, overlap=75, M=50)]
    return Finding(outcomes, "cells", whole=10)


def finest_partition_fails(evidence: Evidence) -> Finding:
    cells = evidence.of_paper("swing", M=50)
    chosen = [c for c in select(cells, method="schwarz") if c.run.overlap in (1, 10)]
    chosen += select(cells, method="multishoot") + select(cells, method="admm")
    return Finding([not cell.converged for cell in chosen], "cells", whole=4)


def sketching_is_similar(evidence: Evidence) -> Finding:
    pairs = [(a, find(rivals, method="aotd-sgmres")) for a, rivals in columns(evidence, "swing")]
    ratios = [b.mean("flops") / a.mean("flops") for a, b in pairs if b]
    outcomes = [1 / SIMILAR <= ratio <= SIMILAR for ratio in ratios]
    return Finding(outcomes, "columns", f"sGMRES needs {_span(ratios)} GMRES's FLOPs.", 4)


def burgers_overlaps(evidence: Evidence) -> Finding:
    stated = [(10_000, "fotd-lu", 10, False), (10_000, "fotd-lu", 50, True)]
    stated += [(50_000, "fotd-lu", 10, True), (50_000, "fotd-gmres", 10, False)]
    outcomes = [
        cell.converged == converges and (method == "fotd-lu" or not cell.successes)
        for N, method, b, converges in stated
        for cell in evidence.of_paper("burgers", N=N, M=250, method=method, overlap=b)
    ]
    return Finding(outcomes, "cells", whole=4)


def fixed_overlaps_cost_more(evidence: Evidence) -> Finding:
    ratios = savings.by_column(evidence.of_paper("burgers"), "FOTD or Schwarz")
    outcomes = [1.9 <= round(ratio, 1) <= 2.8 for ratio in ratios]
    return Finding(outcomes, "columns", f"It needs {_span(ratios)} as many.", 6)


def ipopt_converges(evidence: Evidence) -> Finding:
    runs = [r for c in evidence.of_paper("burgers", N=10_000, method="ipopt") for r in c.records]
    misses = " ".join(
        f"On seed {r.run.seed} it stops at a KKT residual of {r.kkt:.1e}, above the tolerance."
        for r in runs
        if not r.converged
    )
    if runs and not misses and runs[0].run.settings.get("tighten"):
        misses = "Every seed does. No source gives its tolerance, so it runs to the paper's."
    return Finding([record.converged for record in runs], "seeds", misses, 5)


def ipopt_ratio(evidence: Evidence) -> Finding:
    cells = evidence.of_paper("burgers", N=10_000)
    ipopt, aotd = find(cells, method="ipopt"), find(cells, method="aotd-gmres", M=10)
    if not (ipopt and aotd):
        return NOTHING
    ratio, each = (
        ipopt.mean("flops") / aotd.mean("flops"),
        [(r.flops or 0) / 1e9 for r in ipopt.records],
    )
    measured = (
        f"It needs {ratio:.1f} times as many in the mean. "
        f"Its seeds take from {min(each):.1f} to {max(each):.1f} × 10⁹ FLOPs."
    )
    return Finding([is_about(ratio, 6.5)], "cells", measured)


def shooting_fails(evidence: Evidence) -> Finding:
    cells = select(evidence.cells, study="limits", method="multishoot")
    # Only all five seeds converging would refute it.
    decided = [c for c in cells if not c.converged or len(c.records) >= len(PUBLISHED_SEEDS)]
    endings = [
        f"At N = {r.run.N:,}, seed {r.run.seed} {_ending(r)}."
        for cell in cells
        for r in cell.records
    ]
    endings += ["A horizon on which the seeds tried converge is left undecided."] * (
        len(decided) < len(cells)
    )
    return Finding([not cell.converged for cell in decided], "horizons", " ".join(endings), 2)


def exhausts_memory(method: str, evidence: Evidence) -> Finding:
    cells = select(evidence.cells, study="limits", method=method, N=50_000)
    runs = [record for cell in cells for record in cell.records]
    measured = " ".join(
        f"Seed {r.run.seed} {_ending(r)}, using {r.peak_memory_mb / 1e3:.1f} GB." for r in runs
    )
    return Finding([record.status == "out_of_memory" for record in runs], "runs", measured)


def _ending(record: Record) -> str:
    return "converges" if record.converged else f"fails ({status_label(record.status)})"


def _span(ratios: list[float]) -> str:
    return f"{min(ratios, default=0):.1f} to {max(ratios, default=0):.1f} times"


_swing = functools.partial(Claim, "experiments", "6.1", "swing")
_burgers = functools.partial(Claim, "experiments", "6.2", "burgers")
_both = functools.partial(Claim, "experiments", "6.1, 6.2", "swing,burgers")
_limits = functools.partial(Claim, "limits", "6.2", "limits")
CLAIMS = (
    _both("AOTD converges on every partition, which is every number of windows M",
          converges_everywhere),
    _both("AOTD (GMRES) has the fewest FLOPs in every column of Tables 1 and 2", fewest_flops),
    _swing("FOTD at b = 50 fails at M = 50 alone, where b = 75 converges", swing_overlaps),
    _swing("Schwarz with small overlaps, MultiShoot and ADMM fail on fine partitions (M = 50)",
           finest_partition_fails),
    _swing(f"GMRES and sGMRES need similar FLOPs (taken as within a factor of {SIMILAR})",
           sketching_is_similar),
    _burgers("At M = 250, FOTD (LU) needs b = 50 at N = 10,000; at N = 50,000 it converges with "
             "b = 10, where FOTD (GMRES) fails every seed", burgers_overlaps),
    _burgers("The best fixed-overlap method needs 1.9 to 2.8 times AOTD's FLOPs on Burgers",
             fixed_overlaps_cost_more),
    _burgers("IPOPT converges on Burgers at N = 10,000", ipopt_converges),
    _burgers("IPOPT needs roughly 6.5 times AOTD's FLOPs on Burgers at N = 10,000", ipopt_ratio),
    _limits("MultiShoot fails on Burgers for some seed, at both horizons", shooting_fails),
    _limits("IPOPT runs out of memory at N = 50,000", functools.partial(exhausts_memory, "ipopt"),
            is_dependent=True),
    _limits("Schwarz runs out of memory at N = 50,000",
            functools.partial(exhausts_memory, "schwarz"), is_dependent=True),
)  # fmt: skip
