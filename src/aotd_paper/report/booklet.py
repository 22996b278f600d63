"""Every figure and table in one PDF, set by Typst."""

import json
from importlib import resources
from pathlib import Path
from typing import Any

import typst

from aotd_paper.planning.exhibits import Exhibit, exhibits_of
from aotd_paper.records.output import write_bytes
from aotd_paper.records.store import read_sealed
from aotd_paper.report import latex

# As they first stand in the paper. The others follow.
ORDER = (
    *("Figure 1", "Figure 2", "Table 1", "Figure 3", "Figure 4", "Table 2", "Table 3"),
    *("Figure 5", "Table 4", "Figure 6", "Table 5", "Table 6"),
)


def write(path: str) -> None:
    output = Path(path).resolve().parents[1]
    config = read_sealed(output / "results/studies/provenance.json")["config"]
    exhibits = exhibits_of(config)
    exhibits.sort(key=lambda e: ORDER.index(e.title) if e.number else len(ORDER))
    template: Any = resources.files(__package__).joinpath("booklet.typ").read_bytes()
    # The content travels as data, so no text can become markup.
    content = {"exhibits": json.dumps([_entry(exhibit, output) for exhibit in exhibits])}
    write_bytes(path, typst.compile(template, root=str(output), sys_inputs=content))


def _entry(exhibit: Exhibit, output: Path) -> dict[str, Any]:
    if exhibit.folder == "figures":
        image = f"/figures/{exhibit.name}.pdf"
        return {"title": exhibit.title, "caption": [[exhibit.caption, []]], "image": image}
    grid = latex.grid((output / f"tables/{exhibit.name}.tex").read_text())
    return {"title": exhibit.title, **grid._asdict()}
