"""The claims' table, and the plain sentences that end a workflow and open its report."""

from collections import Counter
from dataclasses import replace

from aotd_paper.judging import ranking
from aotd_paper.judging.claims import CLAIMS, audit, headline
from aotd_paper.judging.claims.claim import (
    DEPENDENT,
    HOLDS,
    NOT_RUN,
    NOT_TESTABLE,
    Evidence,
    has_failed,
    is_judged,
)
from aotd_paper.judging.verdicts import OTHER_SETTINGS
from aotd_paper.planning import likeness
from aotd_paper.planning.exhibits import is_users
from aotd_paper.records import scaling, timing
from aotd_paper.records.cells import Cell, lowest, select, values
from aotd_paper.records.output import read_csv, write_csv, write_text
from aotd_paper.records.store import ARCHIVE, Record

Rows = list[dict[str, str]]


def write(
    claims_path: str,
    summary_path: str,
    judged: str,
    notices: str,
    resources: str,
    config: str,
    *studies: str,
) -> None:
    found = Evidence.read(studies, resources)
    alike, _, probes = likeness.as_published(found.records, config, resources)
    evidence = replace(
        found, records=alike, probes={n: found.probes[n] for n in probes if n in found.probes}
    )
    claims = [claim.row(evidence) for claim in CLAIMS]
    write_csv(claims_path, claims)
    lines = []
    if records := [record for record in found.records if not is_users(record.run.study)]:
        lines += [_headline(evidence), _as_run(read_csv(judged)), _as_printed(evidence)]
        lines += [_claims(claims), _runs(records)]
    if cells := select(found.cells, study="scaling"):
        lines.append(_speed_up(cells))
    for study in filter(is_users, values(found.cells, "study")):
        lines.append(_own_problem(study, select(found.cells, study=study)))
    reused = sum(record.source == ARCHIVE for record in found.records)
    lines.append(
        f"Where are the runs from? {len(found.records) - reused} computed, and {reused} from an "
        f"archive. {notices}".strip()
    )
    write_text(summary_path, "\n".join(lines) + "\n")


def _headline(evidence: Evidence) -> str:
    question, finding = "Does the abstract's headline hold?", headline.saving(evidence)
    if not finding.outcomes:
        needs = "that needs all of Tables 1 and 2, with the paper's settings and five seeds"
        return f"{question} Not judged: {needs}. {finding.measured}".strip()
    answer = {HOLDS: "Yes"}.get(finding.verdict, f"It {finding.verdict}")
    return f"{question} {answer}. It says that {headline.CLAIM.text}. {finding.measured}"


def _speed_up(cells: list[Cell]) -> str:
    partitions = scaling.speed_ups(cells)
    parts = [
        f"{each.measured[-1].mean():.2f} ± {each.measured[-1].std():.2f} times as fast on "
        f"{each.workers[-1]} workers at M = {each.windows} "
        f"(T∥ implies {each.implied[-1].mean():.2f})"
        for each in partitions
    ]
    is_same = all(each.is_same_work for each in partitions)
    return (
        f"What do worker processes gain? On Burgers at N = {partitions[0].horizon:,}, AOTD is "
        f"{', and '.join(parts)}. The results {'do not ' * is_same}depend on the number of workers."
        + timing.machines(record for cell in cells for record in cell.records)
    )


def _as_run(rows: Rows) -> str:
    question = "Does the paper reproduce as run?"
    count = Counter(row["verdict"] for row in rows)
    judged = count["matches"] + count["agrees"] + count["differs"]
    altered = sum(row["cause"] == OTHER_SETTINGS for row in rows)
    left_out = f" {altered} values were run with other settings than the paper's." * bool(altered)
    if not judged:
        return f"{question} Not judged: no published cell was run as in the paper.{left_out}"
    answer = (
        "Not fully"
        if count["differs"]
        else "Yes, where run"
        if count["not run"] + altered
        else "Yes"
    )
    return (
        f"{question} {answer}. With the settings that its authors used, of {judged} published "
        f"values {count['matches']} match to the printed digit, {count['agrees']} agree closely "
        f"and {count['differs']} differ."
        + f" This config does not compute {count['not run']} others." * bool(count["not run"])
        + left_out
    )


def _as_printed(evidence: Evidence) -> str:
    question = "Does it reproduce as printed?"
    weights, model = (audit.converges_with(name, evidence) for name in ("penalties", "model"))
    if not model.outcomes:
        return f"{question} Not judged: that needs the audit, with five seeds."
    answer = "AOTD converges" if all(weights.outcomes + model.outcomes) else "No"
    tuned = audit.matches_tuned_fotd(evidence).measured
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
    held, left, dependent = judged - failed, verdicts.count(NOT_RUN), verdicts.count(DEPENDENT)
    return (
        f"Do its claims hold? Of {len(verdicts)} claims, these runs judge {judged}, of which "
        f"{held} hold{'s' * (held == 1)} and {failed} fail{'s' * (failed == 1)}."
        + f" For {dependent}, on times or memory, it depends on the implementation."
        * bool(dependent)
        + f" The runs lack the evidence for {left}." * bool(left)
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
        if fastest := lowest(block, "wall_time"):
            seconds = fastest.mean("wall_time")
            line += f" At N = {horizon:,}, {_name(fastest)} is fastest, in {seconds:.2g} s."
            others = [c for c in block if c is not fastest and c.converged]
            second = lowest(others, "wall_time")
            if second and ranking.order(fastest, second, "wall_time") == ranking.LEVEL:
                line += f" {_name(second)} is within the seeds' spread of it."
        if cheapest := lowest(block, "flops"):
            line += f" {_name(cheapest)} needs the fewest FLOPs."
    line += timing.machines(runs)
    line += timing.warning(cell.mean("load") for cell in cells if cell.converged)
    solved = [record for record in runs if record.converged]
    best = {r.run.instance: r.cost for r in sorted(solved, key=lambda r: -r.cost)}
    worse = sum(r.cost - best[r.run.instance] > 1e-4 * abs(r.cost) + 1e-9 for r in solved)
    if len(solved) > len(best):
        line += (
            f" {worse or 'None'} of the converged runs ended at a higher cost than another method "
            "reached on the same instance."
        )
    return line


def _name(cell: Cell) -> str:
    return " ".join(cell.run.kind.label.split()) + f" with {cell.run.choice}" * bool(cell.run.swept)
