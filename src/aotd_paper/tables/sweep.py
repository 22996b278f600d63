"""A sweep: a line for each method and combination of values."""

from aotd_paper.records import timing
from aotd_paper.records.cells import Cell, cells_of, lowest, select, values
from aotd_paper.records.run import shown
from aotd_paper.records.store import read_bundles
from aotd_paper.tables import common
from aotd_paper.tables.common import DASH, MIDRULE, Table, escaped, line, mean_and_std

COORDINATES = {"N": "$N$", "M": "$M$", "overlap": "$b$"}


def make(bundle: str) -> Table:
    records = read_bundles(bundle)
    cells = cells_of(records)
    fields = list(dict.fromkeys(name for cell in cells for name in cell.run.swept))
    where = [name for name in COORDINATES if values(cells, name)]
    exponent, body = common.flops_exponent(cells), list[str]()
    least = min((cell.mean("wall_time") for cell in cells if cell.converged), default=1)
    unit, seconds = ("ms", 1e-3) if least < 0.05 else ("s", 1)
    formats = {"flops": (10**exponent, 1), "outer": (1, 1), "wall_time": (seconds, 2)}
    for cell, previous in zip(cells, [None, *cells], strict=False):
        run, rivals = cell.run, _rivals(cell, cells)
        is_new = not previous or (previous.run.method, previous.run.N) != (run.method, run.N)
        body += [MIDRULE] * (is_new and bool(previous))
        entries = [escaped(run.kind.label) * is_new, *(str(getattr(run, n) or DASH) for n in where)]
        entries += [escaped(shown(run.swept[n])) if n in run.swept else DASH for n in fields]
        entries.append(f"{cell.successes}/{len(cell.records)}" if cell.is_applicable else "n/a")
        for quantity, (scale, digits) in formats.items():
            is_best = quantity != "outer" and cell is lowest(rivals, quantity)
            entries.append(mean_and_std(cell, quantity, scale, is_best, digits))
        body.append(line(*entries))
    head = ["Method", *(COORDINATES[name] for name in where), *map(escaped, fields), "Converged"]
    head += [rf"FLOPs ($\times 10^{{{exponent}}}$)", "Iterations", f"Wall time ({unit})"]
    return Table(
        caption=f"The sweep on the {common.problem_name(cells[0])} problem "
        f"({common.over_seeds(cells[0])}). A dash under a setting means that it does not concern "
        "the method, and one among the results that some seed did not converge. The lowest FLOPs "
        "and time on each instance are bold." + common.notes(cells) + timing.machines(records),
        label=f"{cells[0].run.problem}-sweep",
        columns="l" + "c" * (len(where) + len(fields)) + "|crrr",
        head=[line(*head)],
        body=body,
        rows=[cell.row(*formats, "inner", "parallel_time", "cost") for cell in cells],
        is_wide=True,
    )


def _rivals(cell: Cell, cells: list[Cell]) -> list[Cell]:
    return select(cells, N=cell.run.N, arguments=cell.run.arguments)
