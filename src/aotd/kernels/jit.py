"""The one way in which kernels are compiled, and cached."""

import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use. Sums may be reordered, but NaN and infinity keep their meaning."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def strict_kernel(function: Function) -> Function:
    """As `kernel`, but it rounds as it is written. It may not allocate, so its views are free."""
    return _compiled(function, fastmath=False, _nrt=False)


def _compiled(function: Function, **settings: Any) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **settings)(
        function
    )
    with contextlib.suppress(RuntimeError):  # Numba found no folder that it may write to.
        compiled._cache = _Cache(function)
    return compiled


class _Cache(FunctionCache):
    """Numba's own looks at a kernel's file alone, and so misses a change to one that it calls."""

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
            _announce()
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # A full disk only costs the next process its time.
            super().save_overload(signature, compiled)


@functools.cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


@functools.cache
def _announce() -> None:
    print("aotd is compiling its kernels: about 10 s, once per installation.", file=sys.stderr)
