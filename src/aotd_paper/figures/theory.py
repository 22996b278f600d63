"""The paper's theory, numerically."""

import numpy as np
from matplotlib.figure import Figure

from aotd_paper.figures.common import COLOURS, count_along, panels, shades
from aotd_paper.records import theory
from aotd_paper.records.store import read_sealed

ERROR_LABEL = "direction's relative error"


def make(directions: str, asymptotics: str | None = None) -> Figure:
    """An archive of release 0.1 has no long runs."""
    figure, ((overlap, tolerance, updates), (error, step, ratio)) = panels(2, 3, 4.7)
    errors, colour = read_sealed(directions), COLOURS["aotd-gmres"]

    overlaps, found = np.transpose(errors["overlap"])
    fit = theory.overlap_fit(errors)
    overlap.semilogy(overlaps, found, "o", color=colour, label="measured")
    label = f"fit, ${np.exp(fit.slope):.2f}^{{\\,b}}$"
    overlap.semilogy(overlaps, np.exp(fit.intercept + fit.slope * overlaps), "k--", label=label)
    overlap.set(xlabel="overlap $b$", ylabel=ERROR_LABEL, title="exact local solves")
    overlap.legend()

    tolerances, found = np.transpose(errors["tolerance"])
    fit = theory.tolerance_fit(errors)
    tolerance.loglog(tolerances, found, "o", color=colour, label="measured")
    label = rf"fit, $\epsilon_i^{{\,{fit.slope:.2f}}}$"
    tolerance.loglog(tolerances, np.exp(fit.intercept) * tolerances**fit.slope, "k--", label=label)
    tolerance.set(xlabel=r"local tolerance $\epsilon_i$", ylabel=ERROR_LABEL, title="full overlap")
    tolerance.legend()

    runs = read_sealed(asymptotics)["runs"] if asymptotics else []
    seeds = []
    for run, style in zip(runs, shades(len(runs)), strict=True):
        steps = run["steps"]
        numbers = 1 + np.arange(len(steps)) + 0.06 * (runs.index(run) - (len(runs) - 1) / 2)
        updates.plot(numbers, [entry["updates"] for entry in steps], **style)
        seed = f"seed {run['seed']}"
        seeds += error.plot(numbers, [entry["error"] for entry in steps], label=seed, **style)
        step.plot(numbers, [entry["step_length"] for entry in steps], **style)
        ratio.plot(numbers[1:], theory.contractions(steps), **style)
    for index, bound in enumerate(
        sorted({run["steps"][-1]["accuracy"] for run in runs if run["steps"]})
    ):
        ratio.axhline(bound, color="k", ls="--", label="" if index else r"the bound, $\epsilon$")
    updates.set(ylabel="parameter updates", title="adaptation")
    updates.yaxis.get_major_locator().set_params(integer=True)
    error.set(ylabel="distance to the solution", yscale="log", title="convergence")
    step.set(ylabel=r"step length $\alpha$", ylim=(0, 1.08), title="line search")
    ratio.set(ylabel="ratio of distances", yscale="log", title="contraction")
    if runs:
        ratio.set_ylim(top=5)
        ratio.legend(loc="upper right")
        figure.legend(handles=seeds, loc="outside lower center", ncols=min(len(seeds), 8))
    for axes in (updates, error, step, ratio):
        axes.set_xlabel("iteration")
        axes.set_visible(bool(runs))
        count_along(axes)
    return figure
