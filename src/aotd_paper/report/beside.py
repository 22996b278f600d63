"""Tables that set what was computed here beside what the paper prints."""

import html
import itertools

from aotd_paper.records.methods import METHODS
from aotd_paper.report import latex, markup

Row = dict[str, str]

QUANTITIES = {
    "flops": "Estimated FLOPs",
    "parallel_time": "Idealised parallel time, in seconds",
    "outer": "Outer iterations",
    "inner": "Inner iterations",
    "kkt": "KKT residual",
    "overlap_updates": "Overlap updates",
    "max_overlap": "Largest overlap, in stages",
    "min_tolerance": "Smallest local tolerance",
}


def published(rows: list[Row]) -> str:
    """In each cell the value computed here stands over the published one."""
    if rows[0]["table"] == "4":
        quantities = list(dict.fromkeys(row["quantity"] for row in rows))
        head = [markup.text(name) for name in ("ϱ_b", "ϱ_ε", *map(QUANTITIES.get, quantities))]
        lines = itertools.groupby(rows, lambda row: (row["rho_b"], row["rho_eps"]))
        return markup.table(head, ([*key, *map(_scaled_entry, line)] for key, line in lines))
    blocks = []
    for quantity, scale in dict.fromkeys((row["quantity"], row["scale"]) for row in rows):
        own = [row for row in rows if (row["quantity"], row["scale"]) == (quantity, scale)]
        unit = f", in units of {markup.text(scale)}" * (scale != "1")
        blocks.append(f"<h4>{QUANTITIES[quantity]}{unit}</h4>{_by_partition(own)}")
    return "".join(blocks)


def differences(rows: list[Row]) -> str:
    return markup.table(
        ("Table", "Cell", "Quantity", "Here, over the paper's", "Failed seeds", "Cause"),
        (
            (
                row["table"],
                markup.text(_cell_name(row)),
                QUANTITIES[row["quantity"]],
                _scaled_entry(row),
                markup.text(row["failures"].replace("_", " ")),
                markup.text(row["cause"] or "None is listed, so the gate fails."),
            )
            for row in rows
        ),
    )


def configuration(ours: latex.Grid, printed: list[Row]) -> str:
    """Table 3. An entry that is not the printed one is marked."""
    theirs, lines = {row["parameter"]: row for row in printed}, []
    for row in (row for row in ours.rows[ours.head :] if len(row) > 1):
        name, symbol, *values = (markup.typeset(entry.pieces) for entry in row)
        line = [name, symbol]
        for problem, value in zip(("swing", "burgers"), values, strict=True):
            stated = "not stated"
            if name in theirs:
                stated = markup.typeset(latex.pieces(theirs[name][problem] or "---"))
            tone = "" if stated == value else "bad" if name in theirs else "mixed"
            line += [f'<span class="verdict {tone}">{value}</span>', stated]
        lines.append(line)
    columns = [f"{name}, {kind}" for name in ("Swing", "Burgers") for kind in ("as run", "printed")]
    return markup.table(["Parameter", "Symbol", *columns], lines)


def _by_partition(rows: list[Row]) -> str:
    windows = sorted({row["M"] for row in rows} - {""}, key=int) or [""]
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for row in rows:
        key = (
            f"{int(row['N']):,}",
            METHODS[row["method"]].label + " (no windows)" * (not row["M"]),
            row["overlap"],
        )
        lines.setdefault(key, {})[row["M"] or windows[0]] = _entry(row)
    head = ["Stages N", "Method", "Overlap b", *(f"M = {M} windows" * bool(M) for M in windows)]
    return markup.table(head, ([*k, *(v.get(M, "") for M in windows)] for k, v in lines.items()))


def _scaled_entry(row: Row) -> str:
    return _entry(row, f" × {markup.text(row['scale'])}" * (row["scale"] != "1"))


def _entry(row: Row, factor: str = "") -> str:
    def shown(name: str) -> str:
        if row[name] == "dash":
            return "—"
        spread = row[f"{name}_std"] if row["published_std"] else ""
        value = html.escape(f"{row[name]} ± {spread}" if spread else row[name])
        return f"({value}){factor}" if factor else value

    return (
        f'<span class="entry {markup.TONES[row["verdict"]]}">{shown("measured")}'
        f"<small>{shown('published')} · {row['verdict']}</small></span>"
    )


def _cell_name(row: Row) -> str:
    names = {"N": "N", "M": "M", "overlap": "b", "rho_b": "ϱ_b", "rho_eps": "ϱ_ε"}
    where = [f"{symbol} = {row[key]}" for key, symbol in names.items() if row[key]]
    return ", ".join([METHODS[row["method"]].label, *where])
