"""The composed direction's error against the exact Newton step, by overlap and by tolerance."""

import json
from typing import Any

import numpy as np

import aotd
from aotd.base.arrays import Floats
from aotd.guess import Guess
from aotd_paper.records.output import write_text
from aotd_paper.records.store import sealed
from aotd_paper.running import instances

NOISE = 1e-3
UNSCALED = aotd.Options(scale=False)


def main(path: str, study_json: str, instance: str) -> None:
    study, (problem, guess, _) = json.loads(study_json), instances.load(instance)
    # Noise on every stage of the solution, so that every seam has an error to carry.
    solution, rng = aotd.solve(problem, UNSCALED, guess=guess, workers=1), np.random.default_rng(0)
    parts = solution.multipliers, solution.x, solution.u
    point = Guess(*(part + NOISE * rng.standard_normal(part.shape) for part in parts))
    exact = _direction(problem, point, windows=1)

    def error(**settings: Any) -> float:
        direction = _direction(problem, point, windows=study["windows"], **settings)
        return float(np.linalg.norm(direction - exact) / np.linalg.norm(exact))

    by_tolerance = {"overlap": problem.horizon, "local_solver": "gmres"}
    errors = {
        "overlap": [[b, error(overlap=b)] for b in study["overlaps"]],
        "tolerance": [[e, error(local_tolerance=e, **by_tolerance)] for e in study["tolerances"]],
    }
    write_text(path, sealed(errors))


def _direction(problem: aotd.Problem, point: Guess, **settings: Any) -> Floats:
    """Recovered from one step of FOTD; NaN if it takes none."""
    options = aotd.Options(adaptation="none", hessian="shift", max_iterations=1, **settings)
    step = aotd.solve(problem, options, guess=point, workers=1)
    pairs = zip((step.multipliers, step.x, step.u), point, strict=True)
    change = np.concatenate([(after - before).ravel() for after, before in pairs])
    return change / (step.history[-1].step_length or np.nan)
