"""Long horizons: one core and two, with and without set-up, and memory."""

import functools
from concurrent.futures import ThreadPoolExecutor

from aotd import examples
from benchmarks import tables
from benchmarks.measure import Caps, Case, Result, every_setup, measure
from benchmarks.problems import constrained

TRACKING = "Burgers tracking"
CAPS, GIANT_CAPS = Caps(setup=100, solve=60, repeats=5), Caps(setup=60, solve=90, repeats=0)
GIANTS = {
    "battery": functools.partial(constrained.battery, 1_000_000),
    "bounded Burgers": functools.partial(constrained.bounded_burgers, 100_000),
    "Burgers": functools.partial(examples.burgers, 1_000_000),
}
PARALLEL_HORIZON, PARALLEL_ROUNDS = 50_000, 5


def main() -> None:
    results: list[Result] = []
    for horizon, others in ((1000, ("ipopt", "fatrop")), (10_000, ("ipopt",))):
        build = functools.partial(examples.burgers_tracking, horizon)
        results += [
            measure(Case(TRACKING, build, "aotd", count), CAPS._replace(repeats=3))
            for count in "12"
        ]
        results += [each for peer in others for each in every_setup(TRACKING, build, peer, CAPS)]
    results += [measure(Case(*giant, "aotd", "2"), GIANT_CAPS) for giant in GIANTS.items()]
    with ThreadPoolExecutor(2) as pool:
        cases = [Case(*giant, "ipopt", "tuned") for giant in GIANTS.items()]
        results += pool.map(measure, cases, [GIANT_CAPS] * len(cases))
    tables.save("long", results)
    tables.save("workers", [_round() for _ in range(PARALLEL_ROUNDS)])


def _round() -> dict[str, float]:
    """Three times taken close together, since a shared machine's speed drifts."""
    build, caps = (
        functools.partial(examples.burgers_tracking, PARALLEL_HORIZON),
        CAPS._replace(repeats=3.5),
    )
    serial, parallel = (Case(TRACKING, build, "aotd", count) for count in "12")
    one, two = measure(serial, caps), measure(parallel, caps)
    with ThreadPoolExecutor(2) as pool:
        pair = sum(result.seconds for result in pool.map(measure, [serial] * 2, [caps] * 2)) / 2
    return {"one_worker": one.seconds, "two_workers": two.seconds, "two_serial_solves": pair}
