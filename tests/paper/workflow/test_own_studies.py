"""A co-author's study: a sweep, reused runs and their own method. Later tests use its results."""

import re
import shutil

import pytest
import yaml
from projects import ROOT, rows, snakemake

pytestmark = pytest.mark.xdist_group("own studies")

SOLVER = """
import aotd

def solve(problem, guess, workers, is_lazy=False):
    found = aotd.solve(problem, aotd.Options(tolerance=1e-8), guess=guess, workers=workers)
    return {"x": guess[0], "u": guess[1]} if is_lazy else {"x": found.x, "u": found.u}
"""
CONFIG = {
    "reuse": "resources/archive",
    "studies": ["sketches"],
    "seeds": [1],
    "methods": {
        "mine": {"solver": "mine.py:solve", "label": "A&B $5", "settings": {"is_lazy": False}}
    },
    "problems": {
        "sketches": {
            "like": "swing",
            "windows": [20],
            "methods": ["aotd-gmres", "aotd-sgmres", "mine"],
            "sweep": {"sketch_vectors": [5, 10], "is_lazy": [False, True]},
        }
    },
}


def run(folder, *arguments, **changes):
    (folder / "mine.yaml").write_text(yaml.safe_dump(CONFIG | changes))
    return snakemake(folder, *arguments, "-s", ROOT / "Snakefile", "--configfile", "mine.yaml")


def pending(folder, **changes):
    counts = re.findall(r"^(\w+) +(\d+)$", run(folder, "-n", **changes), re.M)
    return {name: int(count) for name, count in counts if name.startswith(("solve", "instance"))}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "mine.py").write_text(SOLVER)
    assert "3 computed, and 2 from an archive" in run(folder)
    return folder


def test_a_method_runs_once_for_each_value_that_concerns_it(folder):
    runs = rows(folder / "results/runs.csv")
    columns = "method", "sketch_vectors", "is_lazy", "source", "converged"
    assert [tuple(row[name] for name in columns) for row in runs] == [
        ("aotd-gmres", "", "", "archive", "True"),
        ("aotd-sgmres", "5", "", "archive", "True"),
        ("aotd-sgmres", "10", "", "computed", "True"),
        ("mine", "", "false", "computed", "True"),
        ("mine", "", "true", "computed", "False"),
    ]
    assert float(runs[3]["cost"]) == pytest.approx(float(runs[0]["cost"]), rel=1e-7)
    assert (runs[3]["flops"], runs[3]["outer"]) == ("", "")


def test_what_a_method_does_not_report_wins_nothing(folder):
    for name in ("sketches_sweep", "sketches_flops"):
        lines = (folder / f"tables/{name}.tex").read_text().splitlines()
        assert "n/a" in next(line for line in lines if line.startswith(r"A\&B \$5"))
    assert sum("boldmath" in line and "AOTD" in line for line in lines) == 1
    assert "mix machines" in (folder / "tables/sketches_timing.tex").read_text()
    assert (folder / "figures/sketches_sweep.pdf").exists()
    assert "A&amp;B $5" in (folder / "results/report.html").read_text()


def test_results_that_are_handed_on_know_what_they_are_made_from(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    assert "Nothing to be done" in run(copy)
    assert pending(copy, settings={"sqp": {"tolerance": 1e-4}}) == {"solve_sketches": 3}
    (copy / "mine.py").write_text(SOLVER.replace("1e-8", "1e-9"))
    assert pending(copy) == {"solve_sketches": 2}
    (copy / "mine.py").write_text(SOLVER)
    changed = CONFIG["problems"] | {"swing": {"arguments": {"as_printed": True}}}
    assert pending(copy, problems=changed) == {"instance": 1, "solve_sketches": 5}


def test_a_looser_tolerance_fills_the_table(folder):
    settings = {"sqp": {"tolerance": 1e-4}}
    run(folder, "sketches_flops", "runs_table", settings=settings)
    runs = rows(folder / "results/runs.csv")[:3]
    assert {(row["converged"], row["source"]) for row in runs} == {("True", "computed")}
    assert max(float(row["kkt"]) for row in runs) > 1e-6
    assert "10^{-4}" in (folder / "tables/sketches_flops.tex").read_text()
