"""The audit's cells, each beside the as-run cell that it departs from."""

from typing import NamedTuple

from aotd_paper.records.cells import Cell, find, select, values

CHANGES = {
    "gradient": "the paper's interface gradient",
    "penalties": "the printed merit weights",
    "model": "the printed model and merit weights",
    "scaled": "objective not doubled",
    "fixed": "penalty fixed, objective not doubled",
    "newton": "no overlap, outer Newton iteration",
}


class Comparison(NamedTuple):
    changed: Cell
    as_run: Cell | None


class Grid(NamedTuple):
    """FOTD (GMRES) at every overlap and tolerance, and AOTD on the same partition."""

    cells: list[Cell]
    aotd: Cell

    @property
    def search_flops(self) -> float:
        """Of trying every setting once."""
        return sum(cell.mean("flops") for cell in self.cells)


def comparisons(cells: list[Cell], problem: str) -> list[Comparison]:
    found = []
    for variant in CHANGES:
        for cell in select(cells, variant=variant):
            run = cell.run
            if run.problem.split(".")[0] == problem:
                method = "multishoot" if variant == "newton" else run.method
                same = {"N": run.N, "M": run.M, "overlap": run.overlap}
                found.append(Comparison(cell, find(cells, study=problem, method=method, **same)))
    return found


def grids(cells: list[Cell]) -> list[Grid]:
    found = []
    for problem in reversed(values(select(cells, variant="grid"), "problem")):
        grid = select(cells, problem=problem, variant="grid")
        same = {"N": grid[0].run.N, "M": grid[0].run.M}
        found.append(Grid(grid, select(cells, study=problem, method="aotd-gmres", **same)[0]))
    return found
