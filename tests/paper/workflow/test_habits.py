"""The workflow used in the other ways that Snakemake's users expect."""

import subprocess
import sys

import pytest
from projects import ROOT, rows, snakemake

SMALL = {"windows": 4, "horizons": 60, "methods": ["ipopt", "aotd-gmres"]}
PARENT = """
shell.prefix("GREETING=hello; ")

module paper:
    snakefile: {snakefile!r}
    config: {config!r}
    prefix: "inner"

use rule * from paper as paper_*

rule mine:
    input: rules.paper_all.input
    output: "mine.txt"
    shell: "echo $GREETING > {{output}}"
"""


def command_line(*arguments, cwd=ROOT):
    command = [sys.executable, "-m", "aotd_paper", *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


def test_another_working_directory_finds_the_configs_factory(tmp_path):
    changes = "--config", "seeds=1", f"problems={{oscillator: {SMALL}}}"
    snakemake(ROOT, "--directory", tmp_path, "--configfile", "config/custom.yaml", *changes)
    runs = rows(tmp_path / "build/custom/results/runs.csv")
    assert [row["converged"] for row in runs] == ["True"] * 2


def test_as_a_module_of_another_workflow(tmp_path):
    config = {"studies": ["swing"], "seeds": [1], "problems": {"swing": SMALL}}
    text = PARENT.format(snakefile=str(ROOT / "Snakefile"), config=config)
    (tmp_path / "Snakefile").write_text(text)
    snakemake(tmp_path)
    assert len(rows(tmp_path / "inner/results/runs.csv")) == 2
    assert (tmp_path / "mine.txt").read_text() == "hello\n"
    assert (tmp_path / "inner/results/report.html").exists()
    first = 'rule first:\n    output: touch("first.txt")\n'
    (tmp_path / "Snakefile").write_text(first + text)
    snakemake(tmp_path)
    assert (tmp_path / "first.txt").exists()
    assert "Nothing to be done" in snakemake(tmp_path, "mine")


def test_the_command_line_runs_a_shipped_config_in_the_current_folder(tmp_path):
    (tmp_path / "my.yaml").write_text("output: mine\nseeds: [7]")
    done = command_line("run", "table4_rates", "--configfile", "archived", "my.yaml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "ignored: seeds" in done.stderr and "`reuse`" in done.stderr
    made = tmp_path / "mine/tables/table4_rates.tex"
    assert made.read_text() == (ROOT / "tables/table4_rates.tex").read_text()


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--help"], 0, "aotd-paper run --configfile quick"),
        (["run", "--help"], 0, "go to Snakemake"),
        (["snakefile"], 0, str(ROOT / "Snakefile")),
        ([], 2, "required"),
        (["rum"], 2, "invalid choice"),
        (["job", "bundle"], 1, "bundle takes path"),
        (["run", "--configfile", "absent.yaml"], 1, "absent.yaml"),
    ],
)
def test_the_command_line_explains_itself(arguments, status, words):
    done = command_line(*arguments)
    assert done.returncode == status and words in done.stdout + done.stderr
    assert "Traceback" not in done.stderr
