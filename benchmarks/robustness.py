"""The defaults beside IPOPT, on problems of many kinds."""

import math
import statistics
from collections.abc import Callable

from aotd.examples import Example
from benchmarks.markdown import seconds, table, write_page
from benchmarks.measure import Case, Result, measure
from benchmarks.problems.collection import COLLECTION
from benchmarks.problems.held_out import HELD_OUT

TIME_CAP = 150
SAME = "same minimum"
METHOD = f"""`aotd.solve` has no options set. IPOPT has compiled derivatives, its own defaults, and
the loosest tolerance that passes the check.
Both start from the same guess, which for most is x = x₀ at every stage and u = 0. Solved means
‖∇L‖₂ ≤ 1e-6 by an independent check, within {TIME_CAP} s. Times are of a single first solve,
without set-up; [benchmarks.md](benchmarks.md) has repeated ones. The first set is in
`benchmarks/collection.py`. The second, in `benchmarks/held_out.py`, has had no influence on the
solver."""


def main() -> None:
    write_page(
        "robustness.md",
        "The defaults against IPOPT",
        "robustness",
        METHOD,
        _section("Problems that the defaults were developed on", COLLECTION),
        _section("Held-out problems", HELD_OUT),
    )


def _section(title: str, problems: dict[str, tuple[str, Callable[[], Example]]]) -> str:
    pairs = {
        name: [
            measure(Case(name, None, *solver), TIME_CAP, repeat=False)
            for solver in (("aotd", "defaults"), ("ipopt", "compiled"))
        ]
        for name in problems
    }
    solved = [sum(pair[side].is_solved for pair in pairs.values()) for side in (0, 1)]
    ratios = [b.median / a.median for a, b in pairs.values() if _outcome(a, b) == SAME]
    rows = []
    for name, (ours, theirs) in pairs.items():
        kind, factory = problems[name]
        entries = *_entries(ours), *_entries(theirs), _outcome(ours, theirs)
        rows.append((name, kind, f"{factory().problem.horizon:,}", *entries))
    columns = [f"{who}: {what}" for who in ("aotd", "IPOPT") for what in ("cost", "its", "time")]
    summary = (
        f"aotd solves {solved[0]} of {len(pairs)} problems, and IPOPT {solved[1]}. Where both "
        f"reach the same minimum, aotd is {statistics.median(ratios):.1f} times as fast at the "
        f"median, and {min(ratios):.1f} to {max(ratios):.0f} times overall."
    )
    head = "Problem", "Kind", "N", *columns, "Outcome"
    return "\n\n".join([f"## {title}", summary, table(head, rows)])


def _entries(result: Result) -> tuple[object, ...]:
    if result.cap:
        return "-", "-", result.cap
    cost = f"{result.cost:.10g}" if result.is_solved else "-"
    return cost, result.iterations, seconds(result.median)


def _outcome(ours: Result, theirs: Result) -> str:
    if not (ours.is_solved and theirs.is_solved):
        return "; ".join(
            f"{name} {'was stopped at the cap' if result.cap else 'failed'}"
            for name, result in (("aotd", ours), ("IPOPT", theirs))
            if not result.is_solved
        )
    if math.isclose(ours.cost, theirs.cost, rel_tol=1e-6):
        return SAME
    return f"another local minimum, aotd's {'lower' if ours.cost < theirs.cost else 'higher'}"
