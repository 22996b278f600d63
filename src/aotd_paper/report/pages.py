"""The pieces of the report, as HTML."""

import base64
import html
from pathlib import Path

import yaml

from aotd_paper.judging.claims.claim import NOT_RUN, has_failed
from aotd_paper.planning.exhibits import Exhibit, exhibits_of, is_users
from aotd_paper.records import timing
from aotd_paper.records.cells import Cell, cells_of
from aotd_paper.records.methods import PROBLEM_LABELS, status_label
from aotd_paper.records.output import read_csv
from aotd_paper.records.store import read_bundles, read_sealed
from aotd_paper.report import beside, latex, markup, times

MEASURED_APART = {
    "asymptotics": "the theory's long runs",
    "guarantees": "the theory's poor starts",
    "backtracking": "the theory's step lengths",
    "factorisation": "the sparse LU's times",
}


class Report:
    def __init__(self, output: Path, resources: Path) -> None:
        self._output, self._resources = output, resources
        self._provenance = read_sealed(output / "results/studies/provenance.json")
        self._config = self._provenance["config"]
        self._exhibits = exhibits_of(self._config)
        self._verdicts = read_csv(output / "results/verification.csv")
        self._claims = read_csv(output / "results/claims.csv")

    def summary(self) -> str:
        """A paragraph per question, and the failing claims under theirs."""
        failed = [c for c in self._claims if c["topic"] != "audit" and has_failed(c["verdict"])]
        items = "".join(
            f"<li>{markup.text(c['claim'])}. <i>{markup.text(c['measured'])}</i></li>"
            for c in failed
        )
        paragraphs = []
        for line in (self._output / "results/summary.txt").read_text().splitlines():
            question, _, answer = line.partition("? ")
            paragraphs.append(f"<p><b>{html.escape(question)}?</b> {markup.text(answer)}</p>")
            if question.startswith("Do its claims") and failed:
                paragraphs.append(f"<p>These are the claims that fail.</p><ul>{items}</ul>")
        return f'<div class="summary">{"".join(paragraphs)}</div>'

    def departures(self) -> str:
        rows = read_csv(self._resources / "departures.csv")
        entries = ([markup.text(value) for value in row.values()] for row in rows)
        printed = read_csv(self._resources / "printed_configuration.csv")
        return (
            markup.table(("Setting", "As printed", "As run"), entries)
            + "<h3>Table 3, beside the printed one</h3>"
            + beside.configuration(self._grid("table3_configuration"), printed)
        )

    def differences(self) -> str:
        rows = [row for row in self._verdicts if row["verdict"] == "differs"]
        return "<h3>Values that differ</h3>" + beside.differences(rows) if rows else ""

    def claims(self, *topics: str) -> str:
        chosen = [claim for claim in self._claims if claim["topic"] in topics]
        rows = [
            (
                markup.text(claim["section"]),
                markup.text(claim["claim"])
                + markup.details("Rerun it", f"<code>{html.escape(claim['command'])}</code>")
                * bool(claim["command"]),
                markup.text(claim["measured"]),
                markup.verdict(claim["verdict"]),
            )
            for claim in chosen
            if claim["verdict"] != NOT_RUN
        ]
        left_out = len(chosen) - len(rows)
        note = f"<p>This config does not test {left_out} of these claims.</p>" * bool(left_out)
        return markup.table(("Section", "Claim", "Measured", "Verdict"), rows) * bool(rows) + note

    def order_of_times(self) -> str:
        cells = self._cells_of(
            *(name for name in PROBLEM_LABELS if name in self._config["studies"])
        )
        loads = (cell.mean("load") for cell in cells if cell.converged)
        note = html.escape(
            timing.spread_summary(cells)
            + timing.warning(loads)
            + timing.machines(r for cell in cells for r in cell.records)
        )
        return f"<p>{note}</p>" * bool(note) + times.order(self._verdicts)

    def paper_exhibits(self, folder: str) -> str:
        chosen = [e for e in self._exhibits if e.folder == folder and e.number]
        chosen.sort(key=lambda exhibit: exhibit.number or 0)
        return "".join(self._exhibit(e) for e in chosen if e.name != "table3_configuration")

    def exhibits(self, study: str) -> str:
        return "".join(self._exhibit(e) for e in self._exhibits if e.study == study)

    def scaling(self) -> str:
        return self.exhibits("scaling") or "<p>These results do not hold the study.</p>"

    def tolerance(self) -> str:
        found = {cell.run.tolerance for cell in self._cells_of(*self._config["studies"])}
        listed = " or ".join(f"{tolerance:.3e}".replace(".000", "") for tolerance in sorted(found))
        return f"<p>Here, that tolerance is {markup.text(listed)}.</p>"

    def own_problems(self) -> str:
        return "".join(
            f"<h2>Results on {html.escape(study)}</h2>{self._outcomes(study)}{self.exhibits(study)}"
            for study in filter(is_users, self._config["studies"])
        )

    def provenance(self) -> str:
        facts = dict(self._provenance["facts"])
        for name, what in MEASURED_APART.items():
            if (path := self._output / f"results/studies/{name}.json").exists():
                facts[what] = read_sealed(path)["origin"]
        rows = ([html.escape(str(part)) for part in fact] for fact in facts.items())
        config = yaml.safe_dump(self._config, default_flow_style=None, sort_keys=False)
        listing = markup.details("The config file", f"<pre>{html.escape(config)}</pre>")
        return markup.table(("Fact", "Value"), rows) + listing

    def _cells_of(self, *studies: str) -> list[Cell]:
        folder = self._output / "results/studies"
        return cells_of(read_bundles(*(folder / f"{study}.jsonl.gz" for study in studies)))

    def _grid(self, name: str) -> latex.Grid:
        return latex.grid((self._output / f"tables/{name}.tex").read_text())

    def _exhibit(self, exhibit: Exhibit) -> str:
        title, caption = f"<h3>{html.escape(exhibit.title)}</h3>", html.escape(exhibit.caption)
        if exhibit.folder == "figures":
            image = base64.b64encode((self._output / f"figures/{exhibit.name}.png").read_bytes())
            source = f"data:image/png;base64,{image.decode()}"
            return f'{title}<p>{caption}</p><img alt="{caption}" src="{source}">'
        own, number = markup.grid(self._grid(exhibit.name)), str(exhibit.number)
        rows = [r for r in self._verdicts if r["table"] == number and r["measured"]]
        if not rows:
            return title + own
        whole = markup.details("The table in the paper's layout", own)
        return f"{title}<p>{caption}</p>{beside.published(rows)}{whole}"

    def _outcomes(self, study: str) -> str:
        rows = []
        for cell in self._cells_of(study):
            run, failed = cell.run, [record for record in cell.records if not record.converged]
            rows.append(
                [
                    ", ".join(filter(None, [run.kind.label, run.choice])),
                    *(f"{run.N:,}", run.M or "", run.overlap or ""),
                    f"{cell.successes} of {len(cell.records)}" if cell.is_applicable else "n/a",
                    f"{cell.mean('cost'):.6g}" if cell.converged else "—",
                    f"{cell.mean('wall_time'):.2g} s" if cell.converged else "—",
                    "; ".join(dict.fromkeys(r.message or status_label(r.status) for r in failed)),
                ]
            )
        head = ["Method", "Stages N", "Windows M", "Overlap b", "Seeds converged", "Mean cost"]
        head += ["Mean time", "Why runs failed"]
        return markup.table(head, ([markup.text(entry) for entry in row] for row in rows))
