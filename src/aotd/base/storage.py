"""The file format of solutions and checkpoints: an npz of arrays and one JSON header."""

import contextlib
import json
import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from aotd.base.files import write_atomically

# 2 added constraints' multipliers, and a checkpoint's tables and units.
# 3 added the header's list of the arrays, and a checkpoint's restoration, idling and settled rows.
# 4 added a solution's start, and a checkpoint's list of starts with the outcomes that it keeps.
# 5 added a result's jumps, parameters, dates, and the names of its multipliers.
FORMAT_VERSION = 5


def save(path: str | os.PathLike[str], kind: str, header: dict[str, Any], **arrays: Any) -> None:
    text = json.dumps({"kind": kind, "arrays": list(arrays), **header})
    with write_atomically(path) as stream:
        np.savez(stream, format_version=FORMAT_VERSION, header=text, **arrays)


def load(path: str | os.PathLike[str], kind: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays."""
    with open(path, "rb") as stream, reading(path, kind):
        archive = np.load(stream, allow_pickle=False)
        # NumPy stops at an array's stated end, which may come before the checksum is tested.
        if damaged := archive.zip.testzip():
            raise ValueError(f"{damaged} is damaged")
        arrays = dict(archive)
        version = int(arrays.pop("format_version"))
        if version > FORMAT_VERSION:
            raise ValueError(f"its format version is {version}; upgrade aotd to read it")
        header = json.loads(str(arrays.pop("header")))
        if (found := header.pop("kind")) != kind:
            raise ValueError(f"it holds a {found}")
        if missing := [name for name in header.pop("arrays", ()) if name not in arrays]:
            raise ValueError(f"it lacks {', '.join(missing)}")
    return header, arrays


def format_of(path: str | os.PathLike[str], kind: str) -> int:
    with open(path, "rb") as stream, reading(path, kind):
        return int(np.load(stream, allow_pickle=False)["format_version"])


@contextlib.contextmanager
def reading(path: str | os.PathLike[str], kind: str) -> Iterator[None]:
    """Blames the file for whatever goes wrong within, since damage can raise any kind of error."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error) or repr(error)
        raise ValueError(f"{path} is not a readable aotd {kind}: {cause}") from None
