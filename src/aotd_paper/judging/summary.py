"""The claims' table, and the plain sentences that end a workflow and open its report."""

from collections import Counter

from aotd_paper.judging.claims import CLAIMS, audit, headline
from aotd_paper.judging.claims.claim import NOT_RUN, NOT_TESTABLE, Evidence, has_failed, is_judged
from aotd_paper.planning.exhibits import is_users
from aotd_paper.records import timing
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
        lines += [_headline(evidence), _as_run(read_csv(judged)), _as_printed(evidence)]
        lines += [_claims(claims), _runs(records)]
    for study in filter(is_users, values(evidence.cells, "study")):
        lines.append(_own_problem(study, select(evidence.cells, study=study)))
    write_text(summary_path, "\n".join(lines) + "\n")


def _headline(evidence: Evidence) -> str:
    question, finding = "Does the abstract's headline hold?", headline.saving(evidence)
    if not finding.outcomes:
        return f"{question} Not judged: that needs all of Table 1 or 2, with five seeds."
    answer = "Yes" if all(finding.outcomes) else "In part" if any(finding.outcomes) else "No"
    return f"{question} {answer}. It says that {headline.CLAIM.text}. {finding.measured}"


def _as_run(rows: Rows) -> str:
    question = "Does the paper reproduce as run?"
    count = Counter(row["verdict"] for row in rows)
    judged = count["matches"] + count["agrees"] + count["differs"]
    if not judged:
        return f"{question} Not judged: no published cell was run with its five seeds."
    answer = "Not fully" if count["differs"] else "Yes, where run" if count["not run"] else "Yes"
    return (
        f"{question} {answer}. With the settings that its authors used, of {judged} published "
        f"values {count['matches']} match to the printed digit, {count['agrees']} agree closely "
        f"and {count['differs']} differ."
        + f" This config does not compute {count['not run']} others."
        * bool(count["not run"])
    )


def _as_printed(evidence: Evidence) -> str:
    question = "Does it reproduce as printed?"
    weights, model = (audit.converges_with(name, evidence) for name in ("penalties", "model"))
    if not model.outcomes:
        return f"{question} Not judged: that needs the audit, with five seeds."
    answer = "AOTD converges" if all(weights.outcomes + model.outcomes) else "No"
    tuned = audit.beats_tuned_fotd(evidence).measured
    return (
        f"{question} {answer}. Its text gives other settings than its authors used. With the merit "
        f"weights of its Table 3, AOTD converges in {weights.share}. With the swing model of its "
        f"text as well, AOTD converges in {model.share}."
        + f" The audit also tunes FOTD, the method with a fixed overlap. {tuned}"
        * bool(tuned)
    )


def _claims(rows: Rows) -> str:
    verdicts = [row["verdict"] for row in rows if row["topic"] != "audit"]
    judged, failed = sum(map(is_judged, verdicts)), sum(map(has_failed, verdicts))
    held, left = judged - failed, verdicts.count(NOT_RUN)
    return (
        f"Do its claims hold? Of {len(verdicts)} claims, these runs judge {judged}, of which "
        f"{held} hold{'s' * (held == 1)} and {failed} fail{'s' * (failed == 1)}."
        + f" They lack the evidence for {left}." * bool(left)
        + f" No run can test {verdicts.count(NOT_TESTABLE)}."
    )


def _runs(records: list[Record]) -> str:
    converged = sum(record.converged for record in records)
    line = f"How many runs converged? {converged} of {len(records)}."
    if converged < len(records):
        line += (
            " Some failures are expected: the paper reports failures too, and the audit tries "
            "settings that may not work."
        )
    return line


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
    line += timing.warning(cell.mean("load") for cell in cells if cell.converged)
    solved = [record for record in runs if record.converged]
    best = {(r.run.N, r.run.seed): r.cost for r in sorted(solved, key=lambda r: -r.cost)}
    worse = sum(r.cost - best[r.run.N, r.run.seed] > 1e-4 * abs(r.cost) + 1e-9 for r in solved)
    if len(solved) > len(best):
        line += (
            f" {worse or 'None'} of the converged runs ended at a higher cost than another method "
            "reached on the same instance."
        )
    return line
