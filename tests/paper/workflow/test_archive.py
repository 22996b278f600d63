"""The committed exhibits follow from the committed records."""

import re

from projects import ROOT, config_with, copy_project, rows, snakemake

from aotd_paper.planning import demands, plan
from aotd_paper.records import store

ARCHIVE = ROOT / "resources/archive"


def test_the_committed_tables_and_tally_follow_from_the_archive(tmp_path):
    project = copy_project(tmp_path / "project")
    output = snakemake(project, "all", "verify", "--configfile", "config/archived.yaml")
    assert len(output.splitlines()) <= 65 and output.splitlines()[-1].startswith("PASS")
    assert not (project / "build/archived/results/runs").exists()
    made = project / "build/archived"
    ours, committed = (
        {path.relative_to(root): path.read_text() for path in root.glob("tables/**/*.*")}
        for root in (made, ROOT)
    )
    assert ours == committed
    figures = [{path.name for path in (root / "figures").iterdir()} for root in (made, ROOT)]
    assert figures[0] == figures[1]
    page = (made / "results/report.html").read_text()
    shown = re.sub(r"(?s)<(pre|code|style)>.*?</\1>|<[^>]*>", " ", page)
    assert "Made from archived records" in shown and "as printed? " in shown[:2000]
    assert not re.findall(
        r"\w+_\w+|\\\w+|\d+e[-+]?\d+\b", re.sub(r"\b[0-9a-f]{7,}\b|x86_64", "", shown)
    )
    assert (made / "results/exhibits.pdf").read_bytes().startswith(b"%PDF")

    verdicts = [row["verdict"] for row in rows(made / "results/verification.csv")]
    assert (
        len(verdicts) == len(rows(ROOT / "resources/published.csv")) and "not run" not in verdicts
    )
    assert verdicts.count("differs") == len(rows(ROOT / "resources/explained.csv"))
    tally = "{} match, {} agree and {} differ".format(
        *map(verdicts.count, ("matches", "agrees", "differs"))
    )
    assert tally in (ROOT / "README.md").read_text()


def test_the_archive_holds_the_runs_of_the_default_config():
    archived = store.read_bundles(*ARCHIVE.glob("*.gz"))
    planned = plan.studies(config_with(studies=["all", "limits"]), cores=2)
    expected = {run.to_json() for runs in planned.values() for run in runs}
    assert {record.run.to_json() for record in archived} == expected


def test_jobs_declare_enough_memory_and_time():
    config = config_with()
    for record in store.read_bundles(*ARCHIVE.glob("*.gz")):
        assert record.peak_memory_mb <= demands.memory_mb(config, record.run, 2), record.run.name
        assert record.ended - record.began <= 60 * demands.minutes(record.run), record.run.name
