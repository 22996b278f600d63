"""The whole wait for the gallery's problems, from the statement to the answer, beside `Opti`."""

import functools
import itertools
import math
import runpy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from aotd.modelling.refinement import meshes
from benchmarks import gallery, peers, tables
from benchmarks.collocation import Collocation
from benchmarks.markdown import seconds, table

ACCURACY, REFERENCE_ACCURACY = 1e-5, 1e-7
INTERVALS = [5 * 2**doublings for doublings in range(9)]
REPEATS, SECONDS = 3, 5
# The scaling, and IPOPT's options
SETUPS = {
    "scaled, tuned": (True, peers.TUNED),
    "tuned": (False, peers.TUNED),
    "scaled, adaptive barrier": (True, {"mu_strategy": "adaptive"}),
}


def main() -> None:
    _ours(gallery.SCRIPTS[0])  # This loads the kernels.
    tables.save("waiting", map(_side_by_side, gallery.SCRIPTS))


def _ours(script: Path) -> Any:
    return runpy.run_path(str(script))["ocp"].solve(workers=1)


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    answer = work()
    return time.perf_counter() - began, answer


def _side_by_side(script: Path) -> dict[str, Any]:
    ours, result = min(
        (_timed(functools.partial(_ours, script)) for _ in range(REPEATS)), key=lambda each: each[0]
    )
    ocp = runpy.run_path(str(script))["ocp"]
    ocp._accuracy = REFERENCE_ACCURACY
    reference = ocp.solve(guess=result)
    if not (result.success and reference.success):
        raise RuntimeError(f"{script.stem}: {result.message} {reference.message}")
    made, phases = ocp._transcription, result._trajectory.phases

    def theirs(setup: str, is_even: bool, count: int) -> float:
        even = np.linspace(0, 1, count + 1)
        graded = [np.interp(even, np.linspace(0, 1, len(t.mesh)), t.mesh) for t in phases]
        own = [
            meshes.with_knots(made, number, even if is_even else mesh)
            for number, mesh in enumerate(graded)
        ]
        is_scaled, options = SETUPS[setup]
        limits = {"tol": 1e-8, "max_wall_time": SECONDS}
        return Collocation(made, own, is_scaled).cost(options | limits)

    best, search = {"told_seconds": math.inf}, math.inf
    for setup, is_even in itertools.product(SETUPS, (False, True)):
        spent = 0.0
        for count in INTERVALS:
            solve = functools.partial(theirs, setup, is_even, count)
            took, cost = _timed(solve)
            if abs(cost / reference.cost - 1) <= ACCURACY:
                took = min([took, *(_timed(solve)[0] for _ in range((REPEATS - 1) * (took < 1)))])
                search = min(search, spent + took) if is_even else search
                if took < best["told_seconds"]:
                    best = {"told_seconds": took, "setup": setup, "is_even": is_even}
                    best |= {"intervals": count, "opti_cost": cost}
                break
            spent += took
            if took > SECONDS / 2 or (spent > search if is_even else took > best["told_seconds"]):
                break
    row = {"problem": script.stem, "aotd_seconds": ours, "aotd_cost": result.cost}
    row |= {"reference_cost": reference.cost, "search_seconds": search} | best
    print(row, flush=True)
    return row


def section() -> list[str]:
    waits = tables.load("waiting")
    leads = [waits[f"{way}_seconds"] / waits.aotd_seconds for way in ("search", "told")]
    rows = [
        (
            row.problem,
            seconds(row.aotd_seconds),
            *(
                f"{seconds(each)} ({each / row.aotd_seconds:.1f}×)"
                if each < math.inf
                else "not met"
                for each in (row.search_seconds, row.told_seconds)
            ),
        )
        for row in waits.itertuples()
    ]
    medians = [f"**{lead[lead < math.inf].median():.1f}×**" for lead in leads]
    error = (waits.aotd_cost / waits.reference_cost - 1).abs().max()
    return [
        "## From statement to answer",
        "The table gives the whole wait for each problem of the [gallery](gallery.md), on one core "
        "and with the libraries loaded. The peer is CasADi's `Opti` with Radau collocation of "
        f"degree 3, and IPOPT. Its cost must come within {ACCURACY:g} of a reference, which is "
        f"aotd's at an accuracy of {REFERENCE_ACCURACY:g}. aotd's own costs are within {error:.0e} "
        "of that, and it also checks the states and the constraints between nodes, which the peer "
        "is spared.",
        table(
            ("Problem", "aotd", "Opti, finding its mesh", "Opti, told the best mesh"),
            [*rows, ("Median lead, where both meet it", "", *medians)],
        ),
        f"To find its mesh, the peer starts with {INTERVALS[0]} even intervals in each phase, and "
        "doubles them until its cost is right, which it is told for free. In the last column only "
        "its fastest solve counts, and it may also use aotd's grading of the mesh. In both, it has "
        f"the best of {len(SETUPS)} set-ups, and gives up once a solve has taken "
        f"{SECONDS / 2:g} s.",
    ]
