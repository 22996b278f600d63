"""Compiles generated C into a shared library, cached for this user by the source's content."""

import contextlib
import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import stat
import subprocess
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import casadi as ca
import psutil

from aotd.base.files import write_atomically
from aotd.base.notices import tell_once

# Without contraction the code rounds exactly as CasADi's interpreter does.
FLAGS = ("-O1", "-ffp-contract=off", "-fPIC", "-shared")
COMPILE_SECONDS = 120
MAX_COMPILED_OPERATIONS = 200_000  # beyond this a compiler needs minutes
NO_COMPILER = "aotd could not run the C compiler ($CC, or cc), so this model runs more slowly."
UNCACHED = (
    "aotd has no private folder for compiled models, so every process compiles them anew. Set "
    "XDG_CACHE_HOME to a folder that only you can write to, as must hold for those above it."
)

Loaded = TypeVar("Loaded")


def c_source(functions: Sequence[ca.Function]) -> str | None:
    """None if CasADi cannot generate it, or it would be too long."""
    parts = [part for function in functions for part in (function, *function.find_functions())]
    size = sum(part.n_instructions() for part in parts if part.is_a("SXFunction"))
    if size > MAX_COMPILED_OPERATIONS or any("z0" in part.name_in() for part in parts):
        return None  # The latter are integrators, for which CasADi generates no code.
    generator = ca.CodeGenerator("model")
    try:
        for function in functions:
            generator.add(function)
    except RuntimeError:
        return None
    return generator.dump()


class Compilation:
    """A compiler at work in the background, unless the cache has its result. It ends with this."""

    def __init__(self, source: str) -> None:
        key = _digest(" ".join([source, *FLAGS, platform.system(), platform.machine()]).encode())
        self._key, self._cache, self._owner = key, _private_cache(), os.getpid()
        self._process: subprocess.Popen[bytes] | None = None
        self._source, self._library = source, self._cached()
        if self._library is None:
            self._start()

    def is_running(self) -> bool:
        return (
            self._owner == os.getpid()
            and self._process is not None
            and self._process.poll() is None
        )

    def load(self, load: Callable[[str], Loaded]) -> Loaded | None:
        """Wait, and apply `load` to the library's path. None if no compiler works here."""
        if self._library and self._process is None:
            try:
                return load(_resolved(self._library))
            except (OSError, RuntimeError):  # It may stem from a system with another C library.
                with contextlib.suppress(OSError):
                    self._library.unlink()
                self._start()
        if self._process is None or self._owner != os.getpid():
            return None
        with contextlib.suppress(subprocess.SubprocessError):
            if self._process.wait(COMPILE_SECONDS):
                tell_once(NO_COMPILER)
                return None
            for library in filter(None, (self._kept(), self._library)):
                try:
                    return load(_resolved(library))
                except (OSError, RuntimeError):
                    with contextlib.suppress(OSError):
                        library.unlink()
        return None

    def _cached(self) -> Path | None:
        # A library's name ends in its checksum, since loading a damaged one can crash the process.
        for path in self._cache.glob(f"{self._key}-*.so") if self._cache else ():
            with contextlib.suppress(OSError):
                if path.stem.endswith(_digest(path.read_bytes())):
                    return path
        return None

    def _start(self) -> None:
        if not (compiler := _compiler()):
            return
        with contextlib.suppress(OSError):
            folder = tempfile.mkdtemp(prefix="aotd-")
            code, self._library = Path(folder, "model.c"), Path(folder, f"{self._key}.so")
            code.write_text(self._source)
            command = [*compiler, *FLAGS, str(code), "-o", str(self._library), "-lm"]
            self._process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            weakref.finalize(self, _clean_up, self._owner, self._process, folder)

    def _kept(self) -> Path | None:
        """The new library's copy in the cache."""
        if self._cache and self._library:
            with contextlib.suppress(OSError):
                content = self._library.read_bytes()
                cached = self._cache / f"{self._key}-{_digest(content)}.so"
                with write_atomically(cached) as stream:
                    stream.write(content)
                return cached
        tell_once(UNCACHED)
        return None


def _compiler() -> list[str]:
    """As for make, $CC may hold options too. Empty if there is no such program."""
    given = os.environ.get("CC", "").strip()
    with contextlib.suppress(ValueError):  # A quotation is not closed.
        name, *options = [given] if shutil.which(given) else shlex.split(given or "cc")
        if program := shutil.which(name):
            return [program, *options]
    if given:
        tell_once(NO_COMPILER)
    return []


def _clean_up(owner: int, process: "subprocess.Popen[bytes]", folder: str) -> None:
    if owner == os.getpid():
        if process.poll() is None:
            _kill_with_children(process.pid)
        process.wait()
        shutil.rmtree(folder, ignore_errors=True)  # Windows cannot delete a loaded library.


def _kill_with_children(pid: int) -> None:
    """`cc` is only a driver. It is halted first, so that it starts no further program."""
    with contextlib.suppress(psutil.Error):
        (process := psutil.Process(pid)).suspend()
        for child in process.children():
            _kill_with_children(child.pid)
        process.kill()


def _resolved(library: Path) -> str:
    """Raises OSError if it lacks a symbol. CasADi binds lazily, and the first call would crash."""
    ctypes.CDLL(str(library), getattr(os, "RTLD_NOW", 0))
    return str(library)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _private_cache() -> Path | None:
    """The cache folder, unless another user could put code into it."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "aotd").resolve()
        if any(_lets_others_rename(parent) for parent in folder.parents if parent.exists()):
            return None
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    is_shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return folder if status.st_uid == os.getuid() and not is_shared else None


def _lets_others_rename(folder: Path) -> bool:
    status = folder.stat()
    is_shared = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) and not status.st_mode & stat.S_ISVTX
    return bool(is_shared) or status.st_uid not in (0, os.getuid())
