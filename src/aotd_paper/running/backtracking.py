"""The step lengths of runs from far away, where the line search has work to do."""

from aotd_paper.records.output import write_text
from aotd_paper.records.store import sealed
from aotd_paper.running import guarantees, provenance

# Lemma 5 needs a Hessian that is exact in the end. The tolerance leaves room for a tail of steps.
SETTINGS = guarantees.EXACT | guarantees.POOR | {"hessian": "adaptive", "tolerance": 1e-10}
SETTINGS["armijo"] = 0.4  # The lemma allows anything below ½, and a demanding test cuts more steps.
SPREADS = (3.0, 10.0, 30.0)  # of the normal noise that makes a start


def main(path: str, runs_json: str, *instance_paths: str) -> None:
    runs = []
    for run, problem in guarantees.shortened(runs_json, instance_paths):
        for spread in SPREADS:
            solution = guarantees.from_noise(run, problem, spread, SETTINGS)
            lengths = [step.step_length for step in solution.history[1:]]
            outcome = {"converged": solution.success, "step_lengths": lengths}
            runs.append({"seed": run.seed, "spread": spread} | outcome)
    write_text(path, sealed({"runs": runs, "origin": provenance.origin()}))
