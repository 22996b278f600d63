"""Copies of the project to run the workflow in."""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from aotd_paper.planning.config import checked

ROOT = Path(__file__).parents[2]
PARTS = ("Snakefile", "config", "profiles", "resources", "src", "workflow")


def config_with(**changes):
    """The default config, with values such as `rates__windows=5`."""
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    for path, value in changes.items():
        *sections, key = path.split("__")
        section = config
        for name in sections:
            section = section[name]
        section[key] = value
    return checked(config)


def resolved(folder, **changes):
    """The path of such a config, as the workflow writes it into its results."""
    (path := folder / "results/config.json").parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(config_with(**changes)))
    return path


def copy_project(target):
    for name in (*PARTS, "figures", "tables"):
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        target.mkdir(exist_ok=True)
        copy(ROOT / name, target / name)
    return target


def command(*arguments):
    return [sys.executable, "-m", "snakemake", *map(str, arguments), "--cores", "2"]


def snakemake(project, *arguments, succeeds=True):
    """Its output."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(command(*arguments), cwd=project, timeout=900, **streams)
    assert (done.returncode == 0) == succeeds, done.stdout[-5000:]
    return done.stdout


def rows(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))
