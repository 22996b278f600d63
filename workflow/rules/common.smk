"""The checked config, and what follows from it."""

import json
import os
import re
import shlex
import sys
from pathlib import Path

# A checkout runs its own source. The copy of the workflow inside a wheel has none.
OWN_SOURCE = [str(ROOT / "src")] * (ROOT / "src/aotd_paper").is_dir()
sys.path[:0] = OWN_SOURCE

from aotd_paper import InputError, layout
from aotd_paper.planning import demands, digests, factories, likeness, plan, reading
from aotd_paper.planning.config import checked
from aotd_paper.planning.exhibits import exhibits_of
from aotd_paper.planning.stamps import Stamps

RESOURCES = ROOT / "resources"
USES_CONDA = any(method.name == "CONDA" for method in workflow.deployment_settings.deployment_method)
# A job on a cluster reads these files again, and must find every run that was planned.
CORES = 1024 if workflow.remote_exec else workflow._cores or 2


class Fallback(str):
    """A default target that gives way to the parent workflow's next rule."""

    def __bool__(self):
        return False


def factory_digests(runs):
    """By problem. Every run of one calls its factory with the same names."""
    found = {}
    for name, run in {run.problem: run for run in runs}.items():
        recipe, data = plan.recipe(CONFIG, run), CONFIG["problems"].get(name, {}).get("data", [])
        digest = factories.digest(recipe, data, may_import=not USES_CONDA)
        found[name] = "" if likeness.is_built_in(recipe["factory"]) else digest
    return found


def solver_digests(runs):
    """By problem and user's method."""
    return {
        key: factories.solver_digest(run.kind.solver, run.settings, may_import=not USES_CONDA)
        for key, run in {(run.problem, run.method): run for run in runs if run.plugin}.items()
    }


def users_code(run):
    return FACTORY_DIGESTS[run.problem] + SOLVER_DIGESTS.get((run.problem, run.method), "")


def checked_config():
    files = workflow.config_settings.configfiles
    if IS_MODULE:
        found = checked(reading.laid_over(reading.read(DEFAULT_CONFIG), dict(config)))
    else:  # Snakemake has read these files too, but it cannot tell quoted text from a number.
        found = checked(reading.merged([DEFAULT_CONFIG, *files], workflow.config_settings.config or {}))
    # With --directory, the working directory is not the one that the config was written for.
    folders = [*(Path(file).parent for file in files), Path(workflow.workdir_init), ROOT]
    for key in {"problems", "methods"} & set(found):
        found[key] = {name: factories.located(each, folders) for name, each in found[key].items()}
    if "reuse" in found:
        folder = factories.sought(os.path.expanduser(found["reuse"]), folders)
        found["reuse"] = str(likeness.archive_in(Path(folder)))
    return found


def placed(path):
    """With the prefix that a parent workflow gives every file."""
    return str(workflow_modifier.modify_path(str(path), "output"))


workflow_modifier = workflow.modifier
NOTICES = []  # for the terminal and the summary
try:
    if USES_CONDA and not OWN_SOURCE:
        raise InputError("--sdm conda needs a checkout of aotd, whose source the jobs can run")
    CONFIG = checked_config()
    OUTPUT = Path(CONFIG["output"]).expanduser()
    RESULTS = OUTPUT / "results"
    if "archive" in CONFIG:
        ARCHIVE = likeness.archive_in(ROOT / os.path.expanduser(CONFIG["archive"]))
        NOTICES += likeness.ignored_by(ARCHIVE, CONFIG, checked(reading.read(DEFAULT_CONFIG)))
        CONFIG, STUDIES, PROBED_RUNS = likeness.config_of(ARCHIVE), {}, {}
    else:
        STUDIES, PROBED_RUNS = plan.studies(CONFIG, CORES), plan.probes(CONFIG)
        if "scaling" in CONFIG["studies"] and "scaling" not in STUDIES:
            CONFIG["studies"].remove("scaling")
            NOTICES.append("The study scaling cannot run: it needs two cores, and two windows.")
            if not CONFIG["studies"]:
                raise InputError(NOTICES[0])
    if "reuse" in CONFIG and Path(CONFIG["reuse"]).resolve() == Path(placed(RESULTS / "studies")).resolve():
        raise InputError("config: reuse: this is the config's own output. Give it another `output`.")
    RUNS = {run.name: run for runs in STUDIES.values() for run in runs}
    INSTANCES = {run.instance: run for runs in [*PROBED_RUNS.values(), RUNS.values()] for run in runs}
    FACTORY_DIGESTS = factory_digests(INSTANCES.values())
    SOLVER_DIGESTS = solver_digests(RUNS.values())
except (InputError, OSError) as error:
    sys.exit(f"Error: {error}")

LOGS = RESULTS / "logs"
RECORDS = [RESULTS / f"runs/{name}.json" for name in RUNS]
BUNDLES = {study: RESULTS / f"studies/{study}.jsonl.gz" for study in STUDIES or CONFIG["studies"]}
PROVENANCE = RESULTS / "studies/provenance.json"
# Measurements that are one job each.
PROBES = {
    name: RESULTS / f"studies/{name}.json"
    for name in plan.probes(CONFIG)
    if name in PROBED_RUNS or (ARCHIVE / f"{name}.json").exists()
}
ARCHIVED_FILES = [*BUNDLES.values(), *PROBES.values(), PROVENANCE]
EXHIBITS = exhibits_of(CONFIG)
ENVIRONMENT = str(ROOT / "workflow/envs/jobs.yaml")
CONFIG_JSON = json.dumps({key: value for key, value in CONFIG.items() if key != "output"})
STAMPS = Stamps(OUTPUT, placed)


def redo_stale(wildcards):
    """An input of the rules that start the graph. It lists no file, but forces the stale ones."""
    if workflow.is_main_process and any(t.name == "PARAMS" for t in workflow.rerun_triggers):
        workflow.dag.forcefiles.update(STAMPS.stale)
    return []


def command(stamps=lambda wildcards: []):
    """A rule's parameter that starts its job. A shell prefix would reach a parent workflow too."""
    python = "python" if USES_CONDA else sys.executable
    # Workers are processes, so each gets one BLAS thread.
    variables = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
    # Otherwise glibc hands each window's arrays back to the system, and must fault them in again.
    variables |= {f"MALLOC_{name}_THRESHOLD_": str(2**25) for name in ("TRIM", "MMAP")}
    paths = [*OWN_SOURCE, os.environ.get("PYTHONPATH")]
    variables["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    words = ["env", *map("=".join, variables.items()), python, "-m", "aotd_paper", "job"]
    # As a function of `output`, it is left out of Snakemake's own test for changed parameters.
    return lambda wildcards, output: shlex.join([*words, *stamps(wildcards), "--"])


def stamped(outputs, inputs, *ingredients):
    stamps = STAMPS.ask(outputs, inputs, *ingredients)
    return command(lambda wildcards: stamps)


FIRST = 5  # the priority of the few jobs that take minutes, which must not be left to the end


def urgency(study):
    """Swing first, so that a reader soon has results. Short jobs come last, to fill every core."""
    return {None: 4, "swing": 4, "burgers": 3, "audit": 2, "limits": 2}.get(study, 1)


def files_of(exhibit):
    files = [OUTPUT / exhibit.folder / f"{exhibit.name}{suffix}" for suffix in exhibit.suffixes]
    if exhibit.folder == "figures":
        return [*files, RESULTS / f"drawn/{exhibit.name}.json"]
    return [*files, OUTPUT / f"tables/bare/{exhibit.name}.tex"]


def inputs_of(exhibit):
    paths = [RESULTS / name for name in exhibit.inputs]
    return [path for path in paths if path in (*ARCHIVED_FILES, RESULTS / "config.json")]


def instance_of(run):
    return RESULTS / f"instances/{run.instance}.npz"


def record_of(run):
    return RESULTS / f"runs/{run.name}.json"


def of_run(study, function):
    """A rule's value, from the run that the wildcard `name` stands for."""
    return lambda wildcards: function(RUNS[f"{study}/{wildcards.name}"])


def workers_of(study):
    """A function of `threads`, so that another number of cores redoes no run."""
    return lambda wildcards, threads: RUNS[f"{study}/{wildcards.name}"].swept.get("workers", threads)


def instance_stamp(run):
    recipe, own = plan.recipe(CONFIG, run), FACTORY_DIGESTS[run.problem]
    if own:  # Its code counts, and not the place of its file.
        recipe["factory"] = own, MODELLING_DIGEST
    return STAMPS.ask([instance_of(run)], [], recipe, SOLVER_DIGEST)


def sources_of(run):
    """All that its record is made from."""
    label = run.plugin and run.kind.label
    return [instance_of(run)], likeness.experiment(CONFIG, run, users_code(run)), label


EXHIBIT_FILES = [path for exhibit in EXHIBITS for path in files_of(exhibit)]
PAPER_FILES = [path for exhibit in EXHIBITS if exhibit.number for path in files_of(exhibit)]
NUMBERS = [OUTPUT / "tables/numbers.tex"] * bool(PAPER_FILES)
