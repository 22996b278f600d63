"""The docs' code runs, and the project's lists agree with each other."""

import dataclasses
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import scripts
import yaml
from packaging.requirements import Requirement

import aotd
from aotd import baselines

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/cluster.md"])
def test_the_docs_code_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert "Solution(converged" in scripts.run(tmp_path, "\n".join(blocks), cwd=tmp_path)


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_lock_and_the_conda_environment_follow_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = project["dependencies"] + sum(project["optional-dependencies"].values(), [])
    wanted = [each for each in map(Requirement, listed) if each.name != "aotd"]
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    assert all(pins[each.name] in each.specifier for each in wanted)

    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"]
    names = {each.name for each in wanted} | {"distributed"}
    assert set(conda) == {f"{name}=={pins[name]}" for name in names}


def test_imports_run_one_way():
    done = subprocess.run(
        [Path(sys.executable).with_name("lint-imports"), "--no-cache"],
        cwd=ROOT,
        capture_output=True,
    )
    assert done.returncode == 0, done.stdout.decode()
