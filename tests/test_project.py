"""The docs' code runs, and the project's lists agree with each other."""

import dataclasses
import inspect
import math
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import scripts
import yaml
from packaging.requirements import Requirement
from scipy.optimize import brentq

import aotd
from aotd import baselines, examples

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["docs/tutorial.md", "docs/cluster.md"])
def test_the_docs_code_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert "Solution(converged" in scripts.run(tmp_path, "\n".join(blocks), cwd=tmp_path)


def test_the_readmes_cost_is_ours_and_the_cycloids():
    text, names = (ROOT / "README.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], names)
    turn = brentq(lambda a: (a - math.sin(a)) / (1 - math.cos(a)) - 10 / 5, 1, 6)
    exact = turn * math.sqrt(5 / (1 - math.cos(turn)) / 9.80665)
    assert all(f"takes {each:.5f} s" in text for each in (names["result"].cost, exact))


@pytest.mark.parametrize("script", sorted(ROOT.glob("docs/gallery/*.py")), ids=lambda p: p.stem)
def test_the_gallery_reaches_its_published_values(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(script), run_name="__main__")
    assert names["result"].success and (tmp_path / f"{script.stem}.png").exists()
    assert names["result"].cost == pytest.approx(names["PUBLISHED"], rel=2e-5)
    assert script.name in (ROOT / "docs/gallery.md").read_text()


def test_the_tutorial_runs_in_a_notebook(tmp_path):
    from nbclient import NotebookClient
    from nbformat.v4 import new_code_cell, new_notebook

    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    notebook = new_notebook(cells=list(map(new_code_cell, blocks)))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "Solution(converged" in str(notebook)


def test_the_reference_names_every_option_and_status():
    fields = [*dataclasses.fields(aotd.Options), *dataclasses.fields(baselines.Settings)]
    text = (ROOT / "docs/api.md").read_text()
    names = [field.name for field in fields] + list(aotd.Status)
    assert [name for name in names if f"`{name}`" not in text] == []
    calls = [name for kind in (aotd.Ocp, aotd.Phase, aotd.Result) for name in vars(kind)]
    assert [n for n in calls if n[0] != "_" and not re.search(rf"[`.]{n}[`(]", text)] == []


def test_every_public_name_has_a_docstring():
    modules = aotd, baselines, examples, aotd.recipes
    found = {name: getattr(module, name) for module in modules for name in module.__all__}
    for kind in [each for each in found.values() if isinstance(each, type)]:
        members = vars(kind).items()
        calls = [
            n for n, m in members if isinstance(m, property | classmethod) or inspect.isfunction(m)
        ]
        found |= {f"{kind.__name__}.{n}": getattr(kind, n) for n in calls if n[0] != "_"}
    # Python gives a dataclass without one its signature.
    assert [n for n, each in found.items() if (each.__doc__ or f"{n}(").startswith(f"{n}(")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(("system", "machine"), [("linux", "aarch64"), ("darwin", "x86_64")])
def test_the_lock_and_the_jobs_environment_follow_the_project(system, machine):
    def applying(lines):
        listed = (Requirement(line) for line in lines if not line.startswith(("#", "aotd")))
        here = {"sys_platform": system, "platform_machine": machine}
        return {r.name: r.specifier for r in listed if not r.marker or r.marker.evaluate(here)}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    pins = applying((ROOT / "requirements.lock").read_text().splitlines())
    wanted = applying(project["dependencies"] + sum(extras.values(), []))
    assert all(str(pins[name]).removeprefix("==") in allowed for name, allowed in wanted.items())

    jobs = yaml.safe_load((ROOT / "workflow/envs/jobs.yaml").read_text())["dependencies"][-1]["pip"]
    needed = applying(project["dependencies"] + extras["plots"] + extras["workflow"])
    assert applying(jobs) == {name: pins[name] for name in needed if "snakemake" not in name}


def test_imports_run_one_way():
    done = subprocess.run(
        [Path(sys.executable).with_name("lint-imports"), "--no-cache"],
        cwd=ROOT,
        capture_output=True,
    )
    assert done.returncode == 0, done.stdout.decode()
