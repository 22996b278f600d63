"""Every claim can hold, and can fail: made-up records turn each archived verdict round."""

import copy
import re
from dataclasses import replace

import pytest
from projects import ROOT

from aotd_paper.judging.claims import CLAIMS
from aotd_paper.judging.claims.claim import NOT_RUN, Claim, Evidence, Finding, has_failed

ARCHIVE = Evidence.read(sorted((ROOT / "resources/archive").iterdir()), ROOT / "resources")


def records(changes, **where):
    """Changes the records of those runs. `changes` is a dict, or makes one from a record."""

    def changed(record):
        if any(getattr(record.run, name) != value for name, value in where.items()):
            return record
        return replace(record, **(changes(record) if callable(changes) else changes))

    return lambda: replace(ARCHIVE, records=list(map(changed, ARCHIVE.records)))


def probe(name, change):
    def made():
        probes = copy.deepcopy(ARCHIVE.probes)
        change(probes[name])
        return replace(ARCHIVE, probes=probes)

    return made


def times(field, factor):
    return lambda record: {field: factor * getattr(record, field)}


def last_step(**changes):
    return probe("asymptotics", lambda found: found["runs"][0]["steps"][-1].update(changes))


def trials(kind, **changes):
    return probe("guarantees", lambda found: found[kind][-1].update(changes))


def fast_aotd(found):
    for row in found["runs"]:
        row["parallel_time"] *= 0.01 if row["method"] == "aotd-gmres" else 1


def still_adapting(record):
    last = record.history[-1] | {"passes": [record.passes[-1] | {"max_overlap": 1e6}]}
    return {"history": [*record.history, last]}


FAILED, CONVERGED = {"converged": False}, {"converged": True}
# By a few words of the claim.
TURNS = {
    "2.5 times fewer": records(times("flops", 1.2), method="aotd-gmres"),
    "accuracy loop ends": trials("local_starts", verdicts=[["inaccurate"] * 1000]),
    "one of descent": trials("margins", verdicts=[["no_descent", "accepted"]]),
    "both met": trials("far_starts", verdicts=[["no_descent"] * 1000]),
    "from any start": trials("far_starts", status="line_search_failed"),
    "on every partition": records(FAILED, study="swing", method="aotd-sgmres", M=4, seed=2),
    "fewest FLOPs": records(times("flops", 3), study="swing", method="aotd-gmres", M=10),
    "at M = 50 alone": records(CONVERGED, study="swing", method="fotd-lu", M=50, overlap=50),
    "fine partitions": records(CONVERGED, study="swing", method="admm"),
    "similar FLOPs": records(times("flops", 2), method="aotd-sgmres"),
    "fails every seed": records(CONVERGED, study="burgers", method="fotd-gmres", seed=1),
    "1.9 to 2.8": records(times("flops", 1.2), study="burgers", method="aotd-gmres"),
    "IPOPT converges": records(FAILED, method="ipopt", seed=3),
    "6.5 times": records(times("flops", 1.2), study="burgers", method="ipopt"),
    "at both horizons": lambda: Evidence(
        [
            replace(record, run=replace(record.run, seed=seed), converged=True)
            for record in ARCHIVE.records
            for seed in range(1, 6)
            if record.run.study == "limits"
        ]
    ),
    "IPOPT runs out": records({"status": "out_of_memory"}, study="limits"),
    "Schwarz runs out": records({"status": "out_of_memory"}, study="limits"),
    "80 rate runs": records(FAILED, study="rates", rho_b=1, seed=1),
    "fewer updates": records({"overlap_updates": 99}, study="rates", rho_b=32),
    "Stronger tightening": records({"flops": 1}, study="rates", rho_b=2, rho_eps=1),
    "cheapest pairs": records({"flops": 1}, study="rates", rho_b=2, rho_eps=1),
    "36 η runs": records(FAILED, study="eta", nu=1.1),
    "three iterations": records({"outer": 4}, study="eta", nu=1.1),
    "no more often": records({"descent_updates": 9}, study="eta", nu=1.2),
    "fails in every η": records({"descent_updates": 0}, study="eta", nu=1.2),
    "more than 50 passes": records({"history": [{"passes": [{}] * 51}]}, study="eta", nu=1.2),
    "lowest time on swing": records({"parallel_time": 0}, study="swing", method="aotd-gmres"),
    "three of the six": records({"parallel_time": 0}, study="burgers", method="aotd-gmres"),
    "general sparse LU": probe("factorisation", fast_aotd),
    "exponentially": probe(
        "directions", lambda found: found.update(overlap=[[b, 1 / b] for b, _ in found["overlap"]])
    ),
    "linearly with": probe(
        "directions",
        lambda found: found.update(tolerance=[[e, e**0.5] for e in (1e-2, 1e-4, 1e-6)]),
    ),
    "length one": probe("backtracking", lambda found: found["runs"][0]["step_lengths"].append(0.5)),
    "single parameter": records(FAILED, study="burgers", N=50_000, seed=1),
    "initial overlaps": records(FAILED, variant="start", seed=1),
    "level off": records(still_adapting, study="burgers", method="aotd-gmres"),
    "frozen accuracy": last_step(accuracy=1e-6),
    "tuned FOTD": records(times("flops", 0.5), variant="grid"),
    "as the text describes": records(FAILED, study="audit"),
    "interface gradient": records(FAILED, variant="gradient", seed=1),
    "with the printed merit": records(CONVERGED, variant="penalties"),
    "printed model": records(CONVERGED, variant="model"),
}


TESTABLE = [claim for claim in CLAIMS if isinstance(claim, Claim)]


@pytest.mark.parametrize("claim", TESTABLE, ids=lambda claim: claim.text[:40])
def test_made_up_records_turn_the_verdict_round(claim):
    (turn,) = [turn for words, turn in TURNS.items() if words in claim.text]
    archived, made_up = claim.test(ARCHIVE).verdict, claim.test(turn()).verdict
    assert NOT_RUN not in (archived, made_up)
    assert has_failed(archived) != has_failed(made_up)
    assert claim.row(Evidence([]))["verdict"] == NOT_RUN


def test_one_seed_decides_no_claim_about_five():
    one_seed = Evidence([record for record in ARCHIVE.records if record.run.seed == 1])
    judged = [claim for claim in TESTABLE if claim.test(one_seed).verdict != NOT_RUN]
    assert {claim.studies for claim in judged} == {"eta", "limits"}  # The paper runs η on one seed.


def test_the_headline_comes_first():
    assert CLAIMS[0].section == "Abstract"


def test_a_verdict_gives_its_share():
    assert Finding([True] * 2 + [False] * 9, "cells").verdict == "holds in only 2 of 11 cells"
    assert Finding([True], "cells", whole=2).verdict == "holds where run"


def test_the_headline_is_read_both_ways_beside_the_papers_own_ratios():
    row = CLAIMS[0].row(ARCHIVE)
    printed = re.findall(r"tables give ([\d.]+)", row["measured"])
    assert printed == ["2.54", "3.38", "2.39", "2.09", "1.85", "2.24"]
    assert row["verdict"] == "holds against FOTD" and "We thus reproduce" in row["measured"]
    assert "reproduce" not in CLAIMS[0].row(TURNS["2.5 times fewer"]())["measured"]


def test_times_and_memory_have_a_verdict_of_their_own():
    for claim in TESTABLE:
        is_about_them = bool(re.search("lowest time|out of memory", claim.text))
        assert (claim.row(ARCHIVE)["verdict"] == "implementation-dependent") == is_about_them


def test_runs_that_never_backtrack_say_nothing_about_the_line_search():
    (claim,) = [claim for claim in TESTABLE if "length one" in claim.text]
    whole_steps = {"backtracking": {"runs": [{"step_lengths": [1.0] * 6}]}}
    assert claim.test(Evidence([], whole_steps)).verdict == NOT_RUN
