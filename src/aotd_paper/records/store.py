"""Run records as lines of sealed JSON, and a study's gzipped bundle of them."""

import gzip
import hashlib
import json
import math
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from aotd_paper import InputError
from aotd_paper.records.output import write_bytes, write_text
from aotd_paper.records.run import Run

FORMAT_VERSION = 2  # 2 added `repeats` and `load`, and made `parallel_time` processor time
NOT_APPLICABLE = "not_applicable"  # the status of a method that cannot take the problem
TOLERANCE = 1e-6  # on ‖∇L‖, for every run


@dataclass(frozen=True)
class Record:
    run: Run
    converged: bool
    status: str
    message: str = ""
    kkt: float = math.nan  # recomputed by `aotd.kkt`, as is the cost
    cost: float = math.nan
    flops: int = 0
    outer: int = 0
    inner: int = 0
    overlap_updates: int = 0
    descent_updates: int = 0
    parallel_time: float = math.nan
    wall_time: float = math.nan
    repeats: int = 1  # Each time is the least over so many solves.
    load: float = math.nan  # the number of programs that wanted each core meanwhile
    workers: int = 1
    peak_memory_mb: int = 0
    began: float = 0  # seconds since 1970
    ended: float = 0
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
    records = [_parsed(Path(each).read_bytes(), each) for each in record_paths]
    text = "".join(sealed(asdict(record)) for record in records)
    write_bytes(path, gzip.compress(text.encode(), mtime=0))


def read_bundles(*paths: str | Path) -> list[Record]:
    """Their records, each once."""
    records: dict[Run, Record] = {}
    for path in paths:
        try:
            lines = gzip.decompress(Path(path).read_bytes()).splitlines()
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise _damaged(path, error) from None
        for line in lines or [b""]:
            record = _parsed(line, path)
            records[record.run] = record
    return list(records.values())


def _parsed(text: bytes, path: str | Path) -> Record:
    content = unsealed(text, path)
    record = Record(**{**content, "run": Run(**content["run"])})
    if record.converged != (record.kkt <= TOLERANCE):
        raise _damaged(path, "its residual contradicts its convergence")
    if record.flops != sum(entry["flops"] for entry in record.passes):
        raise _damaged(path, "its FLOPs are not the sum over its passes")
    return record


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _damaged(path: str | Path, reason: object) -> InputError:
    return InputError(f"{path} is damaged ({reason}). Delete it, and run again.")
