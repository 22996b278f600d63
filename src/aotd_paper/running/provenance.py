"""Where a set of records came from."""

import contextlib
import json
import os
import platform
import re
import subprocess
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from aotd_paper import layout
from aotd_paper.planning import digests
from aotd_paper.records import timing
from aotd_paper.records.output import write_text
from aotd_paper.records.store import read_bundles, sealed

PACKAGES = ("casadi", "numba", "numpy", "scipy", "snakemake", "matplotlib", "pandas")
LONGEST_PAUSE = 60  # seconds; a longer gap between jobs is not part of the run time


def write(path: str, config_json: str, *bundles: str) -> None:
    records = sorted(read_bundles(*bundles), key=lambda record: record.began)
    seconds, until = 0.0, records[0].began
    for record in (record for record in records if record.run.study != "limits"):
        start = record.began if record.began - until > LONGEST_PAUSE else until
        seconds, until = seconds + max(record.ended - start, 0), max(until, record.ended)
    facts = {
        "commit": _commit(),
        "solver digest": digests.of_solver(),
        "date": f"{datetime.fromtimestamp(records[-1].ended, UTC):%Y-%m-%d}",
        "runs": len(records),
        "run time": f"{seconds / 60:.1f} minutes, without the opt-in study `limits`",
        "load": timing.load_summary(records),
        "processor": processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    for package in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):  # Conda's jobs have no Snakemake.
            facts[package] = metadata.version(package)
    write_text(path, sealed({"facts": facts, "config": json.loads(config_json)}))


def origin() -> str:
    """For a measurement that is made apart from the runs."""
    return f"commit {_commit()}, {datetime.now(UTC):%Y-%m-%d}, {processor()}"


def processor() -> str:
    info = Path("/proc/cpuinfo")
    match = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{match[1] if match else platform.processor()}, {cores} cores in use"


def _commit() -> str:
    def git(*arguments: str) -> str:
        command = ["git", "-C", str(layout.SOURCE), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    if not layout.IS_CHECKOUT:  # Git would describe whatever repository lies around the package.
        return f"unknown: release {metadata.version('aotd')}, installed"
    try:
        changes = git("status", "--porcelain", "--", ".", "../workflow", "../Snakefile")
        return git("rev-parse", "--short", "HEAD") + (", with changes" if changes else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown: not a git checkout"
