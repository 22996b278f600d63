"""The defaults beside every set-up of IPOPT and Fatrop, on problems of many kinds."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from aotd.examples import Example
from benchmarks import peers, tables
from benchmarks.measure import Caps, Case, Result, every_setup, measure
from benchmarks.problems.classics import CLASSICS
from benchmarks.problems.collection import COLLECTION
from benchmarks.problems.constrained import CONSTRAINED
from benchmarks.problems.unguessed import UNGUESSED

CAPS = Caps(setup=15, solve=20, repeats=0.5)
SETS = {"unconstrained": COLLECTION | UNGUESSED, "constrained": CONSTRAINED | CLASSICS}


def main() -> None:
    measure_sets("problems", list(peers.SETUPS))


def measure_sets(table: str, others: list[str]) -> None:
    def ours(name: str, build: Callable[[], Example], caps: Caps = CAPS) -> Result:
        return measure(Case(name, build, "aotd", "1"), caps)

    def side_by_side(name: str, build: Callable[[], Example]) -> list[Result]:
        theirs = (each for peer in others for each in every_setup(name, build, peer, CAPS))
        return [ours(name, build), *theirs]

    builds = {name: build for chosen in SETS.values() for name, (_, build) in chosen.items()}
    with ThreadPoolExecutor(2) as pool:
        # Some kernels are compiled when first needed, once per installation. That is not timed.
        list(pool.map(partial(ours, caps=CAPS._replace(repeats=0)), builds, builds.values()))
        found = pool.map(side_by_side, builds, builds.values())
        tables.save(table, [result for results in found for result in results])
