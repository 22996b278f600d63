"""The worker's end of a crew."""

import pickle
import time
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

SNAPSHOT = "snapshot"  # the one method that the host answers itself


class Call(NamedTuple):
    method: str
    arguments: tuple[Any, ...]


class Reply(NamedTuple):
    value: Any
    error: Exception | None
    seconds: float  # of processor time, which other programs do not lengthen


class Host:
    """Builds its object at the first request, and keeps it."""

    def __init__(self, build: Callable[[], Any]) -> None:
        self._build: Callable[[], Any] | None = build
        self._target: Any = None

    def serve(self, calls: list[Call]) -> Reply:
        """The last call's result."""
        value, error, began = None, None, time.thread_time()
        try:
            if self._build:
                self._target, self._build = self._build(), None
                began = time.thread_time()
            # Overflow at a trial point is expected, and is handled by its result.
            with np.errstate(all="ignore"):
                for method, arguments in calls:
                    owner = self if method == SNAPSHOT else self._target
                    value = getattr(owner, method)(*arguments)
        except Exception as raised:
            error = raised
        return Reply(value, error, time.thread_time() - began)

    def snapshot(self) -> bytes | None:
        try:
            return pickle.dumps(self._target, pickle.HIGHEST_PROTOCOL)
        except (TypeError, pickle.PicklingError):  # It holds a callback, or SuperLU's factors.
            return None

    def serve_pickled(self, request: bytes) -> bytes:
        reply = self.serve(pickle.loads(request))
        if reply.error:
            trace = "".join(traceback.format_tb(reply.error.__traceback__))
            reply.error.add_note(f"In the worker:\n{trace}")
            try:
                pickle.loads(pickle.dumps(reply.error))
            except Exception:
                reply = reply._replace(error=RuntimeError(repr(reply.error)))
        return pickle.dumps(tuple(reply), pickle.HIGHEST_PROTOCOL)
