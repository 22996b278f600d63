"""A group of workers that are called together, and replaced when they die.

Workers are deterministic, so a new one that is sent the dead one's requests again reaches the same
state. A `Journal` keeps those requests.
"""

import contextlib
import math
import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from aotd.parallel.host import Call, Host, Method, Reply, snapshot
from aotd.parallel.journal import Journal

MAX_REPLACEMENTS = 3  # of one worker, in one solve
LEAST_GRACE = 2.0  # seconds past the deadline, for a pass to end and the iterate to be gathered


class WorkerLost(Exception):
    pass


class Unresponsive(Exception):
    """The time limit has passed, and a worker has not answered. It names that worker."""


class Link(Protocol):
    """A connection to a `Host` elsewhere. Either direction may raise `WorkerLost`."""

    def send(self, request: bytes) -> None: ...

    def receive(self, deadline: float) -> bytes: ...

    def close(self) -> None: ...


Build = Callable[[], Any]
Connect = Callable[[int, Build], Link]


class Pool:
    """Without `connect`, a single worker that runs in this process."""

    def __init__(
        self,
        size: int = 1,
        connect: Connect | None = None,
        check_room: Callable[[int, int], None] | None = None,
    ):
        self.size, self.is_local = size, check_room is None
        self._busy_seconds, self.bytes_moved = 0.0, 0
        self.deadline = math.inf  # by `time.perf_counter`
        self._connect, self._check_room = connect, check_room
        self._host: Host | None = None
        self._workers: list[_RemoteWorker] = []
        self._unsent: list[list[Call]] = [[] for _ in range(size)]
        self._longest_wait = 0.0

    def __enter__(self) -> "Pool":
        return self

    def __exit__(self, *exception: object) -> None:
        self._host = None
        with contextlib.ExitStack() as closing:
            for worker in self._workers:
                closing.callback(worker.close)

    @property
    def busy_seconds(self) -> float:
        """The processor time of all workers."""
        return self._busy_seconds

    def require_room(self, share: int) -> None:
        """Raises `MemoryError` if a remote worker cannot hold so many bytes."""
        if self._check_room:
            self._check_room(self.size, share)

    def start(self, builds: Sequence[Build]) -> None:
        if self._connect is None:
            self._host = Host(builds[0])
            return
        for number, build in enumerate(builds):
            self._workers.append(_RemoteWorker(number, build, self._connect))

    def tell(self, method: Method, arguments: Sequence[tuple[Any, ...]]) -> None:
        """A call without a result, which travels with the next one."""
        for calls, own in zip(self._unsent, arguments, strict=True):
            calls.append(Call(method, own))

    def call(self, method: Method, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Each worker's result for its own arguments."""
        return self._exchange(method, arguments, changes_state=True)

    def ask(self, method: Method, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """As `call`, for a method that a replacement need not repeat."""
        return self._exchange(method, arguments, changes_state=False)

    def _exchange(
        self, method: Method, arguments: Sequence[tuple[Any, ...]], changes_state: bool
    ) -> list[Any]:
        self.tell(method, arguments)
        requests, self._unsent = self._unsent, [[] for _ in self._unsent]
        replies = (
            [self._host.serve(requests[0])]
            if self._host
            else self._replies(requests, changes_state)
        )
        for reply in replies:
            self._busy_seconds += reply.seconds
            if reply.error:
                raise reply.error
        return [reply.value for reply in replies]

    def _replies(self, requests: list[list[Call]], changes_state: bool) -> list[Reply]:
        began = time.perf_counter()
        deadline = max(self.deadline, began) + LEAST_GRACE + 2 * self._longest_wait
        messages = list(map(_pickled, requests))
        for worker, message in zip(self._workers, messages, strict=True):
            worker.send(message)
        answers = [worker.receive(deadline) for worker in self._workers]
        self._longest_wait = max(self._longest_wait, time.perf_counter() - began)
        self.bytes_moved += sum(map(len, messages + answers))
        replies = [Reply._make(pickle.loads(answer)) for answer in answers]
        for worker, calls, message, reply in zip(
            self._workers, requests, messages, replies, strict=True
        ):
            if changes_state or calls[:-1]:
                worker.note(message if changes_state else _pickled(calls[:-1]), reply, deadline)
        return replies


class _RemoteWorker:
    def __init__(self, number: int, build: Build, connect: Connect) -> None:
        self._number, self._connect = number, connect
        self._journal, self._pending, self._replacements = Journal(build), b"", 0
        self._link = connect(number, build)

    def send(self, request: bytes) -> None:
        self._pending = request
        with contextlib.suppress(WorkerLost):  # `receive` meets the same loss, and handles it.
            self._link.send(request)

    def receive(self, deadline: float) -> bytes:
        is_replaced = False
        while True:
            try:
                if is_replaced:
                    for request in self._journal.requests():
                        self._link.send(request)
                        self._link.receive(deadline)
                    self._link.send(self._pending)
                return self._link.receive(deadline)
            except WorkerLost as loss:
                self._replace(loss)
                is_replaced = True

    def note(self, request: bytes, reply: Reply, deadline: float) -> None:
        self._journal.add(request, reply.seconds)
        if self._journal.is_due and not reply.error:
            began = time.perf_counter()
            self.send(_pickled([Call(snapshot, ())]))
            state = Reply._make(pickle.loads(self.receive(deadline))).value
            self._journal.restart(state, time.perf_counter() - began)

    def close(self) -> None:
        self._journal.close()
        self._link.close()

    def _replace(self, loss: WorkerLost) -> None:
        self._link.close()
        self._replacements += 1
        if self._replacements > MAX_REPLACEMENTS:
            raise RuntimeError(
                f"Worker {self._number} died {self._replacements} times; the last time, {loss}. "
                "It may be out of memory, or the model may crash it: try workers=1."
            ) from None
        self._link = self._connect(self._number, self._journal.build())


def _pickled(calls: list[Call]) -> bytes:
    return pickle.dumps(list(map(tuple, calls)), pickle.HIGHEST_PROTOCOL)
