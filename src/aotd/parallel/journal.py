"""What it takes to rebuild a worker: a snapshot of its state, and the requests since.

Both go to temporary files once they are large. A new snapshot is due when the requests outgrow it,
or when repeating them would take long. So the driver's memory, its disk and a recovery's time are
all bounded.
"""

import functools
import math
import pickle
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

IN_MEMORY_BYTES = 2**20
LEAST_BYTES, LEAST_SECONDS = 2**24, 10.0  # of requests, before a snapshot is due
SNAPSHOT_SHARE = 0.05  # of a worker's time, at most


class Journal:
    def __init__(self, build: Callable[[], Any]) -> None:
        self._build: Callable[[], Any] | None = build  # until the first snapshot
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._snapshot_bytes, self._seconds = 0, 0.0
        self._lengths: list[int] = []
        self._most_bytes, self._most_seconds = float(LEAST_BYTES), LEAST_SECONDS

    @property
    def is_due(self) -> bool:
        size = self._file.tell() - self._snapshot_bytes
        return size > self._most_bytes or self._seconds > self._most_seconds

    def add(self, request: bytes, seconds: float) -> None:
        self._file.seek(0, 2)
        self._file.write(request)
        self._lengths.append(len(request))
        self._seconds += seconds

    def restart(self, snapshot: bytes | None, seconds: float) -> None:
        """None if the worker's state cannot be pickled. The requests are then kept for good."""
        if snapshot is None:
            self._most_bytes = self._most_seconds = math.inf
            return
        self._file.seek(0)
        self._file.truncate()
        self._file.write(snapshot)
        self._build, self._snapshot_bytes, self._lengths, self._seconds = None, len(snapshot), [], 0
        self._most_bytes = max(LEAST_BYTES, len(snapshot))
        self._most_seconds = max(LEAST_SECONDS, seconds / SNAPSHOT_SHARE)

    def build(self) -> Callable[[], Any]:
        self._file.seek(0)
        return self._build or functools.partial(pickle.loads, self._file.read(self._snapshot_bytes))

    def requests(self) -> Iterator[bytes]:
        self._file.seek(self._snapshot_bytes)
        yield from map(self._file.read, self._lengths)

    def close(self) -> None:
        self._file.close()
