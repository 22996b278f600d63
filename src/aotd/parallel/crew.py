"""A group of workers that are called together, and replaced when they die.

Workers are deterministic, so a new one that is sent the dead one's requests again reaches the same
state. Those requests hold overlap slices and scalars only, so keeping them costs little.
"""

import contextlib
import pickle
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from aotd.parallel.host import Host, Reply, Request

MAX_REPLACEMENTS = 3  # of one worker, in one solve


class WorkerLost(Exception):
    pass


class Link(Protocol):
    """A connection to a `Host` elsewhere. Either direction may raise `WorkerLost`."""

    def send(self, request: bytes) -> None: ...

    def receive(self) -> bytes: ...

    def close(self) -> None: ...


Build = Callable[[], Any]
Connect = Callable[[int, Build], Link]


class Crew:
    """Without `connect`, a single worker that runs in this process."""

    def __init__(self, size: int = 1, connect: Connect | None = None, is_local: bool = True):
        self.size, self.is_local = size, is_local
        self.busy_seconds, self.bytes_moved = 0.0, 0
        self._connect = connect
        self._host: Host | None = None
        self._workers: list[_RemoteWorker] = []

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *exception: object) -> None:
        self._host = None
        with contextlib.ExitStack() as closing:
            for worker in self._workers:
                closing.callback(worker.link.close)

    def start(self, builds: Sequence[Build]) -> None:
        if self._connect is None:
            self._host = Host(builds[0])
            return
        for number, build in enumerate(builds):
            self._workers.append(_RemoteWorker(number, build, self._connect))

    def call(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """Each worker's result for its own arguments."""
        return self._exchange(method, arguments, changes_state=True)

    def ask(self, method: str, arguments: Sequence[tuple[Any, ...]]) -> list[Any]:
        """As `call`, for a method that a replacement need not repeat."""
        return self._exchange(method, arguments, changes_state=False)

    def _exchange(
        self, method: str, arguments: Sequence[tuple[Any, ...]], changes_state: bool
    ) -> list[Any]:
        requests: list[Request] = [(method, own) for own in arguments]
        if self._host:
            replies = [self._host.serve(requests[0])]
        else:
            messages = [pickle.dumps(request, pickle.HIGHEST_PROTOCOL) for request in requests]
            for worker, message in zip(self._workers, messages, strict=True):
                worker.send(message)
            answers = [worker.receive(changes_state) for worker in self._workers]
            self.bytes_moved += sum(map(len, messages + answers))
            replies = [Reply(*pickle.loads(answer)) for answer in answers]
        self.busy_seconds += sum(reply.seconds for reply in replies)
        for reply in replies:
            if reply.error:
                raise reply.error
        return [reply.value for reply in replies]


class _RemoteWorker:
    def __init__(self, number: int, build: Build, connect: Connect) -> None:
        self._number, self._build, self._connect = number, build, connect
        self._log: list[bytes] = []
        self._pending = b""
        self._replacements = 0
        self.link = connect(number, build)

    def send(self, request: bytes) -> None:
        self._pending = request
        with contextlib.suppress(WorkerLost):  # `receive` meets the same loss, and handles it.
            self.link.send(request)

    def receive(self, changes_state: bool) -> bytes:
        replay: list[bytes] = []
        while True:
            try:
                answer = b"" if replay else self.link.receive()
                for request in replay:
                    self.link.send(request)
                    answer = self.link.receive()
                break
            except WorkerLost as loss:
                self._replace(loss)
                replay = [*self._log, self._pending]
        if changes_state:
            self._log.append(self._pending)
        return answer

    def _replace(self, loss: WorkerLost) -> None:
        self.link.close()
        self._replacements += 1
        if self._replacements > MAX_REPLACEMENTS:
            raise RuntimeError(
                f"Worker {self._number} died {self._replacements} times; the last time, {loss}. "
                "It may be out of memory, or the model may crash it: try workers=1."
            ) from None
        self.link = self._connect(self._number, self._build)
