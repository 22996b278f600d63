"""The DAG end to end, in a checkout whose path has spaces. Later tests use earlier results."""

import os
import re
import subprocess

import jupytext
import matplotlib
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from matplotlib.image import imread
from nbclient import NotebookClient
from projects import ROOT, command, copy_project, rows, snakemake

import aotd_paper
from aotd_paper.planning.exhibits import EXHIBITS

pytestmark = pytest.mark.xdist_group("workflow")

TINY = ("--configfile", ROOT / "tests/data/tiny.yaml")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = copy_project(tmp_path_factory.mktemp("workflow") / "it's a checkout")
    output = snakemake(project, *TINY)
    assert "as run? Not judged" in output
    assert output.index("git restore figures tables") < output.index("jobs to run")
    return project


def pending_after_editing(project, name):
    path = project / name
    original = path.read_bytes()
    path.write_bytes(original + b"# edited\n")
    try:
        return set(re.findall(r"^(?!total)(\w+) +\d+$", snakemake(project, "-n", *TINY), re.M))
    finally:
        path.write_bytes(original)


def test_committed_exhibits_are_computed_afresh(project):
    began = (project / "results/config.json").stat().st_mtime
    for exhibit in EXHIBITS:
        assert (
            project / exhibit.folder / (exhibit.name + exhibit.suffixes[0])
        ).stat().st_mtime > began
    assert "$N{=}60$" in (project / "tables/table1_swing_flops.tex").read_text()


def test_the_audit_waits_for_no_exhibit(project):
    output = snakemake(project, "--dag", "mermaid-js", "audit_table", *TINY)
    assert "solve_audit" in output and "figure" not in output


def test_the_gate_fails_where_it_can_judge_nothing(project):
    output = snakemake(project, "verify", *TINY, succeeds=False)
    assert output.splitlines()[-1].startswith("FAIL: nothing was judged")


def test_the_table_of_runs(project):
    runs = rows(project / "results/runs.csv")
    assert {row["study"] for row in runs} == {
        "swing",
        "burgers",
        "rates",
        "eta",
        "audit",
        "scaling",
    }
    assert {row["workers"] for row in runs if row["study"] == "burgers"} == {"2"}
    assert {row["converged"] for row in runs} == {"True", "False"}
    assert all((float(row["kkt"]) <= 1e-6) == (row["converged"] == "True") for row in runs)


def test_the_report_is_self_contained(project):
    page = (project / "results/report.html").read_text()
    assert page.count("data:image/png") == 9
    assert not re.search(r"https?://|<script|archived records", page)


def test_snakemakes_own_report(project):
    snakemake(project, "--report", "own.html", *TINY)
    assert "Estimated FLOPs on swing" in (project / "own.html").read_text()


def test_scaling_repeats_one_run_on_more_workers(project):
    serial, parallel = (
        row for row in rows(project / "results/runs.csv") if row["study"] == "scaling"
    )
    assert (serial["workers"], parallel["workers"]) == ("1", "2")
    assert all(serial[name] == parallel[name] for name in ("kkt", "cost", "flops", "inner"))
    one_core = [*command(*TINY, "--config", "studies=scaling")[:-1], "1"]
    done = subprocess.run(one_core, cwd=project, capture_output=True, text=True)
    assert done.returncode and "scaling cannot run" in done.stderr


def test_the_notebook_restyles_a_figure(project):
    notebook = jupytext.read(ROOT / "workflow/notebooks/restyle.py")
    kernel = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    environment = os.environ | {"AOTD_OUTPUT": str(project)}
    NotebookClient(notebook, km=kernel).execute(env=environment, cleanup_kc=True)
    assert imread(project / "rates_for_a_talk.png").shape[:2] == (600, 1500)


def test_results_open_in_python_and_leave_the_style_alone(project):
    before, results = dict(matplotlib.rcParams), aotd_paper.open_results(project / "results")
    assert len(results.runs) == len(rows(project / "results/runs.csv"))
    assert [bool(results.figure(name).axes) for name in results.figures] == [True] * 9
    assert results.figure("scaling", {"axes.labelsize": 17}).axes[0].xaxis.label.get_size() == 17
    assert dict(matplotlib.rcParams) == before
    with pytest.raises(KeyError, match="Choose from"):
        results.figure("figure7")


def test_only_what_changed_is_redone(project):
    assert "Nothing to be done" in snakemake(project, *TINY)
    pending = pending_after_editing(project, "src/aotd_paper/figures/eta.py")
    assert pending == {"figure6_eta", "report_page", "booklet", "all"}
    assert {"solve_swing", "solve_eta"} <= pending_after_editing(project, "src/aotd/sqp/merit.py")


def test_a_truncated_record_is_named_and_spoils_nothing(project):
    kept = ["results/runs.csv", "results/studies/rates.jsonl.gz", "tables/table4_rates.tex"]
    before = [(project / name).read_bytes() for name in kept]
    (record,) = (project / "results/runs/rates").iterdir()
    record.write_text(record.read_text()[:100])
    assert f"{record.name} is damaged" in snakemake(project, *TINY, succeeds=False)
    assert [(project / name).read_bytes() for name in kept] == before
    record.unlink()
    snakemake(project, "table4_rates", *TINY)
    assert (project / kept[2]).read_bytes() == before[2]


def test_a_bad_config_stops_before_any_job(project):
    output = snakemake(project, "--config", "output=bad", "seeds=[]", succeeds=False)
    assert "config: seeds" in output and "Traceback" not in output
    assert not (project / "bad").exists()
