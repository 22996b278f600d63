"""How many times AOTD's FLOPs its rivals need. The paper's headline can be read in two ways."""

from aotd_paper.records.cells import Cell, lowest, select

# The abstract says "fixed-overlap variant", which is FOTD. Section 6.2 counts Schwarz too.
RIVALS = {
    "FOTD": ("fotd-lu", "fotd-gmres"),
    "FOTD or Schwarz": ("fotd-lu", "fotd-gmres", "schwarz"),
}
COLUMNS = {"swing": 4, "burgers": 6}  # of the paper's Tables 1 and 2


def by_column(cells: list[Cell], rival: str) -> list[float]:
    """The FLOPs of the rival's best converged setting, over those of AOTD (GMRES)."""
    found = []
    for aotd in (cell for cell in select(cells, method="aotd-gmres") if cell.converged):
        column = select(cells, problem=aotd.run.problem, N=aotd.run.N, M=aotd.run.M)
        if best := lowest((cell for cell in column if cell.run.method in RIVALS[rival]), "flops"):
            found.append(best.mean("flops") / aotd.mean("flops"))
    return found
