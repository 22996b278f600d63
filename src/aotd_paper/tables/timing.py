"""Tables 5 and 6: the idealised parallel time, and iteration counts."""

from typing import NamedTuple

from aotd_paper.records import timing
from aotd_paper.records.cells import (
    Cell,
    best_of_columns,
    by_setting,
    cells_of,
    find,
    select,
    values,
)
from aotd_paper.records.store import read_bundles
from aotd_paper.tables import common
from aotd_paper.tables.common import MIDRULE, Table, line, mean_and_std, span


class Unit(NamedTuple):
    symbol: str
    seconds: float
    digits: int


SECONDS, MILLISECONDS = Unit("s", 1, 2), Unit("ms", 1e-3, 1)


def make(bundle: str) -> Table:
    cells = cells_of(read_bundles(bundle))
    windows, horizons = values(cells, "M"), values(cells, "N")
    width = max(len(windows), 1)
    least = min((cell.mean("parallel_time") for cell in cells if cell.converged), default=1)
    unit = MILLISECONDS if least < 0.05 else SECONDS
    body: list[str] = []
    for horizon in horizons:
        block = select(cells, N=horizon)
        if len(horizons) > 1:
            heading = common.horizon_heading(1 + 2 * width, horizon, windows)
            body += [MIDRULE] * bool(body) + [heading]
        best, previous = best_of_columns(block, "parallel_time"), None
        for row in by_setting(block):
            run, label = row[0].run, common.method_name(row[0].run)
            body += [MIDRULE] * common.starts_group(run, previous)
            if run.overlap and run.swept:
                label += f", $b{{=}}{run.overlap}$"
            elif run.overlap:
                is_first = not previous or run.method != previous.method
                body += [line(label, *[""] * (2 * width))] * is_first
                label = rf"\quad $b{{=}}{run.overlap}$"
            if run.M:
                found = [find(row, M=M) for M in windows]
                entries = [_time(cell, cell in best, unit) for cell in found]
                entries += map(_counts, found)
            else:
                time = _time(row[0], row[0] in best, unit)
                entries = [span(width, time, "c|"), span(width, _counts(row[0]))]
            body.append(line(label, *entries))
            previous = run

    columns = [f"$M{{=}}{M}$" for M in windows] or [""]
    return Table(
        caption=f"Times and iterations on the {common.problem_name(cells[0])} problem "
        rf"({common.over_seeds(cells[0])}). $T_{{\parallel}}$ is the time that a solve would "
        "take if each window had a core of its own, and the lowest for each $M$ is bold. Outer "
        "steps are iterations, or a nonlinear baseline's sweeps. Inner steps are summed over the "
        "windows. A dash means that some seed did not converge."
        + common.notes(cells)
        + _reliability(cells),
        label=f"{cells[0].run.problem}-timing",
        columns=f"l|{'r' * width}|{'r' * width}",
        head=[
            line(
                "",
                span(width, rf"parallel time $T_{{\parallel}}$ ({unit.symbol})", "c|"),
                span(width, "outer steps / inner steps"),
            ),
            rf"\cmidrule(lr){{2-{1 + width}}}\cmidrule(lr){{{2 + width}-{1 + 2 * width}}}",
            line("Method", *columns, *columns),
        ],
        body=body,
        rows=[cell.row("parallel_time", "wall_time", "outer", "inner", "load") for cell in cells],
        is_wide=True,
    )


def _time(cell: Cell | None, is_bold: bool, unit: Unit) -> str:
    mark = r"$^\dagger$" * bool(cell and timing.is_disturbed(cell))
    return mean_and_std(cell, "parallel_time", unit.seconds, is_bold, unit.digits) + mark


def _reliability(cells: list[Cell]) -> str:
    records = [record for cell in cells for record in cell.records]
    load, machines = timing.load_summary(records), timing.machines(records).strip()
    sentences = [timing.spread_summary(cells), f"The machine's load was {load}.", machines]
    if any(cell.run.plugin for cell in cells):
        sentences.append("For a method of your own, the time is the wall time.")
    if any(map(timing.is_disturbed, cells)):
        sentences.append(r"A $\dagger$ marks a time that was taken on a busy machine.")
    return "".join(f" {sentence}" for sentence in sentences if sentence)


def _counts(cell: Cell | None) -> str:
    if cell is None or not cell.converged:
        return common.absent(cell)
    forms = {"outer": ".1f", "inner": ".0f"}
    parts = [f"{cell.mean(name):{forms[name]}}" if cell.reports(name) else "n/a" for name in forms]
    return ("/" if "n/a" not in parts else " / ").join(parts) if set(parts) != {"n/a"} else "n/a"
