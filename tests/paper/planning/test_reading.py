import importlib
import sys

import pytest
from projects import ROOT

from aotd_paper import InputError
from aotd_paper.planning import factories, reading
from aotd_paper.planning.config import checked

PROBLEM = "problems:\n  mine:\n    {factory: 'a:b', horizons: 1, windows: 1, arguments: %s}\n"


def arguments(path, command_line):
    config = checked(reading.merged([ROOT / "config/config.yaml", path], command_line))
    return config["problems"]["mine"]["arguments"]


def test_quoted_text_stays_text_and_numbers_are_numbers(tmp_path):
    written = """{a: "007", b: "none", c: [1e-3, 2, {d: '1e3', e: 1E3}], f: 010, g: 2026-01-02,
      h: none, i: true, j: 2.0, k: .inf, l: 1.2.3}"""
    expected = {"a": "007", "b": "none", "c": [1e-3, 2, {"d": "1e3", "e": 1e3}], "f": 10}
    expected |= {"g": "2026-01-02", "h": None, "i": True, "j": 2.0, "k": float("inf"), "l": "1.2.3"}
    (path := tmp_path / "my.yaml").write_text(PROBLEM % written)
    assert repr(arguments(path, {})) == repr(expected)

    reading.transcode(path, tmp_path / "copies")
    assert repr(arguments(next((tmp_path / "copies").iterdir()), {})) == repr(expected)
    typed = {"problems": {"mine": {"arguments": {"c": ["1e-3", "x"]}}}}
    assert arguments(path, typed)["c"] == [1e-3, "x"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_encoding(tmp_path, encoding):
    (path := tmp_path / "my.yaml").write_bytes("# größer\r\noutput: café\r\n".encode(encoding))
    assert reading.read(path) == {"output": "café"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rates:\n  windows: 1\n  windows: 2\n", "'windows' stands twice, in lines 2 and 3"),
        ("seeds: [1\n", "line 1"),
        ("", "must hold keys"),
    ],
)
def test_a_malformed_file(tmp_path, text, message):
    (path := tmp_path / "my.yaml").write_text(text)
    with pytest.raises(InputError, match=f"(?s)my.yaml.*{message}"):
        reading.read(path)


@pytest.mark.parametrize("edited", ["sibling.py", "parts/deep.py", "late.py", "table.csv"])
def test_a_factorys_digest_follows_its_imports_and_data(tmp_path, monkeypatch, edited):
    files = {
        "factory.py": "from sibling import PULL\ndef make(horizon):\n    import late\n",
        "sibling.py": "from parts.near import PULL\n",
        "parts/near.py": "from .deep import PULL\n",
        **dict.fromkeys(["parts/deep.py", "late.py", "unrelated.py", "table.csv"], "PULL = 1\n"),
    }
    (tmp_path / "parts").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(sys, "path", [*sys.path])
    importlib.invalidate_caches()
    recipe = {"factory": f"{tmp_path}/factory.py:make", "horizon": 1, "seed": 1, "with": {}}
    digests = []
    for name in ("unrelated.py", "unrelated.py", edited):
        (tmp_path / name).write_text((tmp_path / name).read_text() + "# edited\n")
        digests.append(factories.digest(recipe, [str(tmp_path / "table.csv")]))
    assert digests[0] == digests[1] != digests[2]
