"""The gallery's jobs from statement to answer, beside `Opti` with IPOPT."""

import functools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import aotd
from benchmarks import peers, tables
from benchmarks.markdown import seconds, table
from benchmarks.problems import jobs

LIMIT, ACCURACY = 90, 1e-5
WARM = {"warm_start_init_point": "yes", "mu_init": 1e-5}
WARM |= dict.fromkeys(("warm_start_bound_push", "warm_start_mult_bound_push"), 1e-6)
SETUPS = {
    "tuned": peers.TUNED,
    "tuned, adaptive barrier": peers.TUNED | {"mu_strategy": "adaptive"},
}
CLIMB_STAGES = 25, 50, 100, 200

Row = dict[str, Any]


def main() -> None:
    for warm_up in (
        jobs.script("climb").stated(),
        (b := jobs.script("building")).stated(b.table(48)),
    ):
        warm_up.solve()  # This loads the kernels.
    tables.save("jobs", [*_building(), *_tank(), *_kinetics(), *_climb()])


def _timed(job: str, solver: str, work: Callable[[], float], setup: str = "") -> Row:
    """The work gives a cost. It is repeated if it is short."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 4:
        began = time.perf_counter()
        try:
            cost = work()
        except RuntimeError:  # `Opti` has failed.
            cost = math.nan
        times.append(time.perf_counter() - began)
    print(
        row := {"job": job, "solver": solver, "setup": setup, "seconds": min(times), "cost": cost}
    )
    return row


def _cost(found: aotd.Result | aotd.Solution) -> float:
    return found.cost if found.success else math.nan


def _building() -> Iterator[Row]:
    job, options = jobs.script("building"), aotd.Options(time_limit=LIMIT)

    def as_ocp(step: str) -> float:
        return _cost(job.stated(job.table(step=step)).solve(options, workers=1))

    def as_problem() -> float:
        return _cost(aotd.solve(jobs.building_problem(job, job.table()), options, workers=1))

    yield _timed(name := "building, a year", "aotd", functools.partial(as_ocp, "60min"))
    yield _timed(name, "problem", as_problem)
    setup = peers.TUNED | {"max_wall_time": LIMIT}
    yield _timed(
        name, "ipopt", functools.partial(jobs.building_cost, job, job.table(), setup), "tuned"
    )
    yield _timed("building, by 15 minutes", "aotd", functools.partial(as_ocp, "15min"))


def _tank() -> Iterator[Row]:
    job, name = jobs.script("stirred_tank"), "stirred tank, 200 steps"

    def missed(build: Callable[[], Any]) -> float:
        return float(((job.closed_loop(build())[1:, 0] - job.AIMS) ** 2).sum())

    yield _timed(name, "aotd", functools.partial(missed, job.controller))
    for setup, options in (SETUPS | {"tuned, warm": peers.TUNED | WARM}).items():
        build = functools.partial(jobs.tank_controller, job, options)
        yield _timed(name, "ipopt", functools.partial(missed, build), setup)


def _kinetics() -> Iterator[Row]:
    job, name = jobs.script("kinetics"), "kinetics, with errors and a sweep"

    def ours() -> float:
        ocp, catalyst, _ = job.stated(job.readings())
        (fit := ocp.solve(workers=1)).covariance("log_k")
        for strength in job.SWEEP:
            ocp.set(catalyst, strength)
            fit = ocp.solve(guess=fit, workers=1)
        return _cost(fit)

    def theirs(options: Row) -> float:
        fit = jobs.kinetics_fit(job, seen := job.readings(), options)
        jobs.kinetics_errors(job, seen, fit(1)[1])
        return [fit(strength)[0] for strength in job.SWEEP][-1]

    yield _timed(name, "aotd", ours)
    for setup, options in SETUPS.items():
        yield _timed(name, "ipopt", functools.partial(theirs, options), setup)


def _climb() -> Iterator[Row]:
    """The peer is told the coarsest of its meshes whose cost is right."""
    job, name = jobs.script("climb"), "climb, from spline tables"
    yield (ours := _timed(name, "aotd", lambda: _cost(job.stated().solve(workers=1))))
    for setup, options in SETUPS.items():
        for stages in CLIMB_STAGES:
            work = functools.partial(jobs.climb_cost, job, stages, options | {"max_wall_time": 10})
            row = _timed(name, "ipopt", work, f"{setup}, {stages} stages")
            if abs(row["cost"] / ours["cost"] - 1) <= ACCURACY:
                yield row
                break


def section() -> list[str]:
    rows = []
    for name, found in tables.load("jobs").groupby("job", sort=False):
        cells = []
        for solver in ("aotd", "ipopt", "problem"):
            own = found[found.solver == solver]
            if own.cost.notna().any():
                best = own.loc[own.dropna(subset="cost").seconds.idxmin()]
                cells.append(f"{seconds(best.seconds)}, {best.cost:.7g}")
            else:
                cells.append(f"not solved in {seconds(own.seconds.max())}" if len(own) else "")
        rows.append((name, *cells))
    return [
        "## Everyday jobs",
        "These are the [gallery's jobs](gallery.md#everyday-jobs), on one core and with the "
        "libraries loaded. Each cell gives the whole wait, and the cost. For the tank that is the "
        "closed loop's sum of squared misses.",
        table(("Job", "aotd, as an Ocp", "Opti with IPOPT", "aotd, as a Problem"), rows),
        "The peer and the `Problem` have a fixed mesh that is known to suffice, and estimate no "
        "error. The `Ocp` finds its mesh, and checks every answer. `benchmarks/problems/jobs.py` "
        "has the peer's statements, and [jobs.csv](benchmarks/jobs.csv) its set-ups, of which the "
        "best counts. The building has many minima of nearly equal cost.",
    ]
