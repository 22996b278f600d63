"""Where a set of records came from."""

import contextlib
import json
import platform
import subprocess
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

from aotd_paper import layout
from aotd_paper.planning import digests
from aotd_paper.records import timing
from aotd_paper.records.output import write_text
from aotd_paper.records.store import COMPUTED, read_bundles, read_sealed, sealed
from aotd_paper.running.machine import processor

PACKAGES = ("casadi", "numba", "numpy", "scipy", "snakemake", "matplotlib", "pandas")
LONGEST_PAUSE = 60  # seconds; a longer gap between jobs is not part of the run time


def write(path: str, config_json: str, *bundles: str) -> None:
    config, everything = json.loads(config_json), read_bundles(*bundles)
    records = sorted((r for r in everything if r.source == COMPUTED), key=lambda r: r.began)
    seconds, until = 0.0, 0.0
    for record in (record for record in records if record.run.study != "limits"):
        start = record.began if record.began - until > LONGEST_PAUSE else until
        seconds, until = seconds + max(record.ended - start, 0), max(until, record.ended)
    date = datetime.fromtimestamp(records[-1].ended, UTC) if records else datetime.now(UTC)
    facts = {
        "commit": _commit(),
        "solver digest": digests.of_solver(),
        "date": f"{date:%Y-%m-%d}",
        "runs": len(everything),
        "run time": f"{seconds / 60:.1f} minutes, without reused runs and the study `limits`",
        "load": timing.load_summary(everything),
        "processor": processor(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    if reused := len(everything) - len(records):
        theirs = read_sealed(Path(config["reuse"], "provenance.json"))["facts"]
        source = f"commit {theirs['commit']}, {theirs['date']}, {theirs['processor']}"
        facts["reused runs"] = f"{reused}, from an archive of {source}"
        if "reused runs" in theirs:
            facts["reused runs"] = f"{facts['reused runs']}, which reused {theirs['reused runs']}"
    config.pop("reuse", None)
    for package in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):  # Conda's jobs have no Snakemake.
            facts[package] = metadata.version(package)
    write_text(path, sealed({"facts": facts, "config": config}))


def origin() -> str:
    """For a measurement that is made apart from the runs."""
    return f"commit {_commit()}, {datetime.now(UTC):%Y-%m-%d}, {processor()}"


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
