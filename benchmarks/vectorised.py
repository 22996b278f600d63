"""The problem sets again, beside the Fatrop of conda-forge's CasADi, which is built for AVX2.

aotd runs in the same environment, and in the same run.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks import robustness

ROOT = Path(__file__).parents[1]
ENVIRONMENT = ROOT / "build/forge"
PACKAGES = "python=3.12", "casadi", "numba", "scipy", "psutil", "pandas"


def main() -> None:
    if not (python := ENVIRONMENT / "bin/python").exists():
        if not (conda := next(filter(None, map(shutil.which, ("micromamba", "conda"))), None)):
            sys.exit("The part `vectorised` needs micromamba or conda.")
        create = "create", "--yes", "--prefix", ENVIRONMENT, "--override-channels"
        subprocess.check_call([conda, *create, "--channel", "conda-forge", *PACKAGES])
    environment = os.environ | {"PYTHONPATH": str(ROOT / "src")}
    subprocess.check_call([python, "-m", "benchmarks.vectorised"], cwd=ROOT, env=environment)


if __name__ == "__main__":
    robustness.measure_sets("vectorised", ["fatrop"])
