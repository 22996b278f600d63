"""Digests of source code, so that Snakemake redoes exactly the jobs whose code has changed."""

import ast
import hashlib
from collections.abc import Iterable
from pathlib import Path

SOURCE = Path(__file__).parents[2]


def of_files(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def of_solver(part: str = "") -> str:
    paths = (SOURCE / "aotd" / part).rglob("*")
    return of_files(p for p in paths if p.suffix in (".py", ".json") and p.name != "plots.py")


def of_modules(*modules: str) -> str:
    """Of these modules of `aotd_paper`, and all those of it that they import."""
    pending, found = [f"aotd_paper.{module}" for module in modules], set()
    while pending:
        name = pending.pop()
        path = SOURCE / f"{name.replace('.', '/')}.py"
        if name.startswith("aotd_paper.") and path.exists() and path not in found:
            found.add(path)
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ImportFrom):
                    pending += [f"{node.module}", *(f"{node.module}.{a.name}" for a in node.names)]
    return of_files(found)
