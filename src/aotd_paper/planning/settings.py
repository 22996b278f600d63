"""The settings that a config gives a method, and the checks of their names and values."""

import dataclasses
from typing import Any

from aotd.base import validation
from aotd.baselines import Settings
from aotd.options import Options
from aotd_paper import InputError
from aotd_paper.planning.config import GROUPS, Config, require_known
from aotd_paper.records.methods import METHODS
from aotd_paper.records.run import ARGUMENT, COORDINATES, RESULTS

SET_BY_THE_GRID = {"windows", "seed", "method", "adaptation", "local_solver", "checkpoint"}


def of(config: Config, problem: str, method: str) -> dict[str, Any]:
    """A narrower group wins, and within a group the problem's own settings do."""
    groups, fixed = METHODS[method][1:3] if method in METHODS else ((), {})
    found = dict(config.get("methods", {}).get(method, {}).get("settings", {}))
    for group in (*groups, method):
        for layer in (config["settings"], config["problems"][problem]["settings"]):
            found |= layer.get(group, {})
    return found | fixed


def check(config: Config) -> None:
    _check_groups(config, "settings", config["settings"])
    _check_fields("eta.settings", config["eta"]["settings"], Options)
    for name, problem in config["problems"].items():
        _check_groups(config, f"problems.{name}.settings", problem["settings"])
        try:
            _check_sweep(config, name)
        except (ValueError, TypeError) as error:
            raise InputError(f"config: problems.{name}: {error}") from None


def _check_groups(config: Config, where: str, settings: Config) -> None:
    own = config.get("methods", {})
    for group, fields in settings.items():
        require_known(where, group, [*GROUPS, *METHODS, *own])
        is_baseline = METHODS[group].is_baseline if group in METHODS else group == "baselines"
        if group not in own:
            _check_fields(f"{where}.{group}", fields, Settings if is_baseline else Options)


def _check_fields(where: str, fields: Config, kind: type) -> None:
    for name in fields:
        require_known(where, name, _names(kind))
    try:
        kind(**({"overlap": 1} | fields))
    except (ValueError, TypeError) as error:
        raise InputError(f"config: {where}: {error}") from None


def _check_sweep(config: Config, name: str) -> None:
    """The values of a built-in method's fields are checked with each run."""
    sweep = config["problems"][name].get("sweep", {})
    own = [of(config, name, method) for method in config.get("methods", {})]
    known = [*_names(Options), *_names(Settings), "adaptation", "local_solver", "workers"]
    columns = {*COORDINATES, *RESULTS, "seed", "name", "source"} - set(known)
    for field in (field for field in sweep if not field.startswith(ARGUMENT)):
        if field in columns or (field == "windows" and not any(field in each for each in own)):
            raise ValueError(f"sweep: {field} is a column of the runs already, and cannot be swept")
        require_known(f"problems.{name}.sweep", field, known + [n for each in own for n in each])
    for workers in sweep.get("workers", ()):
        validation.integer("sweep: workers", workers)
    for each in (each for each in own if "tolerance" in each):
        for tolerance in (each["tolerance"], *sweep.get("tolerance", ())):
            validation.real("a method's tolerance", tolerance)


def _names(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(kind) if field.name not in SET_BY_THE_GRID]
