"""Workers as threads of this process, for work that releases the GIL. The caller is the last."""

import threading
from collections.abc import Sequence
from queue import SimpleQueue

from aotd.parallel.host import Call, Host, Reply
from aotd.parallel.pool import Build, Pool


class ThreadPool(Pool):
    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._threads: list[_Thread] = []
        self._own: Host | None = None

    def __exit__(self, *exception: object) -> None:
        self._own = None
        for thread in self._threads:
            thread.requests.put(None)
        for thread in self._threads:
            thread.join()

    def start(self, builds: Sequence[Build]) -> None:
        self._own = Host(builds[-1])
        for build in builds[:-1]:
            (thread := _Thread(Host(build))).start()
            self._threads.append(thread)

    def _replies(self, requests: list[list[Call]], changes_state: bool) -> list[Reply]:
        assert self._own
        for thread, calls in zip(self._threads, requests[:-1], strict=True):
            thread.requests.put(calls)
        last = self._own.serve(requests[-1])
        return [*(thread.replies.get() for thread in self._threads), last]


class _Thread(threading.Thread):
    def __init__(self, host: Host) -> None:
        super().__init__(name="aotd worker", daemon=True)
        self._host = host
        self.requests: SimpleQueue[list[Call] | None] = SimpleQueue()
        self.replies: SimpleQueue[Reply] = SimpleQueue()

    def run(self) -> None:
        host = vars(self).pop("_host")  # Its arrays go with the thread.
        while calls := self.requests.get():
            self.replies.put(host.serve(calls))
