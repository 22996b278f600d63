"""Which local minimum each solver reaches, on random nonconvex problems."""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import aotd
from benchmarks import plain, tables
from benchmarks.problems.nonconvex import random_nonconvex

SEEDS = range(200)  # The solver was developed on seeds from 1,000 on.


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        tables.save("minima", pool.map(_costs, SEEDS))


def _costs(seed: int) -> dict[str, Any]:
    problem = random_nonconvex(seed).problem
    ours = aotd.solve(problem, workers=1)
    theirs = plain.ipopt(problem, "default")
    return {"seed": seed, "aotd_cost": ours.cost if ours.success else None, "ipopt_cost": theirs}
