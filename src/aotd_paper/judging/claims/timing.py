"""Appendix C.4: which method has the lowest idealised parallel time."""

import itertools
import math

from aotd_paper.judging import ranking
from aotd_paper.judging.claims.claim import Claim, Evidence, Finding
from aotd_paper.records import timing
from aotd_paper.records.cells import Cell, column, lowest

AOTD_IS_FASTEST = {(10_000, 50), (10_000, 250), (50_000, 250)}  # (N, M), by the paper


def _columns(evidence: Evidence, study: str) -> list[list[Cell]]:
    """Those in which FOTD ran beside AOTD."""
    found = [
        column(evidence.of_paper(study, N=aotd.run.N), aotd.run.M)
        for aotd in evidence.of_paper(study, method="aotd-gmres")
    ]
    return [cells for cells in found if any(c.run.method.startswith("fotd") for c in cells)]


def _is_fastest(family: str, columns: list[list[Cell]], whole: int) -> Finding:
    """Whether that family's best is faster than every other method, beyond the spread."""
    sides = []
    for cells in columns:
        own = lowest((c for c in cells if c.run.method.startswith(family)), "parallel_time")
        other = lowest((c for c in cells if not c.run.method.startswith(family)), "parallel_time")
        if own and other:
            sides.append(ranking.order(own, other, "parallel_time"))
        else:
            sides.append(ranking.FASTER if own else ranking.SLOWER)
    timed = {cell.run: cell for cells in columns for cell in cells if cell.converged}.values()
    measured = (
        f"Another method is faster in {sides.count(ranking.SLOWER) or 'none'}, and the gap is "
        f"within the seeds' spread in {sides.count(ranking.LEVEL) or 'none'}."
        + timing.warning(cell.mean("load") for cell in timed)
        + timing.machines(record for cell in timed for record in cell.records)
    )
    return Finding([side == ranking.FASTER for side in sides], "columns", measured, whole)


def fotd_wins_swing(evidence: Evidence) -> Finding:
    return _is_fastest("fotd", _columns(evidence, "swing"), 4)


def aotd_wins_on_burgers(evidence: Evidence) -> Finding:
    named = [
        cells
        for cells in _columns(evidence, "burgers")
        if any((cell.run.N, cell.run.M) in AOTD_IS_FASTEST for cell in cells)
    ]
    return _is_fastest("aotd", named, 3)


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
    sentences.append("One seed gives no spread, so a small gap decides nothing.")
    warning = timing.warning(row.get("load", math.nan) for row in rows)
    return Finding(outcomes, "columns", " ".join(sentences) + warning, 3)


def _takes(seconds: float) -> str:
    return f"takes {seconds:.2f} s" if seconds < math.inf else "fails"


CLAIMS = (
    Claim("experiments", "C.4", "swing", "FOTD has the lowest time on swing", fotd_wins_swing,
          is_dependent=True),
    Claim("experiments", "C.4", "burgers",
          "An AOTD variant has the lowest time in three of the six Burgers configurations",
          aotd_wins_on_burgers, is_dependent=True),
    Claim("audit", "C.4", "audit",
          "AOTD has the lowest time in the paper's three Burgers configurations once FOTD uses "
          "a general sparse LU in place of our Riccati solver (one seed)",
          aotd_wins_against_sparse_lu, is_dependent=True),
)  # fmt: skip
