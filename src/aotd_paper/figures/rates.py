"""Figure 5: each adaptation rate, with the other one fixed."""

from matplotlib.figure import Figure

from aotd_paper.figures.common import band, panels, shades
from aotd_paper.records.cells import cells_of, select, values
from aotd_paper.records.store import read_bundles

SYMBOLS = {"rho_b": r"\varrho_b", "rho_eps": r"\varrho_\epsilon"}
PANELS = (  # the rate that varies, the one that is fixed and where, and what is drawn
    ("rho_b", "rho_eps", 0.5, "max_overlap", r"largest overlap $\max_i b_i$"),
    ("rho_eps", "rho_b", 32, "min_local_tolerance", r"smallest tolerance $\min_i \epsilon_i$"),
)


def make(bundle: str) -> Figure:
    cells = cells_of(read_bundles(bundle))
    figure, (row,) = panels(1, 2, 2.5)
    for axes, (varied, fixed, wanted, field, label) in zip(row, PANELS, strict=True):
        nearest = min((abs(value - wanted), value) for value in values(cells, fixed))[1]
        rates = values(cells, varied)
        for rate, style in zip(rates, shades(len(rates)), strict=True):
            (cell,) = select(cells, **{varied: rate, fixed: nearest})
            band(axes, cell, field, first=1, label=f"${SYMBOLS[varied]}={rate:g}$", **style)
        axes.set(xlabel="pass", ylabel=label, title=f"${SYMBOLS[fixed]}={nearest:g}$")
        axes.legend()
    row[1].set_yscale("log")
    return figure
