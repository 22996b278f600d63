"""The audit: FLOPs before and after each change."""

import itertools
from collections import Counter

from aotd_paper.records import audit
from aotd_paper.records.cells import Cell, cells_of, values
from aotd_paper.records.methods import METHODS
from aotd_paper.records.store import read_bundles
from aotd_paper.tables import common
from aotd_paper.tables.common import MIDRULE, Table, line, span

PROBLEMS = ("swing", "burgers")


def make(bundle: str) -> Table:
    cells = cells_of(read_bundles(bundle))
    blocks = [audit.comparisons(cells, problem) for problem in PROBLEMS]
    windows = [values([pair.changed for pair in block], "M") for block in blocks]
    width, body, rows = max(map(len, windows)), [], []
    for block, counts in zip(blocks, windows, strict=True):
        first, padding = block[0].changed, [""] * (width - len(counts))
        exponent = common.flops_exponent([first])
        title = (
            rf"\emph{{{common.problem_name(first)}, $N={common.grouped(first.run.N)}$, "
            rf"FLOPs $\times 10^{{{exponent}}}$}}"
        )
        columns = [f"$M{{=}}{M}$" for M in counts]
        body += [MIDRULE, line(span(2, title, "l|"), *columns, *padding), MIDRULE]
        for (variant, method), group in itertools.groupby(
            block, lambda pair: (str(pair.changed.run.variant), pair.changed.run.method)
        ):
            pairs = list(group)
            overlap = pairs[0].changed.run.overlap
            label = METHODS[method].label + (f", $b{{=}}{overlap}$" if overlap else "")
            texts = {
                after.run.M: rf"{_entry(before, exponent)} $\to$ {_entry(after, exponent)}"
                for after, before in pairs
            }
            entries = [texts.get(M, "") for M in counts]
            body.append(line(label, audit.CHANGES[variant], *entries, *padding))
            for after, before in pairs:
                as_run = before.row("flops") if before else {}
                extra = {f"as_run_{k}": as_run.get(k) for k in ("seeds_converged", "flops_mean")}
                rows.append(after.row("flops", "outer") | extra)
    seeds = Counter(len(pair.changed.records) for block in blocks for pair in block)
    usual = seeds.most_common(1)[0][0]
    fewer = dict.fromkeys(
        f" {METHODS[cell.run.method].label} on {common.problem_name(cell)} has "
        f"{len(cell.records)} seeds, to save time."
        for block in blocks
        for cell, _ in block
        if len(cell.records) != usual
    )
    return Table(
        caption=r"Mean estimated FLOPs, as run $\to$ after one change towards the paper's text. "
        "Where some seed did not converge, the brackets hold how many did. The paper has no "
        f"run for a cell marked n/a. Each cell has {usual} seed{'s' * (usual > 1)}."
        + "".join(fewer)
        + common.notes(cells),
        label="audit",
        columns="ll|" + "c" * width,
        head=[line("Method", "Change", span(width, r"as run $\to$ changed"))],
        body=body[1:],
        rows=rows,
        is_wide=True,
    )


def _entry(cell: Cell | None, exponent: int) -> str:
    if cell is None:
        return "n/a"
    if cell.converged:
        return f"${cell.mean('flops') / 10**exponent:.1f}$"
    return f"({cell.successes}/{len(cell.records)})"
