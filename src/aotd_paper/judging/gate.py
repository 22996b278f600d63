"""`make verify`: the results against the paper, the optimal costs, the archive and each other."""

import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aotd_paper.judging import departures, verdicts
from aotd_paper.planning import likeness
from aotd_paper.planning.exhibits import EXHIBITS
from aotd_paper.records.output import read_csv
from aotd_paper.records.run import COORDINATES, TOLERANCE, Run
from aotd_paper.records.store import ARCHIVE, Record, read_bundles
from aotd_paper.records.traces import padded

COST_MARGIN = 1e-4
SHORTEST_REFERENCE_HORIZON = 1000  # From here on, the optimal costs do not depend on N.
TRACE_MARGIN = 0.05  # Residuals within the tolerance are rounding error, and count as equal.
PRINTED_DIGITS = 1e-5  # of the tables' CSV files
TABLE_COLUMNS = {
    "flops": "flops_mean",
    "max_overlap": "max_overlap_mean",
    "min_local_tolerance": "min_tolerance_mean",
}
MOST_FAULTS_SHOWN = 30


class Check(NamedTuple):
    what: str
    faults: list[str | None]  # an entry per thing judged


def enforce(resources: str, output: str, origin: str, *bundles: str) -> None:
    """Its last line is PASS or FAIL. Archived runs count only if the `origin` is an archive."""
    everything, reference = read_bundles(*bundles), Path(resources)
    archived = {record.run: record for record in read_bundles(*reference.glob("archive/*.gz"))}
    alike, altered, _ = likeness.as_published(
        everything, f"{output}/results/config.json", resources
    )
    uncounted = None if origin == ARCHIVE else ARCHIVE
    records = [record for record in alike if record.source != uncounted]
    rows = read_csv(Path(output, "results/verification.csv"))
    checks = [
        published_values([row for row in rows if row["source"] != uncounted]),
        optimal_costs(records, read_csv(reference / "optima.csv")),
        archived_runs(records, archived),
        figure_data(Path(output), everything, archived, {record.run for record in records}),
    ]
    if reused := sum(record.source == uncounted for record in everything):
        print(f"{reused:5} runs are reused from an archive, and are not checked")
    faults = [fault for check in checks for fault in check.faults if fault]
    for check in checks:
        print(f"{len(check.faults):5} {check.what}; {sum(map(bool, check.faults))} wrong")
    print(*faults[:MOST_FAULTS_SHOWN], sep="\n", end="\n" * bool(faults))
    # A figure that agrees with its own table says nothing about the paper.
    if altered:
        first = altered[0].run.name
        print(f"FAIL: {len(altered)} runs have other settings than the paper's, such as {first}.")
    elif not any(check.faults for check in checks[:3]):
        print("FAIL: nothing was judged. No run of the paper or of the archive was computed.")
    elif faults:
        print(f"FAIL: {len(faults)} checks went wrong.")
    else:
        print(f"PASS: {sum(len(check.faults) for check in checks)} checks.")
        return
    sys.exit(1)


def published_values(rows: list[dict[str, str]]) -> Check:
    judged = [row for row in rows if row["verdict"] not in ("not judged", "not run")]
    faults = [
        verdicts.describe(row) if row["verdict"] == "differs" and not row["cause"] else None
        for row in judged
    ]
    return Check("values against the paper", faults)


def optimal_costs(records: list[Record], optima: list[dict[str, str]]) -> Check:
    best = {(row["problem"], int(row["seed"])): float(row["cost"]) for row in optima}
    faults = [
        None
        if math.isclose(record.cost, best[key], rel_tol=COST_MARGIN)
        else f"{record.run.name}: cost {record.cost:.10g}, but the optimum is {best[key]:.10g}"
        for record in records
        if record.converged and (key := (record.run.problem, record.run.seed)) in best
        if record.run.N >= SHORTEST_REFERENCE_HORIZON
    ]
    return Check("costs against the optimum", faults)


def archived_runs(records: list[Record], archived: dict[Run, Record]) -> Check:
    """A record that is the archive's own is not compared with itself."""
    pairs = [(record, archived[record.run]) for record in records if record.run in archived]
    # Archives before format 3 hold IPOPT's runs with a looser stopping rule.
    fresh = [
        (now, then)
        for now, then in pairs
        if now.began != then.began
        and (now.source != ARCHIVE or now.run.settings == then.run.settings)
    ]
    return Check("runs against the archive", [departures.first(*pair) for pair in fresh])


def figure_data(
    output: Path, records: list[Record], archived: dict[Run, Record], counted: set[Run]
) -> Check:
    by_name = {record.run.name: record.run for record in records}
    faults: list[str | None] = []
    studies = {run.study for run in by_name.values()}
    shown = [e for e in EXHIBITS if e.number and e.study in studies]
    tables = [read_csv(output / f"tables/{e.name}.csv") for e in shown if e.folder == "tables"]
    for exhibit in (exhibit for exhibit in shown if exhibit.folder == "figures"):
        path = output / f"results/drawn/{exhibit.name}.json"
        for series in json.loads(path.read_text()) if path.exists() else ():
            if not set(series["runs"]) <= set(by_name):
                faults.append(f"{exhibit.title} draws runs that are not among the results")
                continue
            runs = [by_name[name] for name in series["runs"]]
            if not counted.issuperset(runs):
                continue
            found = [*_against_tables(series, runs[0], tables)]
            if all(run in archived and run.settings == archived[run].run.settings for run in runs):
                found += _against_archive(series, [archived[run] for run in runs])
            where = f"{exhibit.title}, {series['quantity']} of {runs[0].name}"
            faults += [None if holds else f"{where}: not as in {what}" for holds, what in found]
    return Check("series of Figures 2 to 6 against the tables and the archive", faults)


def _against_tables(
    series: dict[str, Any], run: Run, tables: list[list[dict[str, str]]]
) -> Iterator[tuple[bool, str]]:
    key = {
        name: "" if (value := getattr(run, name)) is None else str(value) for name in COORDINATES
    }
    last, column = series["values"][-1], TABLE_COLUMNS.get(series["quantity"], "")
    for row in (row for table in tables for row in table if key.items() <= row.items()):
        is_dash = row["seeds_converged"] != row["seeds"]
        if series["quantity"] in ("kkt_residual", "kkt"):
            yield series["is_crossed"] == is_dash and (is_dash or last <= TOLERANCE), "its table"
        elif row.get(column):
            yield math.isclose(last, float(row[column]), rel_tol=PRINTED_DIGITS), "its table"


def _against_archive(series: dict[str, Any], records: list[Record]) -> Iterator[tuple[bool, str]]:
    if all(record.converged for record in records):
        drawn, then = np.array(series["values"]), padded(records, series["quantity"]).mean(axis=0)
        floor = TOLERANCE if series["quantity"] in ("kkt_residual", "kkt") else 0
        is_alike = drawn.shape == then.shape and np.allclose(drawn, then, TRACE_MARGIN, floor)
        yield bool(is_alike), "the archive"
