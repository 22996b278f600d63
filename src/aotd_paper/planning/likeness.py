"""When two runs are the same experiment: for reuse, for the verdicts, and for warnings."""

import dataclasses
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from aotd_paper import InputError
from aotd_paper.planning import demands, plan
from aotd_paper.planning.config import FURTHER_STUDIES, OPT_IN_STUDIES, Config
from aotd_paper.planning.exhibits import Exhibit, is_users
from aotd_paper.records import store
from aotd_paper.records.methods import METHODS, PROBLEM_LABELS, whole_settings
from aotd_paper.records.run import Run

UsersCode = Callable[[Run], str]  # the digest of a run's factory and solver, if they are a user's


class Comparable(NamedTuple):
    """What may be judged against the paper."""

    records: list[store.Record]
    altered: list[store.Record]  # the paper's runs, with other settings or models
    probes: list[str]


class Reused(NamedTuple):
    runs: dict[str, store.Record]  # by the name of the run that each serves for
    probes: list[str]


def experiment(config: Config, run: Run, users_code: str = "") -> str:
    """All that decides a run's result, but for the solver's own source. It holds no path."""
    recipe = plan.recipe(config, run)
    if not is_built_in(recipe["factory"]):
        recipe["factory"] = None
    how = None if run.plugin else run.method, whole_settings(run.kind, run.settings)
    machine = run.swept.get("workers"), demands.memory_cap_mb(config, run)
    return json.dumps([recipe, how, machine, users_code], sort_keys=True)


def is_built_in(factory: str) -> bool:
    return factory.startswith("aotd.examples")


def archive_in(folder: Path) -> Path:
    """An output folder, or its `results`, may stand for the archive that it holds."""
    for place in (folder, folder / "studies", folder / "results/studies"):
        if (place / "provenance.json").is_file():
            return place
    raise InputError(f"config: {folder} is no archive of a whole run: it has no provenance.json")


def config_of(archive: Path) -> Config:
    return store.read_sealed(archive / "provenance.json")["config"]


def reusable(
    archive: Path, config: Config, runs: list[Run], users_code: UsersCode, done: set[Run]
) -> Reused:
    """A run that is done keeps its own record."""
    theirs, held = config_of(archive), dict[str, list[store.Record]]()
    for record in store.read_bundles(*sorted(archive.glob("*.gz"))):
        held.setdefault(experiment(theirs, record.run, record.users_code), []).append(record)
    found = {
        run.name: next((record for record in twins if record.run == run), twins[0])
        for run in runs
        if run not in done and (twins := held.get(experiment(config, run, users_code(run))))
    }
    # A speed-up means nothing unless all its times are from one machine.
    timed = [run for run in runs if "workers" in run.swept]
    partial = {run.study for run in timed if run.name not in found}
    for run in (run for run in timed if run.study in partial):
        found.pop(run.name, None)
    ours, stored = _probes(config, users_code), _probes(theirs, lambda run: "")
    same = [n for n in ours if ours[n] == stored.get(n) and (archive / f"{n}.json").exists()]
    return Reused(found, same)


def _probes(config: Config, users_code: UsersCode) -> dict[str, Any]:
    return {
        name: [experiment(config, run, users_code(run)) for run in runs]
        + [config["theory"]] * (name == "directions")
        for name, runs in plan.probes(config).items()
    }


def as_published(
    records: list[store.Record], config_path: str | Path, resources: str | Path
) -> Comparable:
    """The paper's settings are the archive's, since a user may have edited the default config."""
    config, paper = json.loads(Path(config_path).read_text()), config_of(Path(resources, "archive"))
    problems = {
        name: config["problems"][name]
        | {key: paper["problems"][name][key] for key in ("factory", "arguments", "settings")}
        | {"sweep": {}, "methods": list(METHODS), "longest_horizon": {}}
        for name in PROBLEM_LABELS
    }
    known = [*PROBLEM_LABELS, *FURTHER_STUDIES, *OPT_IN_STUDIES]
    twin = config | {
        "studies": [study for study in config["studies"] if study in known and study != "scaling"],
        "settings": paper["settings"],
        "problems": problems,
        "eta": config["eta"] | {"settings": paper["eta"]["settings"]},
        "audit": config["audit"] | {"printed_penalties": paper["audit"]["printed_penalties"]},
        "gate_runs": [each for each in config.get("gate_runs", ()) if each["problem"] in problems],
    }
    wanted = {run: _stated(twin, run) for runs in plan.studies(twin).values() for run in runs}
    found = Comparable([], [], [])
    for record in (record for record in records if record.run in wanted):
        is_alike = wanted[record.run] == _stated(config, record.run)
        (found.records if is_alike else found.altered).append(record)
    ours, theirs = (_probes(each, lambda run: "") for each in (config, twin))
    return found._replace(probes=[name for name in ours if ours[name] == theirs[name]])


def _stated(config: Config, run: Run) -> str:
    """Without IPOPT's stopping rule, which the paper leaves open."""
    settings = {name: value for name, value in run.settings.items() if name != "tighten"}
    return experiment(config, dataclasses.replace(run, settings=settings))


def is_changed(exhibit: Exhibit, config: Config, default: Config) -> bool:
    """Whether one of the paper's exhibits would show other runs or settings than by default."""
    if exhibit.study is None:
        shown = [
            [c["seeds"], c["settings"], *map(c["problems"].get, PROBLEM_LABELS)]
            for c in (config, default)
        ]
        return exhibit.folder == "tables" and shown[0] != shown[1]
    if is_users(exhibit.study):
        return False
    now, usual = (
        [(run.to_json(), plan.recipe(each, run)) for run in runs] + [each.get(exhibit.study)]
        for each in (config, default)
        for runs in [plan.studies(each | {"studies": [exhibit.study]}, 2).get(exhibit.study, [])]
    )
    return now != usual


def ignored_by(archive: Path, config: Config, default: Config) -> list[str]:
    """A warning, if a config asks for an archive and also for runs that are not its own."""
    theirs = config_of(archive)
    keys = [key for key in config if key not in ("output", "archive")]
    changed = [key for key in keys if config[key] not in (default.get(key), theirs.get(key))]
    return [
        f"`archive` shows the archive's own runs, so these keys are ignored: {', '.join(changed)}. "
        "To run them and take the rest from the archive, write `reuse` in place of `archive`."
    ] * bool(changed)
