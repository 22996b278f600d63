"""Digests of source code, so that Snakemake redoes exactly the jobs whose code has changed."""

import ast
import hashlib
import json
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from aotd_paper.layout import SOURCE

MODELLING = SOURCE / "aotd/modelling"


def of_files(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        with path.open("rb") as stream:
            digest.update(hashlib.file_digest(stream, "sha256").digest())
    return digest.hexdigest()[:16]


def of_value(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def of_solver() -> str:
    """Without the parts that no run uses."""
    paths = (p for p in (SOURCE / "aotd").rglob("*") if not p.is_relative_to(MODELLING))
    return of_files(p for p in paths if p.suffix in (".py", ".json") and p.name != "plots.py")


def of_modelling() -> str:
    """Which a user's factory may need."""
    return of_files(MODELLING.rglob("*.py"))


def of_modules(*modules: str) -> str:
    """Of these modules of `aotd_paper`, and all those of it that they import."""
    files = [path for name in modules for path in _files(SOURCE, f"aotd_paper.{name}")]
    return of_files(_with_imports(files, [SOURCE], "aotd_paper"))


def of_factory(code: list[Path], data: Iterable[Path]) -> str:
    """Of its code, the user's own modules that this imports at any depth, and its data."""
    files = [each for path in data for each in (path.rglob("*") if path.is_dir() else [path])]
    return of_files([*_with_imports(code, _own_folders()), *(f for f in files if not f.is_dir())])


def own_files(module: str) -> list[Path]:
    """Those that importing it runs, unless it is a library."""
    return [file for folder in _own_folders() for file in _files(folder, module)]


def _own_folders() -> list[Path]:
    libraries = {SOURCE, Path(sysconfig.get_path("stdlib")).resolve()}
    libraries |= {Path(p).resolve() for p in [*site.getsitepackages(), site.getusersitepackages()]}
    return [folder for entry in sys.path if (folder := Path(entry).resolve()) not in libraries]


def _with_imports(files: list[Path], folders: list[Path], prefix: str = "") -> set[Path]:
    pending, found = list(files), set()
    while pending:
        if (path := pending.pop()) in found:
            continue
        found.add(path)
        for level, name in _imports(path):
            if name.startswith(prefix):
                roots = [path.resolve().parents[level - 1]] if level else folders
                pending += [file for root in roots for file in _files(root, name)]
    return found


def _imports(path: Path) -> Iterator[tuple[int, str]]:
    """Each import's number of leading dots, and its name. Those inside functions count too."""
    for node in ast.walk(ast.parse(path.read_bytes(), path)):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.level, f"{node.module or ''}.{alias.name}") for alias in node.names)


def _files(folder: Path, name: str) -> Iterator[Path]:
    """Those that importing a dotted name runs."""
    for part in filter(None, name.split(".")):
        folder = folder / part
        yield from filter(Path.is_file, (folder / "__init__.py", folder.with_suffix(".py")))
