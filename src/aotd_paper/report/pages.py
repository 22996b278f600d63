"""The pieces of the report, as HTML. Every text from a file is escaped."""

import base64
import html
from pathlib import Path

import pandas as pd
import yaml

from aotd_paper.judging.verdicts import VERDICTS
from aotd_paper.planning.exhibits import Exhibit, exhibits_of
from aotd_paper.records.audit import CHANGES
from aotd_paper.records.methods import METHODS, problem_label
from aotd_paper.records.store import read_sealed

COORDINATES = {"N": "N", "M": "M", "overlap": "b", "rho_b": "ϱ_b", "rho_eps": "ϱ_ε"}
TONES = {
    "matches": "good",
    "holds": "good",
    "agrees": "fair",
    "holds where run": "fair",
    "holds in part": "mixed",
    "differs": "bad",
    "does not hold": "bad",
    "not judged": "none",
    "not run": "none",
}


class Report:
    def __init__(self, output: Path) -> None:
        self._output = output
        self._provenance = read_sealed(output / "results/studies/provenance.json")
        config = self._provenance["config"]
        self._exhibits = exhibits_of(config["studies"], list(config["problems"]))
        self._cells, self._claims = self._read("results/verification"), self._read("results/claims")

    def summary(self) -> str:
        lines = (self._output / "results/summary.txt").read_text().splitlines()
        counts = pd.crosstab("Table " + self._cells["table"], self._cells["verdict"])
        counts = counts.reindex(columns=list(VERDICTS), fill_value=0).rename_axis(columns=None)
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
        return f'<ul class="summary">{items}</ul>' + _table(counts.reset_index(names=""))

    def differences(self) -> str:
        rows = self._cells[self._cells["verdict"] == "differs"]
        if rows.empty:
            return "<p>No judged value differs.</p>"
        causes = rows["cause"].replace("", "No cause is listed: `make verify` fails.")
        frame = _beside_published(rows).assign(seeds=rows["failures"], cause=causes)
        return "<h3>Values that differ</h3>" + _table(frame.drop(columns="verdict"))

    def claims(self, *topics: str) -> str:
        return _table(self._claims[self._claims["topic"].isin(topics)].drop(columns="topic"))

    def paper_exhibits(self) -> str:
        numbered = [exhibit for exhibit in self._exhibits if exhibit.number]
        numbered.sort(key=lambda exhibit: (exhibit.folder != "tables", exhibit.number))
        others = [e for e in self._exhibits if not e.number and e.study not in ("audit", "theory")]
        return "".join(map(self._exhibit, others + numbered))

    def exhibits(self, study: str) -> str:
        return "".join(self._exhibit(e) for e in self._exhibits if e.study == study)

    def provenance(self) -> str:
        facts = pd.DataFrame(self._provenance["facts"].items(), columns=["", "value"])
        config = yaml.safe_dump(
            self._provenance["config"], default_flow_style=None, sort_keys=False
        )
        details = (
            f"<details><summary>The config</summary><pre>{html.escape(config)}</pre></details>"
        )
        return _table(facts) + details

    def _read(self, stem: str) -> pd.DataFrame:
        return pd.read_csv(self._output / f"{stem}.csv", dtype=str, keep_default_na=False)

    def _exhibit(self, exhibit: Exhibit) -> str:
        caption = html.escape(exhibit.caption)
        start = f"<h3>{html.escape(exhibit.title)}</h3><p>{caption}</p>"
        if exhibit.folder == "figures":
            image = base64.b64encode((self._output / f"figures/{exhibit.name}.png").read_bytes())
            return f'{start}<img alt="{caption}" src="data:image/png;base64,{image.decode()}">'
        if exhibit.study == "audit":
            return start + _table(_before_and_after(self._read(f"tables/{exhibit.name}")))
        rows = self._cells[self._cells["table"] == str(exhibit.number)]
        rows = rows[rows["verdict"] != "not run"]
        own = _table(_without_blank_columns(self._read(f"tables/{exhibit.name}")))
        if rows.empty:
            return start + own
        everything = f"<details><summary>All its cells, unrounded</summary>{own}</details>"
        return start + _side_by_side(rows) + everything


def _pair(rows: pd.DataFrame, name: str) -> pd.Series:
    spread = (" ± " + rows[f"{name}_std"]).where(rows[f"{name}_std"] != "", "")
    is_count = rows["quantity"].isin(["outer", "inner"]) & (rows["table"] != "4")
    return (rows[name] + spread.where(~is_count, "")).replace("dash", "—")


def _beside_published(rows: pd.DataFrame) -> pd.DataFrame:
    frame = rows[["table", "method", *COORDINATES, "quantity", "scale"]].rename(columns=COORDINATES)
    values = {"paper": _pair(rows, "published"), "here": _pair(rows, "measured")}
    return _without_blank_columns(frame).assign(**values, verdict=rows["verdict"])


def _side_by_side(rows: pd.DataFrame) -> str:
    """The paper's layout. In each cell the value computed here stands over the published one."""
    frame, is_rates = _beside_published(rows), rows["table"].iloc[0] == "4"
    unit = (" × " + rows["scale"]).where(rows["scale"] != "1", "")
    if is_rates:
        frame["column"] = rows["quantity"]
        frame[["paper", "here"]] = frame[["paper", "here"]].map(lambda text: f"({text})")
        frame = frame.assign(paper=frame["paper"] + unit, here=frame["here"] + unit)
        frame[["paper", "here"]] = frame[["paper", "here"]].replace(
            r"^\((.*)\)$", r"\1", regex=True
        )
    else:
        frame["column"] = ("M = " + rows["M"]).replace("M = ", "one window")
        frame["method"] = [METHODS[name].label for name in frame["method"]]
        frame["quantity"] += unit
    frame["entry"] = [
        f'<span class="entry {TONES[verdict]}" title="{verdict}">{html.escape(here)}'
        f"<small>{html.escape(paper)} · {verdict}</small></span>"
        for here, paper, verdict in zip(
            frame["here"], frame["paper"], frame["verdict"], strict=True
        )
    ]
    wanted = ("ϱ_b", "ϱ_ε") if is_rates else ("quantity", "N", "method", "b")
    index = [name for name in wanted if name in frame]
    order = frame[index].drop_duplicates()
    if not is_rates:
        order = order.sort_values("quantity", key=lambda q: q.factorize()[0], kind="stable")
    wide = order.merge(frame.pivot(index=index, columns="column", values="entry").reset_index())
    wide = wide[[*index, *frame["column"].unique()]].fillna("")
    return f'<div class="scroll">{wide.to_html(index=False, escape=False, border=0)}</div>'


def _before_and_after(rows: pd.DataFrame) -> pd.DataFrame:
    def outcomes(prefix: str) -> list[str]:
        names = f"{prefix}flops_mean", f"{prefix}seeds_converged", "seeds"
        return [
            f"{float(flops):.3g}" if flops else f"{good} of {seeds} converge" if good else "n/a"
            for flops, good, seeds in zip(*(rows[name] for name in names), strict=True)
        ]

    columns = {
        "problem": [problem_label(name.split(".")[0]) for name in rows["problem"]],
        "method": [METHODS[name].label for name in rows["method"]],
        "change": rows["variant"].map(CHANGES),
        "M": rows["M"],
        "b": rows["overlap"],
        "FLOPs as run": outcomes("as_run_"),
        "FLOPs after the change": outcomes(""),
    }
    return pd.DataFrame(columns)


def _without_blank_columns(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.loc[:, (frame != "").any()]


def _table(frame: pd.DataFrame) -> str:
    def entry(value: object) -> str:
        text = html.escape(str(value))
        return f'<span class="verdict {TONES[text]}">{text}</span>' if text in TONES else text

    table = frame.map(entry).to_html(index=False, escape=False, border=0)
    return f'<div class="scroll">{table}</div>'
