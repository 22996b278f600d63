"""A verdict on each published value."""

from collections import defaultdict
from pathlib import Path

from aotd_paper.planning import likeness
from aotd_paper.records.cells import Cell, cells_of, select
from aotd_paper.records.output import read_csv, write_csv
from aotd_paper.records.store import ARCHIVE, read_bundles

KEYS = ("table", "problem", "method", "N", "M", "overlap", "rho_b", "rho_eps", "quantity")
VERDICTS = ("matches", "agrees", "differs", "not judged", "not run")
PUBLISHED_SEEDS = [1, 2, 3, 4, 5]
STANDARD_DEVIATIONS = 2
RELATIVE_MARGIN = 0.02
RANDOM_METHOD, RANDOM_MARGIN = "aotd-sgmres", 0.15
DASH = "dash"
OTHER_SETTINGS = "It was run with other settings than the paper's."

Row = dict[str, str]


def write(path: str, resources: str, config: str, *bundles: str) -> None:
    alike, altered, _ = likeness.as_published(read_bundles(*bundles), config, resources)
    cells = cells_of(record for record in alike if record.run.seed in PUBLISHED_SEEDS)
    others = cells_of(altered)
    causes = {_key(row): row["cause"] for row in read_csv(Path(resources, "explained.csv"))}
    rows = []
    for published in read_csv(Path(resources, "published.csv")):
        cell = _cell_of(published, cells)
        row = judged(published, cell)
        row["cause"] = causes.get(_key(row), "") if row["verdict"] == "differs" else ""
        sources = {r.source for r in cell.records} if cell and row["measured"] else {""}
        row["source"] = ARCHIVE if ARCHIVE in sources else sources.pop()
        if _cell_of(published, others):
            row |= {"verdict": "not judged", "cause": OTHER_SETTINGS}
        rows.append(row)
    write_csv(path, rows)


def judged(published: Row, cell: Cell | None) -> Row:
    """Values are in units of `scale`, with the published number of digits."""
    quantity, scale = published["quantity"], float(published["scale"])
    row = {key: published[key] for key in (*KEYS, "scale")}
    row |= {"published": published["mean"] or DASH, "published_std": published["std"]}
    row |= {"measured": "", "measured_std": "", "verdict": "not run", "failures": ""}
    if cell is None or sorted(record.run.seed for record in cell.records) != PUBLISHED_SEEDS:
        return row

    mean, std = cell.mean(quantity) / scale, cell.std(quantity) / scale
    digits = len(published["mean"].partition(".")[2]) if published["mean"] else 1
    digits += quantity == "parallel_time"
    if cell.converged:
        row |= {"measured": f"{mean:.{digits}f}", "measured_std": f"{std:.{digits}f}"}
    else:
        row |= {"measured": DASH, "failures": _failures(cell)}

    if quantity == "parallel_time":
        row["verdict"] = "not judged"
    elif row["measured"] == row["published"] and published["std"] in ("", row["measured_std"]):
        row["verdict"] = "matches"
    elif DASH in (row["measured"], row["published"]):
        row["verdict"] = "differs"
    else:
        centre, spread = float(published["mean"]), float(published["std"] or 0)
        margin = RELATIVE_MARGIN * centre
        if published["method"] == RANDOM_METHOD:
            margin = max(STANDARD_DEVIATIONS * spread, RANDOM_MARGIN * centre)
        row["verdict"] = "agrees" if abs(mean - centre) <= margin else "differs"
    return row


def describe(row: Row) -> str:
    where = ", ".join(f"{key} {row[key]}" for key in KEYS[3:-1] if row[key])
    return (
        f"Table {row['table']}, {row['method']}, {where}, {row['quantity']}: "
        f"published {row['published']}, measured {row['measured']}"
        + (f" ({row['failures']})" if row["failures"] else "")
    )


def _key(row: Row) -> tuple[str, ...]:
    return tuple(row[key] for key in KEYS)


def _cell_of(row: Row, cells: list[Cell]) -> Cell | None:
    numbers = {key: float(row[key]) if row[key] else None for key in KEYS[3:-1]}
    study = "rates" if row["table"] == "4" else row["problem"]
    return next(iter(select(cells, study=study, method=row["method"], **numbers)), None)


def _failures(cell: Cell) -> str:
    seeds = defaultdict(list)
    for record in cell.records:
        if not record.converged:
            seeds[record.status].append(str(record.run.seed))
    return "; ".join(f"{status}: seed {', '.join(each)}" for status, each in seeds.items())
