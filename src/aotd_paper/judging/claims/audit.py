"""Whether the paper's conclusions carry over to its settings as printed."""

import functools

from aotd_paper.judging.claims.claim import HORIZONS, Claim, Evidence, Finding
from aotd_paper.records import audit
from aotd_paper.records.cells import Cell, lowest, select
from aotd_paper.records.methods import problem_label


def beats_tuned_fotd(evidence: Evidence) -> Finding:
    grids = [grid for grid in audit.grids(evidence.whole_cells) if grid.aotd.converged]
    bests = [(grid, lowest(grid.cells, "flops")) for grid in grids]
    wins = [not best or grid.aotd.mean("flops") < best.mean("flops") for grid, best in bests]
    return Finding(wins, "problems", " ".join(_tuning(grid, best) for grid, best in bests if best))


def _tuning(grid: audit.Grid, best: Cell) -> str:
    aotd, where = grid.aotd.mean("flops"), f"On {problem_label(best.run.problem)}"
    ratio = f"{best.mean('flops') / aotd:.2f} times AOTD's FLOPs"
    if len(grid.cells) == 1:
        return f"{where}, the one fixed setting tried needs {ratio}."
    return (
        f"{where}, the best of {len(grid.cells)} fixed settings needs {ratio}, but trying them all "
        f"costs as much as {grid.search_flops / aotd:.1f} runs of AOTD."
    )


def baselines_still_fail(evidence: Evidence) -> Finding:
    """One failing seed makes a dash, so only a cell that converges needs all five."""
    pairs = [pair for problem in HORIZONS for pair in audit.comparisons(evidence.cells, problem)]
    whole = {cell.run for cell in evidence.whole_cells}
    outcomes = [
        not after.converged
        for after, before in pairs
        if before and not before.converged and not after.run.method.startswith("aotd")
        if after.run in whole or (not after.converged and before.run in whole)
    ]
    return Finding(outcomes, "cells")


def converges_with(variant: str, evidence: Evidence) -> Finding:
    cells = select(evidence.whole_cells, variant=variant, method="aotd-gmres")
    return Finding([record.converged for cell in cells for record in cell.records], "runs")


CLAIMS = (
    Claim("audit", "6.2, 7", "audit", "AOTD has fewer FLOPs than a tuned FOTD (GMRES)",
          beats_tuned_fotd),
    Claim("audit", "6.1, C.1", "audit",
          "The baselines that fail as run also fail as the text describes them",
          baselines_still_fail),
    *(
        Claim("audit", section, "audit", f"AOTD converges with {audit.CHANGES[variant]}",
              functools.partial(converges_with, variant))
        for variant, section in {"gradient": "3.2", "penalties": "Table 3", "model": "6.1"}.items()
    ),
)  # fmt: skip
