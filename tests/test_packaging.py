"""Installs outside the checkout: a wheel on the oldest Python here, a git URL on the newest."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[1]
CHECK = """
import dataclasses, importlib.util, pathlib
import aotd.baselines, aotd.examples
assert pathlib.Path(aotd.__file__).with_name("py.typed").exists()
assert not any(map(importlib.util.find_spec, ["pandas", "matplotlib", "snakemake", "dask"]))
problem, guess, _ = aotd.examples.swing(100)
assert aotd.solve(problem, aotd.Options(windows=2), guess=guess, workers=2).success
assert aotd.baselines.solve(problem, guess=guess).success
bounded = dataclasses.replace(problem, u_bounds=(-2, 2))
ours, theirs = aotd.solve(bounded), aotd.baselines.solve(bounded)
assert ours.success and abs(ours.u).max() > 1.999 and abs(ours.cost / theirs.cost - 1) < 1e-5
try:
    result.plot()
except ImportError as error:
    print(error)
"""


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def built_wheel(folder):
    run("git", "clone", ROOT, folder / "clone")
    build = "wheel", "--no-deps", "--no-build-isolation", "-w", folder, folder / "clone"
    run(sys.executable, "-m", "pip", *build)
    return next(folder.glob("*.whl"))


def pythons():
    """Those on the path and under pyenv, from 3.11 on, oldest first."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    on_path = filter(None, (shutil.which(f"python3.{minor}") for minor in range(11, 20)))
    found = {}
    for python in [*on_path, *pyenv.glob("versions/3.*/bin/python"), sys.executable]:
        probe = "import ensurepip, sys; print(sys.version_info.minor)"
        done = subprocess.run([python, "-c", probe], capture_output=True, text=True)
        if done.returncode == 0 and int(done.stdout) >= 11:
            found[int(done.stdout)] = python
    return [found[minor] for minor in sorted(found)]


@pytest.mark.parametrize(("source", "age"), [("wheel", 0), ("git", -1)])
def test_a_plain_install_solves(tmp_path, source, age):
    target = built_wheel(tmp_path) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(pythons()[age], "-m", "venv", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    run(python, "-m", "pip", "install", "--no-compile", target)

    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    (tmp_path / "script.py").write_text(example + CHECK)
    output = run(python, "script.py", cwd=tmp_path)
    assert "Result(converged" in output and "`plots` extra" in output


def test_the_workflow_runs_from_an_installed_wheel(tmp_path):
    """The wheel's own copy of each package comes before the checkout's. Libraries are shared."""
    wheel = built_wheel(tmp_path)
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", wheel)
    shutil.rmtree(tmp_path / "clone")
    (work := tmp_path / "work").mkdir()
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    command = sys.executable, tmp_path / "site/bin/aotd-paper"
    assert run(*command, "snakefile", **options).startswith(str(tmp_path / "site"))
    small = "problems={swing: {windows: 10, methods: fotd-lu, overlaps: {fotd: 50}}}"
    output = run(*command, "run", "all", "verify", "--config", "studies=swing", small, **options)
    assert output.splitlines()[-1].startswith("PASS") and (work / "results/report.html").exists()
    assert "installed" in (work / "results/studies/provenance.json").read_text()
