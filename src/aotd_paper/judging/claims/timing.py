"""Appendix C.4: which method has the lowest idealised parallel time."""

import itertools

from aotd_paper.judging.claims.claim import Claim, Evidence, Finding
from aotd_paper.judging.claims.comparisons import columns
from aotd_paper.records.cells import Cell, lowest
from aotd_paper.records.methods import METHODS

AOTD_IS_FASTEST = {(10_000, 50), (10_000, 250), (50_000, 250)}  # (N, M), by the paper


def _winners(evidence: Evidence, study: str) -> list[Cell]:
    """Of the columns in which FOTD ran beside AOTD."""
    found = [[aotd, *rivals] for aotd, rivals in columns(evidence, study)]
    found = [cells for cells in found if any(c.run.method.startswith("fotd") for c in cells)]
    return [best for cells in found if (best := lowest(cells, "parallel_time"))]


def fotd_wins_swing(evidence: Evidence) -> Finding:
    winners = _winners(evidence, "swing")
    return Finding([best.run.method.startswith("fotd") for best in winners], "columns", whole=4)


def aotd_wins_on_burgers(evidence: Evidence) -> Finding:
    winners = _winners(evidence, "burgers")
    named = [best for best in winners if (best.run.N, best.run.M) in AOTD_IS_FASTEST]
    wins = sum(best.run.method.startswith("aotd") for best in winners)
    labels = ", ".join(dict.fromkeys(METHODS[best.run.method].label for best in winners))
    measured = f"AOTD is lowest in {wins} of {len(winners)} columns; the lowest are of {labels}"
    return Finding([best.run.method.startswith("aotd") for best in named], "columns", measured, 3)


def aotd_wins_against_sparse_lu(evidence: Evidence) -> Finding:
    rows = evidence.probes.get("factorisation", {}).get("runs", [])
    outcomes, lines = [], []
    for (N, M), group in itertools.groupby(rows, lambda row: (row["N"], row["M"])):
        times = {(r["method"], r["solver"]): r["parallel_time"] for r in group if r["converged"]}
        names = ("fotd-lu", "riccati"), ("fotd-lu", "superlu"), ("fotd-gmres", "gmres")
        riccati, sparse, krylov = (times.get(name, float("inf")) for name in names)
        aotd = times.get(("aotd-gmres", "gmres"), float("inf"))
        if (N, M) in AOTD_IS_FASTEST:
            outcomes.append(aotd < min(sparse, krylov))
        shown = [
            f"{t:.2f} s" if t < float("inf") else "failed" for t in (riccati, sparse, krylov, aotd)
        ]
        lines.append(
            "N = {:,}, M = {}: FOTD by Riccati {}, by sparse LU {}, by GMRES {}; AOTD {}".format(
                N, M, *shown
            )
        )
    return Finding(outcomes, "columns", ". ".join(lines), 3)


CLAIMS = (
    Claim("experiments", "C.4", "swing", "FOTD has the lowest time on swing", fotd_wins_swing),
    Claim("experiments", "C.4", "burgers",
          "An AOTD variant has the lowest time in three of the six Burgers configurations",
          aotd_wins_on_burgers),
    Claim("audit", "C.4", "audit",
          "AOTD has the lowest time in those configurations once FOTD uses a general sparse LU in "
          "place of our Riccati solver (one seed)", aotd_wins_against_sparse_lu),
)  # fmt: skip
