"""Whether the paper's conclusions carry over to its settings as printed."""

import functools

from aotd_paper.judging.claims.claim import HORIZONS, Claim, Evidence, Finding
from aotd_paper.records import audit
from aotd_paper.records.cells import Cell, lowest, select
from aotd_paper.records.methods import problem_label

STATED_TOLERANCE = 1e-11  # the loosest that the text gives FOTD (GMRES)


def matches_tuned_fotd(evidence: Evidence) -> Finding:
    grids = [grid for grid in audit.grids(evidence.whole_cells) if grid.aotd.converged]
    bests = [(grid, lowest(grid.cells, "flops")) for grid in grids]
    holds = [not best or _gap(grid.aotd, best) <= _spread(grid.aotd, best) for grid, best in bests]
    sentences = [_tuning(grid, best) for grid, best in bests if best]
    sentences += ["Each grid covers one M, and AOTD is not tuned."] * bool(sentences)
    return Finding(holds, "problems", " ".join(sentences))


def _gap(aotd: Cell, best: Cell) -> float:
    return aotd.mean("flops") - best.mean("flops")


def _spread(*cells: Cell) -> float:
    return sum(cell.std("flops") for cell in cells)


def _tuning(grid: audit.Grid, best: Cell) -> str:
    aotd, run = grid.aotd.mean("flops"), best.run
    is_level = abs(_gap(grid.aotd, best)) <= _spread(grid.aotd, best)
    which = f"the best of {len(grid.cells)} fixed settings" if grid.cells[1:] else "the one setting"
    stated = "" if (run.local_tolerance or 0) <= STATED_TOLERANCE else ", which is not the text's"
    return (
        f"On {problem_label(run.problem)} at M = {run.M}, {which} needs "
        f"{best.mean('flops') / aotd:.2f} times AOTD's FLOPs, a gap "
        f"{'within' if is_level else 'beyond'} the seeds' spread. It has b = {run.overlap} and a "
        f"local tolerance of {run.local_tolerance:g}{stated}."
        + f" Trying all settings costs as much as {grid.search_flops / aotd:.1f} runs of AOTD."
        * bool(grid.cells[1:])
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
    Claim("audit", "6.2, 7", "audit",
          "A tuned FOTD (GMRES) saves no FLOPs over AOTD, beyond the seeds' spread",
          matches_tuned_fotd),
    Claim("audit", "6.1, C.1", "audit",
          "The baselines that fail as run also fail as the text describes them",
          baselines_still_fail),
    *(
        Claim("audit", section, "audit", f"AOTD converges with {audit.CHANGES[variant]}",
              functools.partial(converges_with, variant))
        for variant, section in {"gradient": "3.2", "penalties": "Table 3", "model": "6.1"}.items()
    ),
)  # fmt: skip
