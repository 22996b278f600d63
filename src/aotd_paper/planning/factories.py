"""The functions that a config names to build its problems."""

import importlib
import inspect
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aotd_paper import InputError
from aotd_paper.planning import digests


def digest(recipe: dict[str, Any], data: list[str], may_import: bool = True) -> str:
    """Of the factory's code and data. Raises unless it can be called as the recipe says.

    Where jobs have an environment of their own, its imports may be missing, so it is only read.
    """
    try:
        source = _source(recipe["factory"])
        if may_import:
            factory = _factory(recipe["factory"])
            inspect.signature(factory).bind(**_arguments(factory, recipe))
            files = [Path(inspect.getfile(inspect.unwrap(factory)))]
        else:
            files = [Path(source)] if source.endswith(".py") else digests.own_files(source)
        return digests.of_factory(files, (Path(name).expanduser() for name in data))
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"config: factory {recipe['factory']} cannot be used. {reason}") from None


def located(problem: dict[str, Any], folders: list[Path]) -> dict[str, Any]:
    """A problem's config, with each file that the working directory lacks sought in the folders."""

    def found(name: str) -> str:
        places = (folder / name for folder in folders)
        return name if Path(name).exists() else str(next(filter(Path.exists, places), name))

    source, name = problem["factory"].rsplit(":", 1)
    changes: dict[str, Any] = {}
    if source.endswith(".py"):
        changes["factory"] = f"{found(source)}:{name}"
    if "data" in problem:
        changes["data"] = list(map(found, problem["data"]))
    return problem | changes


def call(recipe: dict[str, Any]) -> Any:
    factory = _factory(recipe["factory"])
    return factory(**_arguments(factory, recipe))


def _source(reference: str) -> str:
    """Its file or module. As for a script, its neighbours can then be imported."""
    source = reference.rsplit(":", 1)[0]
    folder = str((Path(source).parent if source.endswith(".py") else Path()).resolve())
    if folder not in sys.path:
        sys.path.append(folder)
    return source


def _factory(reference: str) -> Callable[..., Any]:
    source, name = _source(reference), reference.rsplit(":", 1)[1]
    sys.dont_write_bytecode = True  # It would hide an edit made within the same second.
    is_file = source.endswith(".py")
    names = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    if name not in names:
        raise LookupError(f"{source} has no {name}")
    return names[name]


def _arguments(factory: Callable[..., Any], recipe: dict[str, Any]) -> dict[str, Any]:
    seed = {"seed": recipe["seed"]} if "seed" in inspect.signature(factory).parameters else {}
    return {"horizon": recipe["horizon"], **seed, **recipe["with"]}
