"""The claims' table, the few lines that end a workflow, and the check behind `make verify`."""

import math
import sys
from collections import Counter

from aotd_paper.judging import claims, verdicts
from aotd_paper.records.output import read_csv, write_csv, write_text
from aotd_paper.records.store import Record, read_bundles, read_sealed

COST_TOLERANCE = 1e-4  # relative
SHORTEST_REFERENCE_HORIZON = 1000  # From here on, the optimal costs do not depend on N.


def write(claims_path: str, summary_path: str, optima: str, judged: str, *studies: str) -> None:
    records = read_bundles(*(path for path in studies if path.endswith(".gz")))
    directions = [read_sealed(path) for path in studies if path.endswith(".json")]
    found = [
        *claims.of_experiments(records),
        *claims.of_limits(records),
        *claims.of_theory(records, directions[0] if directions else None),
        *claims.of_audit(records),
    ]
    write_csv(claims_path, (claim._asdict() for claim in found))
    own = Counter(claim.verdict for claim in found if claim.topic != "audit")
    tally = ", ".join(f"{verdict} ({count})" for verdict, count in own.most_common())
    lines = [*_findings(optima, judged, records)[0], f"Claims: {tally}."]
    write_text(summary_path, "\n".join(lines) + "\n")


def enforce(optima: str, judged: str, *bundles: str) -> None:
    lines, faults = _findings(optima, judged, read_bundles(*bundles))
    print("\n".join([*lines, *faults]))
    if faults:
        sys.exit(f"Verification failed: {len(faults)} unexplained.")


def _findings(optima: str, judged: str, records: list[Record]) -> tuple[list[str], list[str]]:
    """The summary's lines, and what has no explanation."""
    rows = read_csv(judged)
    counts = Counter(row["verdict"] for row in rows)
    unexplained = [row for row in rows if row["verdict"] == "differs" and not row["cause"]]
    tally = ", ".join(f"{verdict} ({counts[verdict]})" for verdict in verdicts.VERDICTS)
    lines = [f"Published values: {tally}."]
    if counts["differs"]:
        lines.append(f"Of those that differ, {len(unexplained)} have no listed cause.")

    best = {(row["problem"], int(row["seed"])): float(row["cost"]) for row in read_csv(optima)}
    compared = [
        (record, best[key])
        for record in records
        if record.converged and (key := (record.run.problem, record.run.seed)) in best
        if record.run.N >= SHORTEST_REFERENCE_HORIZON
    ]
    misses = [
        f"{record.run.name}: cost {record.cost:.10g}, but the optimum is {optimum:.10g}"
        for record, optimum in compared
        if not math.isclose(record.cost, optimum, rel_tol=COST_TOLERANCE)
    ]
    line = f"Runs: {sum(record.converged for record in records)} of {len(records)} converged"
    if compared:
        worst = max(abs(record.cost / optimum - 1) for record, optimum in compared)
        line += f"; the {len(compared)} with a known optimum are within {worst:.0e} of its cost"
    return [*lines, f"{line}."], [*map(verdicts.describe, unexplained), *misses]
