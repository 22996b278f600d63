"""The functions that a config names: factories that build problems, and users' solvers."""

import importlib
import inspect
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aotd_paper import InputError
from aotd_paper.planning import digests

Function = Callable[..., Any]


def digest(recipe: dict[str, Any], data: list[str], may_import: bool = True) -> str:
    """Of the factory's code and data. Raises unless it can be called as the recipe says."""

    def bind(factory: Function) -> None:
        inspect.signature(factory).bind(**_arguments(factory, recipe))

    return _digest("factory", recipe["factory"], bind if may_import else None, data)


def solver_digest(reference: str, settings: dict[str, Any], may_import: bool = True) -> str:
    """As `digest`, for a user's method."""

    def bind(solver: Function) -> None:
        inspect.signature(solver).bind("problem", "guess", "workers", **settings)

    return _digest("solver", reference, bind if may_import else None, [])


def _digest(role: str, reference: str, bind: Function | None, data: list[str]) -> str:
    """Where jobs have an environment of their own, its imports may be missing: it is only read."""
    try:
        source = _source(reference)
        if bind:
            bind(found := function(reference))
            files = [Path(inspect.getfile(inspect.unwrap(found)))]
        else:
            files = [Path(source)] if source.endswith(".py") else digests.own_files(source)
        code = digests.of_factory(files, (Path(name).expanduser() for name in data))
        return f"{reference.rsplit(':', 1)[1]}:{code}"
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        raise InputError(f"config: {role} {reference} cannot be used. {reason}") from None


def located(section: dict[str, Any], folders: list[Path]) -> dict[str, Any]:
    """A problem's or a method's config, with its files sought in the folders."""
    key = "factory" if "factory" in section else "solver"
    source, name = section[key].rsplit(":", 1)
    changes: dict[str, Any] = {}
    if source.endswith(".py"):
        changes[key] = f"{sought(source, folders)}:{name}"
    if "data" in section:
        changes["data"] = [sought(each, folders) for each in section["data"]]
    return section | changes


def sought(name: str, folders: list[Path]) -> str:
    """In the working directory, and then in the folders."""
    places = (folder / name for folder in folders)
    return name if Path(name).exists() else str(next(filter(Path.exists, places), name))


def call(recipe: dict[str, Any]) -> Any:
    factory = function(recipe["factory"])
    return factory(**_arguments(factory, recipe))


def _source(reference: str) -> str:
    """Its file or module. As for a script, its neighbours can then be imported."""
    source = reference.rsplit(":", 1)[0]
    folder = str((Path(source).parent if source.endswith(".py") else Path()).resolve())
    if folder not in sys.path:
        sys.path.append(folder)
    return source


def function(reference: str) -> Function:
    source, name = _source(reference), reference.rsplit(":", 1)[1]
    sys.dont_write_bytecode = True  # It would hide an edit made within the same second.
    is_file = source.endswith(".py")
    names = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    if name not in names:
        raise LookupError(f"{source} has no {name}")
    return names[name]


def _arguments(factory: Function, recipe: dict[str, Any]) -> dict[str, Any]:
    seed = {"seed": recipe["seed"]} if "seed" in inspect.signature(factory).parameters else {}
    return {"horizon": recipe["horizon"], **seed, **recipe["with"]}
