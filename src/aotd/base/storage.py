"""The file format of solutions and checkpoints: an npz of arrays and one JSON header."""

import json
import os
import zipfile
from typing import Any

import numpy as np

from aotd.base.files import write_atomically

FORMAT_VERSION = 2  # 2 added constraints' multipliers, and a checkpoint's tables and units


def save(path: str | os.PathLike[str], kind: str, header: dict[str, Any], **arrays: Any) -> None:
    text = json.dumps({"kind": kind, **header})
    with write_atomically(path) as stream:
        np.savez(stream, format_version=FORMAT_VERSION, header=text, **arrays)


def load(path: str | os.PathLike[str], kind: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and the arrays."""
    with open(path, "rb") as stream:
        try:
            arrays = dict(np.load(stream, allow_pickle=False))
            version = int(arrays.pop("format_version"))
            if version > FORMAT_VERSION:
                raise ValueError(f"its format version is {version}; upgrade aotd to read it")
            header = json.loads(str(arrays.pop("header")))
            if (found := header.pop("kind")) != kind:
                raise ValueError(f"it holds a {found}")
        except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise ValueError(f"{path} is not a readable aotd {kind}: {error}") from None
    return header, arrays
