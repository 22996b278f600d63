"""Whole files or none."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from aotd.base.files import write_atomically


def write_bytes(path: str | Path, content: bytes) -> None:
    with write_atomically(path) as stream:
        stream.write(content)


def write_text(path: str | Path, text: str) -> None:
    write_bytes(path, text.encode())


def write_csv(path: str | Path, rows: Iterable[Mapping[str, Any]]) -> None:
    table, text = list(rows), io.StringIO()
    columns = dict.fromkeys(name for row in table for name in row)
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(table)
    write_text(path, text.getvalue())


def read_csv(path: str | Path) -> list[dict[str, str]]:
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))
