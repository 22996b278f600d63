"""The defaults beside IPOPT, on problems of many kinds."""

import math
import statistics

from benchmarks.collection import COLLECTION
from benchmarks.markdown import seconds, table, write_page
from benchmarks.measure import Case, Result, measure

TIME_CAP = 40
SAME = "same minimum"
METHOD = f"""`aotd.solve` has no options set. IPOPT has compiled derivatives, its own defaults, and
the loosest tolerance that passes the check.
Both start from the same guess, which for most is x = x₀ at every stage and u = 0. Solved means
‖∇L‖₂ ≤ 1e-6 by an independent check, within {TIME_CAP} s. Times are of a single first solve,
without set-up; [benchmarks.md](benchmarks.md) has repeated ones. The models are in
`benchmarks/collection.py`. The defaults were developed on these problems, among others."""


def main() -> None:
    pairs = {
        name: [
            measure(Case(name, None, *solver), TIME_CAP, repeat=False)
            for solver in (("aotd", "defaults"), ("ipopt", "compiled"))
        ]
        for name in COLLECTION
    }
    solved = [sum(pair[side].is_solved for pair in pairs.values()) for side in (0, 1)]
    ratios = [b.median / a.median for a, b in pairs.values() if _outcome(a, b) == SAME]
    rows = [
        (name, COLLECTION[name][0], f"{a.stages:,}", *_entries(a), *_entries(b), _outcome(a, b))
        for name, (a, b) in pairs.items()
    ]
    columns = [f"{who}: {what}" for who in ("aotd", "IPOPT") for what in ("cost", "its", "time")]
    write_page(
        "robustness.md",
        "The defaults against IPOPT",
        "robustness",
        f"aotd solves {solved[0]} of {len(pairs)} problems, and IPOPT {solved[1]}. Where both "
        f"reach the same minimum, aotd is {statistics.median(ratios):.1f} times as fast at the "
        f"median, and {min(ratios):.1f} to {max(ratios):.0f} times overall.",
        METHOD,
        table(("Problem", "Kind", "N", *columns, "Outcome"), rows),
    )


def _entries(result: Result) -> tuple[object, ...]:
    if result.cap:
        return "-", "-", result.cap
    return f"{result.cost:.10g}", result.iterations, seconds(result.median)


def _outcome(ours: Result, theirs: Result) -> str:
    if not (ours.is_solved and theirs.is_solved):
        failed = [name for name, r in (("aotd", ours), ("IPOPT", theirs)) if not r.is_solved]
        return f"{' and '.join(failed)} failed"
    if math.isclose(ours.cost, theirs.cost, rel_tol=1e-6):
        return SAME
    return f"another local minimum, aotd's {'lower' if ours.cost < theirs.cost else 'higher'}"
