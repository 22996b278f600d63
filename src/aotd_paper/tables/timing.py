"""Tables 5 and 6: the idealised parallel time, and iteration counts."""

from aotd_paper.records.cells import Cell, cells_of, find, lowest, select, values
from aotd_paper.records.methods import METHODS
from aotd_paper.records.store import read_bundles
from aotd_paper.tables import common
from aotd_paper.tables.common import MIDRULE, Table, line, mean_and_std, span


def make(bundle: str) -> Table:
    cells = cells_of(read_bundles(bundle))
    windows, horizons = values(cells, "M"), values(cells, "N")
    width = max(len(windows), 1)
    body: list[str] = []
    for horizon in horizons:
        block = select(cells, N=horizon)
        if len(horizons) > 1:
            heading = common.horizon_heading(1 + 2 * width, horizon, windows)
            body += [MIDRULE] * bool(body) + [heading]
        best, previous = [lowest(select(block, M=M), "parallel_time") for M in windows], ""
        for method, overlap in dict.fromkeys((c.run.method, c.run.overlap) for c in block):
            starts_aotd = method.startswith("aotd") and not previous.startswith("aotd")
            if previous == "ipopt" or (previous and starts_aotd):
                body.append(MIDRULE)
            row, label = select(block, method=method, overlap=overlap), METHODS[method].label
            if overlap:
                body += [line(label, *[""] * (2 * width))] * (method != previous)
                label = rf"\quad $b{{=}}{overlap}$"
            if method == "ipopt":
                entries = [span(width, _time(row[0], False), "c|"), span(width, _counts(row[0]))]
            else:
                found = [find(row, M=M) for M in windows]
                entries = [_time(cell, cell in best) for cell in found] + list(map(_counts, found))
            body.append(line(label, *entries))
            previous = method

    columns = [f"$M{{=}}{M}$" for M in windows] or [""]
    return Table(
        caption=f"Times and iterations on the {common.problem_name(cells[0])} problem "
        rf"({common.over_seeds(cells[0])}). $T_{{\parallel}}$ is idealised: it is measured as if "
        "each window had a core of its own. Outer steps are sweeps for the nonlinear baselines; "
        "inner ones are summed over windows. A dash: some seed did not converge."
        + common.applicability(cells),
        label=f"{cells[0].run.problem}-timing",
        columns=f"l|{'r' * width}|{'r' * width}",
        head=[
            line(
                "",
                span(width, r"parallel wall $T_{\parallel}$ (s)", "c|"),
                span(width, "outer steps / inner steps"),
            ),
            rf"\cmidrule(lr){{2-{1 + width}}}\cmidrule(lr){{{2 + width}-{1 + 2 * width}}}",
            line("Method", *columns, *columns),
        ],
        body=body,
        rows=[cell.row("parallel_time", "wall_time", "outer", "inner") for cell in cells],
        is_wide=True,
    )


def _time(cell: Cell | None, is_bold: bool) -> str:
    return mean_and_std(cell, "parallel_time", is_bold=is_bold, digits=2)


def _counts(cell: Cell | None) -> str:
    if cell is None or not cell.converged:
        return common.absent(cell)
    return f"{cell.mean('outer'):.1f}/{cell.mean('inner'):.0f}"
