"""The caller as its own single worker, with no messages between them."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from aotd.parallel.host import Method
from aotd.parallel.pool import Build, Pool


class DirectPool(Pool):
    """It counts all of the thread's time as the worker's, since a clock costs as much as a call."""

    def __enter__(self) -> "Pool":
        self._quiet = np.errstate(all="ignore")  # as in a `Host`
        self._quiet.__enter__()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._target = None
        self._quiet.__exit__(*exception)

    @property
    def busy_seconds(self) -> float:
        return time.thread_time() - self._began

    def start(self, builds: Sequence[Build]) -> None:
        self._target, self._began = builds[0](), time.thread_time()

    def tell(self, method: Method, arguments: Sequence[tuple[Any, ...]]) -> None:
        method(self._target, *arguments[0])

    def call(self, method: Method, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        return [method(self._target, *arguments[0])]

    ask = call
