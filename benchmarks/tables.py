"""The measurements, as CSV files under docs/benchmarks."""

import dataclasses
import datetime
import json
import platform
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from aotd_paper.records.output import write_text
from aotd_paper.running.provenance import processor

FOLDER = Path(__file__).parents[1] / "docs/benchmarks"
ORIGINS = FOLDER / "origins.json"


def origin() -> str:
    versions = ", ".join(f"{p} {metadata.version(p)}" for p in ("casadi", "numba", "numpy"))
    return f"{datetime.date.today()}: {processor()}; Python {platform.python_version()}, {versions}"


def save(name: str, rows: Iterable[Any]) -> None:
    """Rows are dicts or dataclasses."""
    table = pd.DataFrame(row if isinstance(row, dict) else dataclasses.asdict(row) for row in rows)
    for column in table.select_dtypes(float):
        digits = 10 if column.endswith("cost") else 4
        table[column] = table[column].map(f"{{:.{digits}g}}".format, na_action="ignore")
    write_text(FOLDER / f"{name}.csv", table.to_csv(index=False, lineterminator="\n"))
    write_text(ORIGINS, json.dumps(origins() | {name: origin()}, indent=2) + "\n")


def origins() -> dict[str, str]:
    """When and where each table was measured."""
    return json.loads(ORIGINS.read_text()) if ORIGINS.exists() else {}


def load(name: str) -> pd.DataFrame:
    return pd.read_csv(FOLDER / f"{name}.csv", dtype={"setup": str, "stopped": str})
