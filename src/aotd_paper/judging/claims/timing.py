"""Appendix C.4: which method has the lowest idealised parallel time."""

import itertools
import math
from collections import Counter

from aotd_paper.judging.claims.claim import Claim, Evidence, Finding
from aotd_paper.records import timing
from aotd_paper.records.cells import Cell, column, lowest
from aotd_paper.records.methods import METHODS
from aotd_paper.records.run import Run

AOTD_IS_FASTEST = {(10_000, 50), (10_000, 250), (50_000, 250)}  # (N, M), by the paper


def _columns(evidence: Evidence, study: str) -> list[list[Cell]]:
    """Those in which FOTD ran beside AOTD."""
    found = [
        column(evidence.of_paper(study, N=aotd.run.N), aotd.run.M)
        for aotd in evidence.of_paper(study, method="aotd-gmres")
    ]
    return [cells for cells in found if any(c.run.method.startswith("fotd") for c in cells)]


def _winners(columns: list[list[Cell]]) -> tuple[list[Run], str]:
    """The fastest of each column, and sentences that name them."""
    best = [cell.run for cells in columns if (cell := lowest(cells, "parallel_time"))]
    counts = Counter(METHODS[run.method].label for run in best).most_common()
    shares = ", and ".join(f"{label} in {count}" for label, count in counts)
    loads = {c.run: c.mean("load") for cells in columns for c in cells if c.converged}.values()
    where = f"Of {len(best)} column{'s' * (len(best) > 1)}"
    return best, f"{where}, the fastest method is {shares}.{timing.warning(loads)}"


def fotd_wins_swing(evidence: Evidence) -> Finding:
    winners, measured = _winners(_columns(evidence, "swing"))
    return Finding([run.method.startswith("fotd") for run in winners], "columns", measured, 4)


def aotd_wins_on_burgers(evidence: Evidence) -> Finding:
    winners, measured = _winners(_columns(evidence, "burgers"))
    named = [run for run in winners if (run.N, run.M) in AOTD_IS_FASTEST]
    return Finding([run.method.startswith("aotd") for run in named], "columns", measured, 3)


def aotd_wins_against_sparse_lu(evidence: Evidence) -> Finding:
    rows = evidence.probes.get("factorisation", {}).get("runs", [])
    outcomes, sentences = [], []
    for (N, M), group in itertools.groupby(rows, lambda row: (row["N"], row["M"])):
        times = {(r["method"], r["solver"]): r["parallel_time"] for r in group if r["converged"]}
        names = ("fotd-lu", "riccati"), ("fotd-lu", "superlu"), ("fotd-gmres", "gmres")
        riccati, sparse, krylov = (times.get(name, math.inf) for name in names)
        aotd = times.get(("aotd-gmres", "gmres"), math.inf)
        if (N, M) in AOTD_IS_FASTEST:
            outcomes.append(aotd < min(sparse, krylov))
        sentences.append(
            f"At N = {N:,} and M = {M}, AOTD {_takes(aotd)}; FOTD {_takes(sparse)} with the sparse "
            f"LU, {_takes(riccati)} with Riccati, and {_takes(krylov)} with GMRES."
        )
    warning = timing.warning(row.get("load", math.nan) for row in rows)
    return Finding(outcomes, "columns", " ".join(sentences) + warning, 3)


def _takes(seconds: float) -> str:
    return f"takes {seconds:.2f} s" if seconds < math.inf else "fails"


CLAIMS = (
    Claim("experiments", "C.4", "swing", "FOTD has the lowest time on swing", fotd_wins_swing),
    Claim("experiments", "C.4", "burgers",
          "An AOTD variant has the lowest time in three of the six Burgers configurations",
          aotd_wins_on_burgers),
    Claim("audit", "C.4", "audit",
          "AOTD has the lowest time in the paper's three Burgers configurations once FOTD uses "
          "a general sparse LU in place of our Riccati solver (one seed)",
          aotd_wins_against_sparse_lu),
)  # fmt: skip
