"""AOTD under the theorems' assumptions, run on to rounding error, with each iterate's error."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import aotd
from aotd.base import storage
from aotd.history import Iteration
from aotd_paper.records.output import write_text
from aotd_paper.records.run import Run
from aotd_paper.records.store import sealed
from aotd_paper.running import instances, provenance

# The theorems need the paper's own interface gradient, and a Hessian that is exact in the end.
ASSUMED: dict[str, Any] = {"interface_gradient": "full", "hessian": "adaptive", "max_overlap": None}
# Any tighter, and the accuracy test would ask for less than rounding error.
LONG: dict[str, Any] = {"tolerance": 1e-10, "max_iterations": 50, "max_passes": 500}
PARTS = ("multipliers", "x", "u")


def main(path: str, runs_json: str, *instance_paths: str) -> None:
    runs = [Run(**json.loads(text)) for text in json.loads(runs_json)]
    found = [_traced(run, instance) for run, instance in zip(runs, instance_paths, strict=True)]
    write_text(path, sealed({"runs": found, "origin": provenance.origin()}))


def _traced(run: Run, instance: str) -> dict[str, Any]:
    problem, guess, _ = instances.load(instance)
    exact = aotd.Options(windows=1, tolerance=1e-30, max_iterations=10, scale=False)
    best = aotd.solve(problem, exact, guess=guess, workers=1)
    steps: list[dict[str, Any]] = []
    with tempfile.TemporaryDirectory() as folder:
        checkpoint = Path(folder, "checkpoint.npz")

        def note(entry: Iteration) -> None:
            state = storage.load(checkpoint, "checkpoint")[1]
            gaps = [np.linalg.norm(state[name] - getattr(best, name)) for name in PARTS]
            steps.append(
                {
                    "error": float(np.linalg.norm(gaps)),
                    "accuracy": float(state["accuracy"]),
                    "updates": len(entry.passes) - 1,
                    "step_length": entry.step_length,
                }
            )

        options = aotd.Options(**run.settings | ASSUMED | LONG, checkpoint=checkpoint)
        solution = aotd.solve(problem, options, guess=guess, workers=1, callback=note)
    return {"seed": run.seed, "converged": solution.success, "steps": steps}
