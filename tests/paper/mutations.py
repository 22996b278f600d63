"""Ways to break the paper's methods, each with the quick runs that should notice.

As a script, it solves such runs with whichever solver is on the path, until one fails the gate.
"""

import dataclasses
import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

from projects import ROOT

from aotd_paper.planning import plan, reading
from aotd_paper.planning.config import checked


class Edit(NamedTuple):
    """Of a file in src/aotd."""

    runs: str  # a pattern for their names
    file: str
    old: str
    new: str


class Ignored(NamedTuple):
    """A setting that the solver is never told, so that it takes its default."""

    runs: str
    setting: str


LAWS, MERIT = "sqp/adaptation.py", "sqp/merit.py"
SWING, BURGERS = "^swing/aotd-gmres", "^burgers/aotd-gmres"
ANY_AOTD = "aotd-gmres"
GMRES, KRYLOV, SCHEMES = "local/gmres.py", "local/iterative.py", "baselines/schemes.py"
# fmt: off
ALGORITHM = {
    "the stopping test is ten times too loose": Edit(
        SWING, "progress/verdict.py", "(theirs, ours) = self.monitor.tolerance",
        "(theirs, ours) = 1e-5"),
    "ε is not capped": Edit(SWING, LAWS, "if self.accuracy > self._max_accuracy():", "if False:"),
    "the capped ε is not divided by ν": Edit(
        ANY_AOTD, LAWS, "_accuracy() / self.options.penalty_growth", "_accuracy()"),
    "the accuracy test leaves out ‖Γ‖": Edit(SWING, LAWS, " / self._matrix_norm:", ":"),
    "the accuracy test passes every direction": Edit(
        SWING, LAWS, "if direction.residual > self.accuracy *", "if 0 > self.accuracy *"),
    "tolerances do not tighten": Edit(SWING, LAWS, "np.exp(-options.tolerance_rate", "np.exp(0"),
    "the tolerances' law has no floor 1/√M": Edit(SWING, LAWS, "(shares + floor)", "shares"),
    "overlaps do not grow": Edit(SWING, LAWS, "overlaps + growth", "overlaps"),
    "overlaps ignore their shares of the residual": Edit(
        SWING, LAWS, "options.overlap_rate * shares", "options.overlap_rate + 0 * shares"),
    "an overlap need not grow by one": Edit(
        ANY_AOTD, LAWS, "overlap_rate * shares), 1)", "overlap_rate * shares), 0)"),
    "the descent test passes every direction": Edit(
        "^eta", LAWS, "if not self.penalties.is_descent(direction.slopes, point):", "if False:"),
    "η₁ does not rise": Edit("^eta", MERIT, "self.feasibility * growth**2", "self.feasibility"),
    "η₂ does not fall": Edit("^eta", MERIT, "self.stationarity / growth", "self.stationarity"),
    "ε is not divided by ν⁴": Edit("^eta", LAWS, " / options.penalty_growth**4", ""),
    "the Armijo test accepts every step": Edit(
        "^burgers/fotd-lu", MERIT, "if penalties.merit(trial) <=", "if -1e300 <="),
    "steps backtrack by another factor": Edit("^burgers/fotd-lu", MERIT, "ING = 0.5", "ING = 0.7"),
    "the merit function has no penalties": Edit("^burgers/fotd-lu", MERIT, " + penalty / 2", ""),
    "parameters are not carried to the next iteration": Edit(
        SWING, LAWS, "point, matrix_norm()",
        "point, matrix_norm(); self.overlaps.local_tolerances[:] = self.options.local_tolerance"),
    "a window's end has no penalty": Edit(
        "^swing/fotd-lu", "decomposition/papers.py", "(interface.penalty)", "(0.0)"),
    "a pass starts from zero": Edit(
        SWING, "decomposition/passes.py", "direction is not None", "False"),
    "‖Γ‖ gets two power steps, not ten": Edit(
        ANY_AOTD, "decomposition/spectral.py", "S = 10", "S = 2"),
    "a vanishing step does not end the run": Edit(
        "^swing/fotd-lu.*b10", LAWS, "return step.distance <= self.SHORTEST_STEP", "return False"),
}
LOCAL_SOLVERS = {
    "GMRES tests every iterate": Edit(SWING, GMRES, "TEST_INTERVAL = 5", "TEST_INTERVAL = 1"),
    "GMRES never tests its start": Edit(SWING, GMRES, "(residual) <= target", "(residual) <= 0"),
    "the preconditioner drops less": Edit(SWING, "local/preconditioner.py", "= 1e-2", "= 1e-3"),
    "factors are never kept": Edit(
        BURGERS, KRYLOV, "if self._reuses_preconditioner:", "if False:"),
    "stale factors are never dropped": Edit(
        "^burgers/aotd", KRYLOV, "2 * kept.iterations_when_fresh < result.iterations:", "0:"),
    "sGMRES sketches fewer rows": Edit("sgmres", "local/sketch.py", "2 * vectors", "vectors"),
    "an LU solve is charged half": Edit("fotd-lu", "local/flops.py", "2 * sizes.unk", "sizes.unk"),
}
BASELINES = {
    "IPOPT stops after two iterations": Edit(
        "^swing/ipopt", "baselines/worker.py", "settings.max_local_iterations", "2"),
    "Schwarz has no overlap to speak of": Edit("schwarz", SCHEMES, "self.settings.overlap", "1"),
    "Schwarz's end ignores the multiplier": Edit("schwarz", SCHEMES, "multipliers[k + 1]", "0.0"),
    "Schwarz's end has no penalty": Edit(
        "schwarz", SCHEMES, "u[k], self.settings.penalty", "u[k]"),
    "MultiShoot overlaps by two": Edit("multishoot", SCHEMES, "return 1\n", "return 2\n"),
    "MultiShoot leaves the right end free": Edit(
        "multishoot", SCHEMES,
        '"pinned", current.x[window.end]', '"augmented", current.x[window.end]'),
    "Newton shooting takes no outer step": Edit("newton", SCHEMES, "iterations=1", "iterations=0"),
    "ADMM is not over-relaxed": Edit("admm", SCHEMES, "RELAXATION = 1.6", "RELAXATION = 1.0"),
    "ADMM's multipliers stay at zero": Edit(
        "admm", SCHEMES, "_duals += self._penalty", "_duals += 0"),
    "ADMM's penalty never doubles": Edit("admm", SCHEMES, "_penalty *= 2", "_penalty *= 1"),
    "ADMM's penalty never halves": Edit("admm", SCHEMES, "_penalty /= 2", "_penalty /= 1"),
}
SETTINGS = {
    f"{setting} is ignored{whose}": Ignored(runs, setting)
    for runs, whose, settings in (
        ("fotd-lu", " by FOTD", "interface_gradient hessian overlap armijo feasibility_penalty "
                                "stationarity_penalty max_iterations"),
        ("fotd-gmres", " by FOTD", "local_tolerance breakdown"),
        ("aotd-gmres", " by AOTD", "interface_gradient hessian overlap feasibility_penalty "
                                   "stationarity_penalty penalty_growth overlap_rate "
                                   "tolerance_rate local_tolerance max_overlap max_passes "
                                   "reuse_preconditioner"),
        ("sgmres", "", "sketch_vectors seed"),
        ("schwarz|admm|multishoot", "", "objective_scale multiplier_shift"),
        ("admm", " by ADMM", "adapt_penalty max_sweeps min_move local_tolerance"),
        ("ipopt", " by IPOPT", "local_tolerance"),
    )
    for setting in settings.split()
} | {
    "min_local_tolerance is ignored": Edit(
        "^rates", "decomposition/overlaps.py", "self._options.min_local_tolerance)", "0)"),
    "swing is the printed model": Edit(
        "^swing/fotd-lu", "examples/power_grid.py", "ted: bool = False", "ted: bool = True"),
}
# fmt: on
MUTATIONS = ALGORITHM | LOCAL_SOLVERS | BASELINES | SETTINGS
# We found no archived run that these change, so no gate could notice them. Unit tests do.
INERT = {
    "ADMM's penalty never doubles",
    "ADMM's penalty never halves",
    "adapt_penalty is ignored by ADMM",
    "hessian is ignored by FOTD",
    "hessian is ignored by AOTD",
    "breakdown is ignored by FOTD",
}
QUICK = checked(reading.merged([ROOT / "config/config.yaml", ROOT / "config/quick.yaml"], {}))
QUICK_RUNS = list({run: run for runs in plan.studies(QUICK).values() for run in runs})


def first_fault(mutation, folder):
    """By the gate's own comparison with the archive. The shortest runs are tried first."""
    from aotd_paper.judging import gate
    from aotd_paper.records import store
    from aotd_paper.running import instances, solve, timing

    timing.MOST_REPEATS = 1
    archived = {r.run: r for r in store.read_bundles(*(ROOT / "resources/archive").glob("*.gz"))}
    runs = [run for run in QUICK_RUNS if re.search(mutation.runs, run.name)]
    for run in sorted(runs, key=lambda run: archived[run].wall_time):
        if not (instance := folder / f"{run.instance}.npz").exists():
            instances.build(json.dumps(plan.recipe(QUICK, run)), instance)
        told = {k: v for k, v in run.settings.items() if k != getattr(mutation, "setting", None)}
        record = store.Record(
            run, **solve.solved(dataclasses.replace(run, settings=told), instance, 1)
        )
        if fault := gate.archived_runs([record], archived).faults[0]:
            return fault
    return ""


if __name__ == "__main__":
    print(first_fault(MUTATIONS[sys.argv[1]], Path(sys.argv[2])))
