"""Run records as lines of sealed JSON, and a study's gzipped bundle of them."""

import gzip
import hashlib
import json
import math
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from aotd_paper import InputError
from aotd_paper.records.output import write_bytes, write_text
from aotd_paper.records.run import TOLERANCE, Run

# 2 added `repeats` and `load`, and made `parallel_time` processor time. 3 added sweeps, users'
# methods and the record's origin, and judges a run by its own tolerance.
FORMAT_VERSION = 3
NOT_APPLICABLE = "not_applicable"  # the status of a method that cannot take the problem
REFUTED = "above_tolerance"  # and of an answer that fails the workflow's own check
COMPUTED, ARCHIVE = "computed", "archive"


@dataclass(frozen=True)
class Record:
    run: Run
    converged: bool
    status: str
    message: str = ""
    kkt: float = math.nan  # recomputed by `aotd.kkt`, as is the cost
    cost: float = math.nan
    flops: int | None = 0  # A count is None if a user's method does not report it.
    outer: int | None = 0
    inner: int | None = 0
    overlap_updates: int | None = 0
    descent_updates: int | None = 0
    parallel_time: float = math.nan
    wall_time: float = math.nan
    repeats: int = 1  # Each time is the least over so many solves.
    load: float = math.nan  # the number of programs that wanted each core meanwhile
    workers: int = 1
    peak_memory_mb: int = 0
    began: float = 0  # seconds since 1970
    ended: float = 0
    source: str = COMPUTED
    machine: str = ""  # empty if it was not recorded
    users_code: str = ""  # a digest of the factory and the solver, where they are a user's
    history: list[dict[str, Any]] = field(default_factory=list)
    unfinished_passes: list[dict[str, Any]] = field(default_factory=list)

    @property
    def passes(self) -> list[dict[str, Any]]:
        return [entry for step in self.history for entry in step["passes"]] + self.unfinished_passes

    @property
    def max_overlap(self) -> float:
        return self.passes[-1]["max_overlap"] if self.passes else math.nan

    @property
    def min_tolerance(self) -> float:
        return self.passes[-1]["min_local_tolerance"] if self.passes else math.nan


def sealed(content: dict[str, Any]) -> str:
    """A line of JSON with a format version and a checksum."""
    content = {"format_version": FORMAT_VERSION, **content}
    return json.dumps({**content, "sha256": _checksum(content)}) + "\n"


def unsealed(text: bytes, path: str | Path) -> dict[str, Any]:
    try:
        content = json.loads(text)
        if (version := content["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{path} has format version {version}; upgrade aotd to read it")
        if content.pop("sha256") != _checksum(content):
            raise ValueError("it was changed after it was written")
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(path, error) from None
    del content["format_version"]
    return content


def read_sealed(path: str | Path) -> dict[str, Any]:
    return unsealed(Path(path).read_bytes(), path)


def write(path: str | Path, record: Record) -> None:
    write_text(path, sealed(asdict(record)))


def bundle(path: str, *record_paths: str) -> None:
    write_bundle(path, [parsed(Path(each).read_bytes(), each) for each in record_paths])


def write_bundle(path: str | Path, records: Iterable[Record]) -> None:
    write_lines(path, [sealed(asdict(record)).encode() for record in records])


def write_lines(path: str | Path, lines: list[bytes]) -> None:
    write_bytes(path, gzip.compress(b"".join(lines), mtime=0))


def read_lines(path: str | Path) -> list[bytes]:
    try:
        return gzip.decompress(Path(path).read_bytes()).splitlines(keepends=True) or [b""]
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise _damaged(path, error) from None


def read_bundles(*paths: str | Path) -> list[Record]:
    """Their records, each once."""
    records = (parsed(line, path) for path in paths for line in read_lines(path))
    return list({record.run: record for record in records}.values())


def parsed(text: bytes, path: str | Path) -> Record:
    content = unsealed(text, path)
    record = Record(**{**content, "run": Run(**content["run"])})
    is_old = (
        "source" not in content
    )  # Before format 3, every run was held to the paper's tolerance.
    if record.converged != (record.kkt <= (TOLERANCE if is_old else record.run.tolerance)):
        raise _damaged(path, "its residual contradicts its convergence")
    if not record.run.plugin and record.flops != sum(entry["flops"] for entry in record.passes):
        raise _damaged(path, "its FLOPs are not the sum over its passes")
    if (converged := record.kkt <= record.run.tolerance) != record.converged:
        swapped = {REFUTED: "converged", "converged": REFUTED}.get(record.status, record.status)
        return replace(record, converged=converged, status=swapped)
    return record


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _damaged(path: str | Path, reason: object) -> InputError:
    return InputError(f"{path} is damaged ({reason}). Delete it, and run again.")
