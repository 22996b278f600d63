"""The section of docs/benchmarks.md on published problems."""

import numpy as np
import pandas as pd

from benchmarks import literature, tables
from benchmarks.markdown import table
from benchmarks.problems.published import FURTHER, PUBLISHED, STUDIED
from benchmarks.profiles import SAME_COST

BEST = "the best of these, problem by problem"


def section() -> list[str]:
    results, first = tables.load("literature"), tables.load("literature_first")
    ours = results[results.solver == "aotd"].set_index("problem")
    theirs = results[results.solver == "ipopt"].dropna(subset="cost").sort_values("iterations")
    peers = {setup: theirs[theirs.setup == setup] for setup in literature.IPOPT_SETUPS}
    peers[BEST] = theirs.drop_duplicates("problem")
    rows = [(setup, *_compared(ours, own.set_index("problem"))) for setup, own in peers.items()]
    by_default = peers["default"].problem.isin(FURTHER).sum()
    lost = ", ".join(map(repr, ours.index[ours.cost.isna()]))
    uncertified = (ours.cost.isna() & (ours.status == "converged")).sum()
    sources = ", ".join(sorted({source for source, _ in PUBLISHED.values()}, key=str.lower))
    head = "IPOPT's set-up", "IPOPT solves", "Iterations", "aotd's minimum is lower", "IPOPT's is"
    return [
        "## Published problems",
        f"These {len(PUBLISHED)} problems come from the collections of {sources}. Each has its "
        f"source's units and guess. We designed the solver with {len(STUDIED)} of them in view, "
        f"and then ran the other {len(FURTHER)} once before changing anything for them. **In that "
        f"[first run](benchmarks/literature_first.csv) aotd solved {first.cost.count()} of "
        f"{len(first)}**, and IPOPT's defaults solve {by_default}. That figure is the best guide "
        "to your own luck.",
        f"Today aotd solves {ours.cost.count()} of the {len(ours)}. "
        + f"It fails on {lost}. " * bool(lost)
        + f"It reports {uncertified} successes without a certificate. The table's iterations are "
        "aotd's count, over all its starts, divided by IPOPT's. That is the median over the "
        "problems that both solve.",
        table(head, rows),
        _times(ours.dropna(subset="cost"), theirs),
        f"Each solve gets {literature.SECONDS} s and 3,000 iterations. aotd must earn a "
        "certificate, while IPOPT is taken at its word, even where that is only 'acceptable'. "
        "[literature.csv](benchmarks/literature.csv) has every solve. Several of the problems "
        "have many minima, and a small change of the guess can lead either solver to another. "
        "Where a solve takes thousands of iterations, rounding error can decide whether it ends "
        "within the limits.",
    ]


def _times(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    best = theirs.groupby("problem")[list(literature.Times._fields)].min()
    both = ours.join(best, how="inner", rsuffix="_peer")
    solving, whole = (both[f"{name}_peer"] / both[name] for name in literature.Times._fields)
    behind = (both.whole_seconds - both.whole_seconds_peer).sort_values()
    late = ", ".join(f"{name!r} by {by:.1f} s" for name, by in behind[behind > 0.2].items())
    return (
        f"On the {len(both)} that both solve, aotd leads IPOPT's fastest set-up by "
        f"**{solving.median():.1f}×** at the median, even though IPOPT's evaluations of the model "
        f"are not counted and aotd's are. With the set-up and all evaluations on both sides, the "
        f"lead is {whole.median():.1f}×. aotd is then slower on {(behind > 0).sum() or 'none'}. "
        + f"It is more than 0.2 s behind on {late}. "
        * bool(late)
        + "Whatever either solver compiles for a problem counts as set-up. The kernels that aotd "
        "compiles [once per installation](#waits) do not."
    )


def _compared(ours: pd.DataFrame, theirs: pd.DataFrame) -> tuple[object, ...]:
    both = ours.dropna(subset="cost").join(theirs, how="inner", rsuffix="_peer")
    other = both[~np.isclose(both.cost, both.cost_peer, SAME_COST, 1e-5)]
    ratio = (both.iterations / both.iterations_peer).median()
    lower = other.cost < other.cost_peer
    return len(theirs), f"{ratio:.2f}×", lower.sum(), (~lower).sum()
