"""The search for the peers' best options: one change at a time, on a sample of the problems."""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from aotd import examples
from benchmarks import peers, tables
from benchmarks.measure import Caps, Case, measure
from benchmarks.problems import constrained, unguessed

CAPS = Caps(setup=30, solve=5, repeats=1)
SAMPLE = {
    "Burgers tracking": functools.partial(examples.burgers_tracking, 200),
    "Rössler": unguessed.roessler,
    "fishing": functools.partial(constrained.fishing, 1000),
    "robot arm": functools.partial(constrained.robot_arm, 300),
}
BASES = {"ipopt": peers.TUNED, "fatrop": {}}
CHANGES: dict[str, list[dict[str, Any]]] = {
    "ipopt": [
        {"expand": True},
        {"optimise": True},
        {"fast_step_computation": "yes"},
        {"mu_strategy": "adaptive"},
        {"mu_strategy": "adaptive", "mu_oracle": "probing"},
        {"mu_init": 1e-3},
        {"mumps_mem_percent": 30},
        {"mumps_pivot_order": 2},
        {"mumps_pivot_order": 6},
        {"mumps_pivtol": 1e-10},
        {"nlp_scaling_method": "none"},
        {"linear_solver": "spral"},
    ],
    "fatrop": [
        {"expand": True},
        {"optimise": True},
        {"linsol_it_ref": False},
        {"linsol_increased_accuracy": False},
        {"lam_max": 0.0},
        {"mu_init": 0.1},
        {"mu_init": 1e-3},
        {"max_soc": 0},
    ],
}


def main() -> None:
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(_trials, *zip(*[(n, s) for s in BASES for n in SAMPLE], strict=True))
        tables.save("tuning", [result for results in found for result in results])


def _trials(name: str, solver: str) -> list[Any]:
    base = measure(Case(name, SAMPLE[name], solver, "base", options=BASES[solver]), CAPS)
    results = [base]
    for change in CHANGES[solver]:
        label = " ".join(f"{option}={value}" for option, value in change.items())
        case = Case(name, SAMPLE[name], solver, label, base.tolerance, BASES[solver] | change)
        results.append(measure(case, CAPS))
    return results
