"""Published problems as their sources state them, with no mesh, beside `Opti` finding its own."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import aotd
from aotd.modelling.refinement import meshes
from benchmarks import tables, waiting
from benchmarks.collocation import Collocation
from benchmarks.markdown import seconds, table
from benchmarks.problems.textbooks import COLLECTED, HARD

OPTIONS = aotd.Options(time_limit=40)
ALLOWANCE, ZERO = 1e-4, 1e-8  # of a published cost, and for a cost of zero

Statement = Callable[[aotd.Ocp], float]


def main() -> None:
    ours(COLLECTED["aly"])  # This loads the kernels.
    rows = ({"problem": name} | _side_by_side(state) for name, state in (COLLECTED | HARD).items())
    tables.save("textbooks", rows)


def ours(state: Statement) -> dict[str, Any]:
    began = time.perf_counter()
    published = state(ocp := aotd.Ocp())
    result = ocp.solve(OPTIONS, workers=1)
    row = {"published_cost": published, "status": result.status.value, "aotd_cost": result.cost}
    is_solved = result.success and _reaches(result.cost, published)
    return row | {"aotd_solves": is_solved, "aotd_seconds": time.perf_counter() - began}


def _reaches(cost: float, published: float) -> bool:
    return cost <= published + (ALLOWANCE * abs(published) or ZERO)


def _side_by_side(state: Statement) -> dict[str, Any]:
    row = ours(state)
    for _ in range((waiting.REPEATS - 1) * (row["aotd_seconds"] < 1)):
        row["aotd_seconds"] = min(row["aotd_seconds"], ours(state)["aotd_seconds"])
    answers = [row["aotd_cost"]] if row["aotd_solves"] else []
    searches = [_search(state, setup, answers) for setup in waiting.SETUPS]
    took, cost, setup = min(searches, key=lambda each: (each[0], not math.isfinite(each[1])))
    row |= {"opti_cost": cost, "opti_solves": took < math.inf, "opti_seconds": took, "setup": setup}
    print(state.__name__, row, flush=True)
    return row


def _search(state: Statement, setup: str, answers: list[float]) -> tuple[float, float, str]:
    """The time until a mesh's cost is aotd's, or that of the next mesh, which is then free."""
    published, (is_scaled, options) = state(ocp := aotd.Ocp()), waiting.SETUPS[setup]
    made, limits = ocp._prepared(lambda: None)[0], {"tol": 1e-8, "max_wall_time": waiting.SECONDS}
    spent, last = 0.0, math.nan

    def is_right(cost: float, answer: float) -> bool:
        margin = waiting.ACCURACY * abs(published) or ZERO
        return abs(cost - answer) <= margin and _reaches(cost, published)

    for count in waiting.INTERVALS:
        own = [meshes.even(made, number, count) for number in range(len(made.models))]
        began = time.perf_counter()
        cost = Collocation(made, own, is_scaled).cost(options | limits)
        took = time.perf_counter() - began
        if is_right(last, cost):
            return spent, last, setup
        spent, last = spent + took, cost
        if any(is_right(cost, answer) for answer in answers):
            return spent, cost, setup
        if took > waiting.SECONDS / 2:
            break
    return math.inf, last, setup


def section() -> list[str]:
    found, first = tables.load("textbooks"), tables.load("textbooks_first")
    collected, both = (
        found[found.problem.isin(COLLECTED)],
        found[found.aotd_solves & found.opti_solves],
    )
    leads, gallery = both.opti_seconds / both.aotd_seconds, tables.load("waiting")
    others = (gallery.search_seconds / gallery.aotd_seconds)[gallery.search_seconds < math.inf]
    median = float(np.median([*leads, *others]))
    rows = [
        (
            row.problem.replace("_", " "),
            f"{row.published_cost:.8g}",
            f"{row.aotd_cost:.8g}" if row.status == "converged" else row.status.replace("_", " "),
            seconds(row.aotd_seconds)
            + ", a higher minimum" * (row.status == "converged" and not row.aotd_solves),
            seconds(row.opti_seconds) if row.opti_solves else "not met",
        )
        for row in found.itertuples()
    ]
    return [
        "## Textbook problems",
        "These published problems are stated as an `Ocp` with no mesh. One counts as solved if "
        f"its cost is at most {ALLOWANCE:g} above the published one. The first {len(COLLECTED)} "
        "were collected afresh, and run once before anything was changed for them. aotd then "
        f"solved **{first.aotd_solves.sum()}**, and now solves {collected.aotd_solves.sum()}. "
        f"IPOPT solves **{collected.opti_solves.sum()}** of the same statements. The last "
        f"{len(HARD)} are known to be hard, and guided the development. Most models and values are "
        "recalled from their sources, which the statements in `benchmarks/problems/textbooks` "
        "name.",
        table(("Problem", "Published", "aotd", "Its time", "Opti, finding its mesh"), rows),
        "The peer is that of the section above, with its best set-up for each problem. It stops "
        "at the first mesh whose cost is aotd's or that of its own next mesh. Where both solve, "
        f"aotd is {leads.median():.1f} times as fast at the median, and **{median:.1f}** times "
        "with the gallery.",
    ]
