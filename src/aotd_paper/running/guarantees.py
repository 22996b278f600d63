"""AOTD from starts and parameters that are poor on purpose, as the global theory allows them."""

import dataclasses
import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import aotd
from aotd.guess import Guess
from aotd.problem import parameter_rows
from aotd_paper.records.output import write_text
from aotd_paper.records.run import Run
from aotd_paper.records.store import sealed
from aotd_paper.running import instances, provenance

LONGEST_HORIZON = 200  # Overlaps may grow to the whole horizon here, which is slow on a long one.
SPREADS = (0.1, 1.0, 3.0)  # of the normal noise that makes a start
LOCAL_STARTS = ((1, 0.9), (1, 1e-6), (50, 0.9))  # pairs of b⁰ and ε_i⁰
MARGINS = (1, 3, 10, 30, 100)  # Lemma 3's ϖ. Beyond these, its ε is below rounding error.
# The shift bounds the Hessian from below (Assumption 1). The limits are far from what runs need.
ASSUMED: dict[str, Any] = {
    "interface_gradient": "full",
    "hessian": "shift",
    "max_overlap": None,
    "max_passes": 1000,
    "max_iterations": 500,
}
EXACT: dict[str, Any] = {"local_solver": "riccati"}  # It meets any local tolerance.
POOR: dict[str, Any] = {
    "overlap": 1,
    "feasibility_penalty": 0.1,  # Their product is too small for descent, so they must adapt.
    "stationarity_penalty": 0.1,
    "penalty_growth": 2,
}


def main(path: str, runs_json: str, *instance_paths: str) -> None:
    found: dict[str, list[dict[str, Any]]] = {"far_starts": [], "local_starts": [], "margins": []}
    for run, problem in shortened(runs_json, instance_paths):
        for spread in SPREADS:
            found["far_starts"].append(_outcome(run, problem, spread, EXACT | POOR))
            for margin in MARGINS:
                settings = EXACT | _penalties(margin) | {"max_iterations": 1}
                found["margins"].append(_outcome(run, problem, spread, settings, margin=margin))
        for overlap, tolerance in LOCAL_STARTS:
            settings = {"overlap": overlap, "local_tolerance": tolerance, "max_iterations": 1}
            found["local_starts"].append(_outcome(run, problem, SPREADS[0], settings))
    write_text(path, sealed(found | {"origin": provenance.origin()}))


def shortened(runs_json: str, paths: Sequence[str]) -> Iterator[tuple[Run, aotd.Problem]]:
    for text, instance in zip(json.loads(runs_json), paths, strict=True):
        problem = instances.load(instance).problem
        N = min(problem.horizon, LONGEST_HORIZON)
        parameters = parameter_rows(problem)[: N + 1]
        yield (
            Run(**json.loads(text)),
            dataclasses.replace(problem, horizon=N, parameters=parameters),
        )


def from_noise(
    run: Run, problem: aotd.Problem, spread: float, settings: dict[str, Any]
) -> aotd.Solution:
    rng, N = np.random.default_rng(run.seed), problem.horizon
    shapes = (N + 1, problem.n_x), (N + 1, problem.n_x), (N, problem.n_u)
    start = Guess(*(spread * rng.standard_normal(shape) for shape in shapes))
    options = aotd.Options(**run.settings | ASSUMED | settings)
    return aotd.solve(problem, options, guess=start, workers=1)


def _penalties(margin: float) -> dict[str, Any]:
    """Those that just meet Lemma 3's conditions: η₁η₂ ≥ ϖ, η₂ ≤ 1/ϖ and εη₁/η₂ ≤ 1/ϖ."""
    return {
        "feasibility_penalty": margin**2,
        "stationarity_penalty": 1 / margin,
        "accuracy": margin**-4,
    }


def _outcome(
    run: Run, problem: aotd.Problem, spread: float, settings: dict[str, Any], **notes: Any
) -> dict[str, Any]:
    solution = from_noise(run, problem, spread, settings)
    iterations = [step.passes for step in solution.history[1:]] + [solution.unfinished_passes]
    return notes | {
        "seed": run.seed,
        "spread": spread,
        "status": solution.status.value,
        "kkt": solution.kkt_residual,
        "verdicts": [[each.verdict for each in passes] for passes in iterations if passes],
    }
