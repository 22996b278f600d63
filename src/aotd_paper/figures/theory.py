"""The paper's theory, numerically."""

import numpy as np
from matplotlib.figure import Figure

from aotd_paper.figures.common import COLOURS, count_along, panels
from aotd_paper.records import theory
from aotd_paper.records.store import read_bundles, read_sealed

ERROR_LABEL = "direction's relative error"


def make(bundle: str, directions: str) -> Figure:
    figure, ((overlap, tolerance, updates), (merit, step, ratio)) = panels(2, 3, 4.4)
    errors, colour = read_sealed(directions), COLOURS["aotd-gmres"]

    overlaps, found = np.transpose(errors["overlap"])
    fit = theory.overlap_fit(errors)
    overlap.semilogy(overlaps, found, "o", color=colour)
    label = f"${np.exp(fit.slope):.2f}^{{\\,b}}$"
    overlap.semilogy(overlaps, np.exp(fit.intercept + fit.slope * overlaps), "k--", label=label)
    overlap.set(xlabel="overlap $b$", ylabel=ERROR_LABEL, title="exact local solves")
    overlap.legend()

    tolerances, found = np.transpose(errors["tolerance"])
    fit = theory.tolerance_fit(errors)
    tolerance.loglog(tolerances, found, "o", color=colour)
    label = rf"$\epsilon^{{\,{fit.slope:.2f}}}$"
    tolerance.loglog(tolerances, np.exp(fit.intercept) * tolerances**fit.slope, "k--", label=label)
    tolerance.set(xlabel=r"local tolerance $\epsilon$", ylabel=ERROR_LABEL, title="full overlap")
    tolerance.legend()

    style = {"color": colour, "marker": "o", "alpha": 0.6}
    for record in read_bundles(bundle):
        steps = record.history[1:]
        numbers = [entry["number"] for entry in steps]
        updates.plot(numbers, [len(entry["passes"]) - 1 for entry in steps], **style)
        merit.plot(numbers, [e["merit_before"] - e["merit_after"] for e in steps], **style)
        step.plot(numbers, [entry["step_length"] for entry in steps], **style)
        ratio.plot(numbers, theory.contractions(record), **style)
    updates.set(ylabel="parameter updates", title="adaptation")
    updates.yaxis.get_major_locator().set_params(integer=True)
    merit.set(ylabel="fall of the merit function", yscale="log", title="descent")
    step.set(ylabel=r"step length $\alpha$", ylim=(0, 1.08), title="line search")
    ratio.set(ylabel="ratio of KKT residuals", yscale="log", title="contraction")
    ratio.axhline(1, color="0.6", linewidth=0.5)
    for axes in (updates, merit, step, ratio):
        axes.set_xlabel("iteration")
        count_along(axes)
    return figure
