import subprocess

import pytest
from projects import command, copy_project, rows, snakemake

pytestmark = pytest.mark.slurm

QUICK = ("--configfile", "config/quick.yaml")
# The test cluster has no accounting database.
ON_SLURM = (
    *("--workflow-profile", "profiles/slurm", "--slurm-no-account"),
    *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"),
)
MEASURED = ("parallel_time", "wall_time", "peak_memory_mb", "repeats", "load")


def test_the_quick_configs_numbers_on_slurm_equal_the_local_ones(tmp_path):
    project = copy_project(tmp_path / "project")
    snakemake(project, "runs_table", *QUICK, "--config", "output=local")
    arguments = command(*QUICK, *ON_SLURM, "--config", "output=slurm")
    done = subprocess.run(
        ["workflow/scripts/with_local_slurm.sh", *arguments],
        cwd=project,
        capture_output=True,
        text=True,
        timeout=1800,
    )
    assert done.returncode == 0, done.stderr[-5000:]

    local, slurm = (
        [row | dict.fromkeys(MEASURED) for row in rows(project / name / "results/runs.csv")]
        for name in ("local", "slurm")
    )
    assert slurm == local
    log = "".join(path.read_text() for path in project.glob(".snakemake/log/*"))
    assert 0 < log.count("has been submitted with SLURM jobid") < len(slurm) / 2
