from pathlib import Path

from aotd_paper.running import provenance

ARCHIVE = Path(__file__).parents[3] / "resources/archive"


def test_a_package_that_the_jobs_lack_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(provenance, "PACKAGES", ("numpy", "not-installed"))
    provenance.write(str(tmp_path / "facts.json"), "{}", str(ARCHIVE / "rates.jsonl.gz"))
    written = (tmp_path / "facts.json").read_text()
    assert '"numpy"' in written and "not-installed" not in written
