"""The checked config, and what follows from it."""

import json
import os
import shlex
import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT / "src"))

from aotd_paper import InputError
from aotd_paper.planning import demands
from aotd_paper.planning import digests
from aotd_paper.running import instances
from aotd_paper.running import lock
from aotd_paper.planning import plan
from aotd_paper.records import store
from aotd_paper.planning.config import checked
from aotd_paper.planning.exhibits import exhibits_of

try:
    CONFIG = checked(config)
    OUTPUT = Path(CONFIG["output"]).expanduser()
    if "archive" in CONFIG:
        ARCHIVE = ROOT / CONFIG["archive"]
        CONFIG = store.read_sealed(ARCHIVE / "provenance.json")["config"]
    STUDIES = {} if "archive" in config else plan.studies(CONFIG)
    RUNS = {run.name: run for runs in STUDIES.values() for run in runs}
    RECIPES = {run.instance: plan.recipe(CONFIG, run) for run in RUNS.values()}
    FACTORY_DIGESTS = {
        name: digests.of_files([instances.factory_file(recipe)]) for name, recipe in RECIPES.items()
    }
except (InputError, OSError) as error:
    sys.exit(f"Error: {error}")

RESULTS = OUTPUT / "results"
LOGS = RESULTS / "logs"
RECORDS = [RESULTS / f"runs/{name}.json" for name in RUNS]
BUNDLES = {study: RESULTS / f"studies/{study}.jsonl.gz" for study in CONFIG["studies"]}
DIRECTIONS = RESULTS / "studies/directions.json"
PROVENANCE = RESULTS / "studies/provenance.json"
ARCHIVED_FILES = [*BUNDLES.values(), PROVENANCE] + [DIRECTIONS] * ("theory" in BUNDLES)
EXHIBITS = exhibits_of(CONFIG["studies"], list(CONFIG["problems"]))
ENVIRONMENT = str(ROOT / "environment.yml")


def shell_prefix():
    """Defines the command `aotd_paper`, on this checkout's source."""
    methods = [method.name for method in workflow.deployment_settings.deployment_method]
    python = "python" if "CONDA" in methods else sys.executable
    # Workers are processes, so each gets one BLAS thread.
    variables = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    # Numba misses an edit to a kernel that another one calls, so its cache is named after them all.
    variables["NUMBA_CACHE_DIR"] = str(ROOT / "build/kernels" / digests.of_solver("kernels"))
    paths = [str(ROOT / "src"), os.environ.get("PYTHONPATH")]
    variables["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    command = shlex.join(["env", *map("=".join, variables.items()), python, "-m", "aotd_paper"])
    prefix = f'set -euo pipefail; aotd_paper() {{ {command} "$@"; }}; '
    return prefix.replace("{", "{{").replace("}", "}}")


shell.prefix(shell_prefix())


def urgency(study):
    """Swing first, so that a reader soon has results; then the long jobs."""
    return {None: 3, "swing": 3, "burgers": 2}.get(study, 1)


def files_of(exhibit):
    return [OUTPUT / exhibit.folder / f"{exhibit.name}{suffix}" for suffix in exhibit.suffixes]


def inputs_of(exhibit):
    if exhibit.study is None:
        return [RESULTS / "config.json"]
    return [BUNDLES[exhibit.study]] + [DIRECTIONS] * (exhibit.study == "theory")


def instance_of(run):
    return RESULTS / f"instances/{run.instance}.npz"


def of_run(study, function):
    """A rule's value, from the run that the wildcard `name` stands for."""
    return lambda wildcards: function(RUNS[f"{study}/{wildcards.name}"])


def hold_lock():
    try:
        lock.hold(RESULTS)
    except InputError as error:
        sys.exit(f"Error: {error}")


def lift_default_rate_limit():
    """Under it, each job leaves one more repeating timer. Hundreds of those occupy a core."""
    limiter = workflow.scheduler.job_rate_limiter
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def print_summary():
    if (RESULTS / "summary.txt").exists() and (RESULTS / "report.html").exists():
        print((RESULTS / "summary.txt").read_text() + f"Open {RESULTS / 'report.html'}")


EXHIBIT_FILES = [path for exhibit in EXHIBITS for path in files_of(exhibit)]
