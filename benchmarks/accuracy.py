"""Whether an `Ocp`'s success is true, on random problems whose answers are known exactly."""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import pandas as pd

import aotd
from benchmarks import tables
from benchmarks.markdown import table
from benchmarks.problems.disguises import drawn

SEEDS = range(2000, 4000)  # The estimate was developed on other seeds.
MOST_FAILURES, MOST_ERROR = 0.02, 5  # the share of honest failures, and times the accuracy
OPTIONS = aotd.Options(max_iterations=800)
OUTCOMES = "right", "failed", "wrong"


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        rows = pd.DataFrame(pool.map(judged, SEEDS, chunksize=10))
    tally = pd.crosstab(rows.family, rows.outcome).reindex(columns=OUTCOMES, fill_value=0)
    tally["largest_error"] = rows.groupby("family").error.max()
    tables.save("accuracy", tally.reset_index().to_dict("records"))
    print(rows[rows.outcome != "right"].to_string(index=False), tally, sep="\n")
    if tally.wrong.sum() or tally.failed.sum() > MOST_FAILURES * len(rows):
        sys.exit("FAIL: a verdict is wrong, or too many solves fail.")


def judged(seed: int) -> dict[str, Any]:
    """Every problem is feasible and bounded. `error` is the largest true one, over the accuracy."""
    family, case = drawn(seed)
    result = case.ocp().solve(OPTIONS, workers=1)
    row = {"seed": seed, "family": family, "status": result.status.value, "stages": result.stages}
    if not result.success:
        return row | {
            "outcome": "wrong" if result.status in ("infeasible", "unbounded") else "failed"
        }
    error = max(case.true_errors(result)) / case.accuracy
    return row | {"outcome": "right" if error <= MOST_ERROR else "wrong", "error": error}


def section() -> list[str]:
    tally = tables.load("accuracy")
    rows = [
        (r.family, r.right, r.failed, r.wrong, f"{r.largest_error:.2f}") for r in tally.itertuples()
    ]
    rows.append(
        ("All", *(tally[name].sum() for name in OUTCOMES), f"{tally.largest_error.max():.2f}")
    )
    return [
        "## The accuracy of an Ocp",
        f"These are {len(SEEDS):,} random problems in continuous time whose answers are known "
        "exactly, on seeds that no development used. Each asks for an accuracy from 1e-3 to 1e-7, "
        "and has up to two [restatements](verdicts.md#how-it-is-tested). A success is wrong if a "
        f"true error is above {MOST_ERROR} times the accuracy. So is any other verdict.",
        table(
            ("Family", "Right", "Failed", "Wrong", "Largest true error, over the accuracy"), rows
        ),
    ]
