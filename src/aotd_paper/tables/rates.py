"""Table 4: the adaptation rates."""

from aotd_paper.records.cells import Cell, cells_of, lowest
from aotd_paper.records.store import read_bundles
from aotd_paper.tables import common
from aotd_paper.tables.common import Table, line, mean_and_std

SCALES = {"kkt": 1e-7, "flops": 1e7, "overlap_updates": 1, "outer": 1, "max_overlap": 1}
HEAD = (
    r"$\varrho_b$",
    r"$\varrho_\epsilon$",
    r"\shortstack{$\|\nabla\mathcal{L}\|$\\($\times 10^{-7}$)}",
    r"\shortstack{FLOPs\\($\times 10^{7}$)}",
    r"\shortstack{\# overlap\\updates}",
    r"\shortstack{\# outer\\iterations}",
    r"$b_i^{\max}$",
    r"$\epsilon_i^{\min}$",
)


def make(bundle: str) -> Table:
    cells = sorted(cells_of(read_bundles(bundle)), key=lambda c: (c.run.rho_b, c.run.rho_eps))
    best, run = lowest(cells, "flops"), cells[0].run
    return Table(
        caption=f"AOTD's adaptation rates on the NE39 swing problem ($N{{=}}{run.N}$, "
        f"$M{{=}}{run.M}$, {common.over_seeds(cells[0])}). An overlap update is a pass that fails "
        "the accuracy test. The overlap and tolerance are the final ones. The lowest cost is bold."
        + common.notes(cells),
        label="rates",
        columns="ccrrcccc",
        head=[line(*HEAD)],
        body=[
            line(
                f"${cell.run.rho_b:g}$",
                f"${cell.run.rho_eps:g}$",
                *(
                    mean_and_std(cell, quantity, scale, quantity == "flops" and cell is best)
                    for quantity, scale in SCALES.items()
                ),
                _tolerance(cell),
            )
            for cell in cells
        ],
        rows=[cell.row(*SCALES, "min_tolerance") for cell in cells],
        is_wide=True,
    )


def _tolerance(cell: Cell) -> str:
    if not cell.converged:
        return common.DASH
    exponent = int(f"{cell.mean('min_tolerance'):.1e}".split("e")[1])
    digits = mean_and_std(cell, "min_tolerance", 10.0**exponent).strip("$")
    return rf"$({digits})\times10^{{{exponent}}}$"
