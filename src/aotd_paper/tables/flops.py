"""Tables 1 and 2: FLOPs by method and partition."""

from aotd_paper.records.cells import best_of_columns, by_setting, cells_of, find, select, values
from aotd_paper.records.store import read_bundles
from aotd_paper.tables import common
from aotd_paper.tables.common import MIDRULE, Table, line, mean_and_std, span

GAP = r"@{\hspace{4pt}}"  # So narrow that Table 1 fits the paper's column.


def make(bundle: str) -> Table:
    cells = cells_of(read_bundles(bundle))
    windows, horizons = values(cells, "M"), values(cells, "N")
    exponent, width = common.flops_exponent(cells), max(len(windows), 1)
    body: list[str] = []
    for horizon in horizons:
        block = select(cells, N=horizon)
        if len(horizons) > 1:
            body += [MIDRULE] * bool(body) + [common.horizon_heading(2 + width, horizon, windows)]
        best, previous = best_of_columns(block, "flops"), None
        for row in by_setting(block):
            run = row[0].run
            body += [MIDRULE] * common.starts_group(run, previous)
            if run.M:
                found = [find(row, M=M) for M in windows]
                entries = [mean_and_std(c, "flops", 10**exponent, c in best) for c in found]
            else:
                entries = [span(width, mean_and_std(row[0], "flops", 10**exponent, row[0] in best))]
            label = common.method_name(run)
            label = "" if previous and label == common.method_name(previous) else label
            body.append(line(label, f"${run.overlap}$" if run.overlap else common.DASH, *entries))
            previous = run

    size = f"$N{{=}}{common.grouped(horizons[0])}$, " if len(horizons) == 1 else ""
    return Table(
        caption=rf"Estimated FLOPs ($\times 10^{{{exponent}}}$) on the "
        f"{common.problem_name(cells[0])} problem ({size}{common.over_seeds(cells[0])}), with $M$ "
        "windows and a fixed overlap $b$. A dash among the results means that some seed did not "
        "converge. The lowest mean for each $M$ is bold." + common.notes(cells),
        label=f"{cells[0].run.problem}-flops",
        columns=f"@{{}}l{GAP}c{GAP}|{GAP}{GAP.join('r' * width)}@{{}}",
        head=[line("Method", "$b$", *([f"$M{{=}}{M}$" for M in windows] or [""]))],
        body=body,
        rows=[cell.row("flops") for cell in cells],
    )
