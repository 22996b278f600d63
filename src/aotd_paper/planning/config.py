"""The config as people write it, converted to the schema's types and checked."""

import difflib
import math
from collections.abc import Iterable
from importlib import resources
from typing import Any

import jsonschema
import yaml

from aotd_paper import InputError
from aotd_paper.planning.reading import laid_over, parsed
from aotd_paper.records.methods import METHODS

Config = dict[str, Any]

FURTHER_STUDIES = ("rates", "eta", "audit", "theory", "scaling")
OPT_IN_STUDIES = ("limits",)
GROUPS = ("sqp", "aotd", "fotd", "baselines")  # of settings


def checked(raw: Config) -> Config:
    schema = yaml.safe_load(resources.files(__package__).joinpath("schema.yaml").read_text())
    own = list(map(str, raw["methods"])) if isinstance(raw.get("methods"), dict) else []
    for name in set(own) & {*METHODS, *GROUPS}:
        raise InputError(f"config: methods.{name}: a built-in method or group has this name")
    problem = schema["properties"]["problems"]["additionalProperties"]
    problem["properties"]["methods"]["default"] += [*METHODS, *own]  # YAML's aliases share it.
    if isinstance(problems := raw.get("problems"), dict):
        raw = raw | {"problems": {name: _inherited(problems, [name]) for name in problems}}
    config = _converted(raw, schema, "")
    errors = jsonschema.Draft202012Validator(schema).iter_errors(config)
    if error := jsonschema.exceptions.best_match(errors):
        key = ".".join(map(str, error.absolute_path)) or "the top level"
        if error.validator == "pattern":
            expected = dict(error.schema).get("description")  # type: ignore[arg-type]
            raise InputError(f"config: {key}: expected {expected}, but got {error.instance!r}")
        raise InputError(f"config: {key}: {error.message}")

    for name in {"all", *FURTHER_STUDIES, *OPT_IN_STUDIES} & set(config["problems"]):
        raise InputError(f"config: problems.{name}: a study has this name already")
    usual = [*config["problems"], *FURTHER_STUDIES]
    for study in config["studies"]:
        require_known("studies", study, ["all", *usual, *OPT_IN_STUDIES])
    wanted = {*config["studies"], *(usual if "all" in config["studies"] else ())}
    config["studies"] = [study for study in [*usual, *OPT_IN_STUDIES] if study in wanted]
    return config


def require_known(where: str, name: Any, known: Iterable[str]) -> None:
    choices = list(known)
    if name not in choices:
        close = difflib.get_close_matches(str(name), choices, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"Choose from {', '.join(choices)}."
        raise InputError(f"config: {where or 'the top level'}: {name!r} is unknown. {hint}")


def _inherited(problems: Config, lineage: list[str]) -> Any:
    """The last of these problems, with the keys that it takes from the one that it is `like`."""
    own, where = problems[lineage[-1]], f"problems.{lineage[-1]}.like"
    if not isinstance(own, dict) or "like" not in own:
        return own
    require_known(where, own["like"], problems)
    if own["like"] in lineage:
        raise InputError(f"config: {where}: {' → '.join([*lineage, own['like']])} is a circle")
    merged = laid_over(_inherited(problems, [*lineage, own["like"]]), own)
    # Two sweeps would multiply, so a problem's own replaces the other.
    return {k: own.get(k, v) if k == "sweep" else v for k, v in merged.items() if k != "like"}


def _converted(value: Any, schema: dict[str, Any], key: str) -> Any:
    """What cannot be converted is left for the schema to refuse."""
    if not schema:  # a value for a user's function, which stays as it was written
        return value
    kind = schema.get("type")
    if kind == "object" and isinstance(value, dict):
        known, others = schema.get("properties", {}), schema.get("additionalProperties", {})
        for name in value if others is False else ():
            require_known(key, name, known)
        defaults = {name: part["default"] for name, part in known.items() if "default" in part}
        return {
            str(name): _converted(part, known.get(name, others), f"{key}.{name}".lstrip("."))
            for name, part in (defaults | value).items()
        }
    if kind == "array" and value is not None:
        items = value if isinstance(value, list) else [value]
        return [_converted(item, schema["items"], key) for item in items]
    if kind == "string":
        return str(value) if type(value) in (int, float) else value
    if isinstance(value, str):
        value = parsed(value)
    if kind and isinstance(value, float):
        if not math.isfinite(value):
            raise InputError(f"config: {key}: expected a finite number, but got {value}")
        return int(value) if value.is_integer() else value
    return value
