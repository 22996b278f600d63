"""The one way in which kernels are compiled, and cached."""

import contextlib
import functools
import hashlib
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.compiler_lock import global_compiler_lock

from aotd.base.notices import tell_once

COMPILING = "aotd is compiling its kernels: about 30 s, once per installation."
UNCACHED = (
    "aotd cannot write a cache of its kernels, so every process spends about 30 s compiling them. "
    "Set NUMBA_CACHE_DIR to a folder that you can write to."
)

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use. Sums may be reordered, but NaN and infinity keep their meaning.

    It may not allocate, so its views are free.
    """
    return _compiled(function, fastmath={"reassoc", "contract"}, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    return _compiled(function, fastmath={"reassoc", "contract"}, _nrt=True)


def strict_kernel(function: Function) -> Function:
    """As `kernel`, but it rounds as it is written."""
    return _compiled(function, fastmath=False, _nrt=False)


def _compiled(function: Function, **settings: Any) -> Function:
    settings |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    with _jit_enabled():
        compiled = numba.njit(**settings)(function)
    if numba.config.DISABLE_JIT:
        compiled.compile = _jit_enabled()(compiled.compile)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:  # Numba found no folder that it may write to.
        compiled._cache = _NoCache()
    return compiled


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Kernels use LLVM's vectors and cannot run as Python, so NUMBA_DISABLE_JIT spares them."""
    with global_compiler_lock:
        setting, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = setting


class _NoCache(NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        tell_once(UNCACHED)


class _Files(IndexDataCacheFile):
    """Numba writes the index first, and reuses names. A failed write then leaves stale code."""

    def save(self, key: Any, data: Any) -> None:
        name = self._data_name_pattern.format(number=zlib.crc32(repr(key).encode()))
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})


class _Cache(FunctionCache):
    """Numba's own looks at a kernel's file alone, and so misses a change to one that it calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _Files

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), _source_digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything.
            found = None
            with contextlib.suppress(OSError):
                self.flush()
        if found is None:
            tell_once(COMPILING)
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # A full disk only costs the next process its time.
            tell_once(UNCACHED)


@functools.cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
