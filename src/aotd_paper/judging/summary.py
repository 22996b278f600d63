"""The claims' table, and the plain sentences that end a workflow and open its report."""

from collections import Counter

from aotd_paper.judging.claims import CLAIMS, audit
from aotd_paper.judging.claims.claim import NOT_RUN, Evidence, has_failed
from aotd_paper.planning.exhibits import is_users
from aotd_paper.records.cells import Cell, lowest, select, values
from aotd_paper.records.methods import METHODS
from aotd_paper.records.output import read_csv, write_csv, write_text
from aotd_paper.records.store import Record

Rows = list[dict[str, str]]


def write(claims_path: str, summary_path: str, judged: str, *studies: str) -> None:
    evidence = Evidence.read(studies)
    claims = [claim.row(evidence) for claim in CLAIMS]
    write_csv(claims_path, claims)
    lines = []
    if records := [record for record in evidence.records if not is_users(record.run.study)]:
        lines += [_as_run(read_csv(judged)), _as_printed(evidence), _claims(claims), _runs(records)]
    for study in filter(is_users, values(evidence.cells, "study")):
        lines.append(_own_problem(study, select(evidence.cells, study=study)))
    write_text(summary_path, "\n".join(lines) + "\n")


def _as_run(rows: Rows) -> str:
    count = Counter(row["verdict"] for row in rows)
    judged = count["matches"] + count["agrees"] + count["differs"]
    if not judged:
        return (
            "Does it reproduce as run? Not judged: no published cell was run with its five seeds."
        )
    answer = "Not fully" if count["differs"] else "Yes, where run" if count["not run"] else "Yes"
    return (
        f"Does it reproduce as run? {answer}. Of {judged} published values, {count['matches']} "
        f"match, {count['agrees']} agree and {count['differs']} differ."
        + f" This config leaves out {count['not run']}."
        * bool(count["not run"])
    )


def _as_printed(evidence: Evidence) -> str:
    weights, model = (audit.converges_with(name, evidence) for name in ("penalties", "model"))
    if not model.outcomes:
        return "Does it reproduce as printed? Not judged: the audit was not run."
    answer = "AOTD converges" if all(weights.outcomes + model.outcomes) else "No"
    tuned = audit.beats_tuned_fotd(evidence).measured
    return (
        f"Does it reproduce as printed? {answer}. With the merit weights of its Table 3, "
        f"{weights.share} of AOTD converge; with the swing model of its text too, {model.share}."
        + f" With the interface gradient of its equations, {tuned}."
        * bool(tuned)
    )


def _claims(rows: Rows) -> str:
    judged = [row for row in rows if row["topic"] != "audit" and row["verdict"] != NOT_RUN]
    failed = sum(has_failed(row["verdict"]) for row in judged)
    held = len(judged) - failed
    return f"Do its claims hold? Of the {len(judged)} judged, {held} hold and {failed} fail."


def _runs(records: list[Record]) -> str:
    failures = sum(not record.converged for record in records)
    return (
        f"Should every run converge? No. {failures} of {len(records)} runs do not here: the "
        "paper's tables have dashes too, and the audit tries settings that fail."
    )


def _own_problem(name: str, cells: list[Cell]) -> str:
    runs = [record for cell in cells if cell.is_applicable for record in cell.records]
    line = (
        f"What happened on {name}? {sum(r.converged for r in runs)} of {len(runs)} runs converged."
    )
    for horizon in values(cells, "N"):
        block = select(cells, N=horizon)
        if (fastest := lowest(block, "wall_time")) and (cheapest := lowest(block, "flops")):
            line += (
                f" At N = {horizon:,}, {METHODS[fastest.run.method].label} is fastest, in "
                f"{fastest.mean('wall_time'):.2g} s, and {METHODS[cheapest.run.method].label}"
                " needs the fewest FLOPs."
            )
    solved = [record for record in runs if record.converged]
    best = {(r.run.N, r.run.seed): r.cost for r in sorted(solved, key=lambda r: -r.cost)}
    worse = sum(r.cost - best[r.run.N, r.run.seed] > 1e-4 * abs(r.cost) + 1e-9 for r in solved)
    if len(solved) > len(best):
        line += f" {worse or 'None'} of them ended above the lowest cost of their instance."
    return line
