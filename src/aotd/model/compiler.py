"""Compiles generated C into a shared library, cached for this user by the source's content."""

import contextlib
import ctypes
import hashlib
import os
import platform
import shutil
import stat
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from aotd.base.files import write_atomically

# Without contraction the code rounds exactly as CasADi's interpreter does.
FLAGS = ("-O1", "-ffp-contract=off", "-fPIC", "-shared")
COMPILE_SECONDS = 120

Loaded = TypeVar("Loaded")


def load_library(source: str) -> ctypes.CDLL | None:
    return load_compiled(source, ctypes.CDLL)


def load_compiled(source: str, load: Callable[[str], Loaded]) -> Loaded | None:
    """`load` applied to the compiled library's path, or None if no compiler works here."""
    key = _digest(" ".join([source, *FLAGS, platform.system(), platform.machine()]).encode())
    cache = _private_cache()
    # A library's name ends in its checksum, because loading a damaged one can crash the process.
    for path in cache.glob(f"{key}-*.so") if cache else ():
        with contextlib.suppress(OSError):
            if path.stem.endswith(_digest(path.read_bytes())):
                return load(str(path))

    compiler = shutil.which(os.environ.get("CC", "cc"))
    if compiler is None:
        return None
    with (
        contextlib.suppress(OSError, subprocess.SubprocessError),
        tempfile.TemporaryDirectory() as folder,
    ):
        code, library = Path(folder, "model.c"), Path(folder, f"{key}.so")
        code.write_text(source)
        command = [compiler, *FLAGS, str(code), "-o", str(library), "-lm"]
        subprocess.run(command, check=True, capture_output=True, timeout=COMPILE_SECONDS)
        if cache:
            with contextlib.suppress(OSError):
                content = library.read_bytes()
                cached = cache / f"{key}-{_digest(content)}.so"
                with write_atomically(cached) as stream:
                    stream.write(content)
                return load(str(cached))
        return load(str(library))
    return None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _private_cache() -> Path | None:
    """The cache folder, unless another user could put code into it."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "aotd").resolve()
        if any(_lets_anyone_rename(parent) for parent in folder.parents if parent.exists()):
            return None
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    is_shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return folder if status.st_uid == os.getuid() and not is_shared else None


def _lets_anyone_rename(folder: Path) -> bool:
    mode = folder.stat().st_mode
    return bool(mode & stat.S_IWOTH) and not mode & stat.S_ISVTX
