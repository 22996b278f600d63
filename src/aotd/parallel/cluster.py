"""Workers on a Dask cluster. Each is pinned to one Dask worker, which keeps its state."""

import contextlib
import pickle
import time
import uuid
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker, get_worker

from aotd.parallel.crew import Build, Link, WorkerLost
from aotd.parallel.host import Host

POLL_SECONDS = 0.5
WAIT_FOR_WORKER_SECONDS = 10


class Placement:
    """Puts each of a solve's workers on the Dask worker that has the fewest of them."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._addresses: dict[int, str] = {}

    def addresses(self) -> list[str]:
        deadline = time.monotonic() + WAIT_FOR_WORKER_SECONDS
        while not (found := sorted(self._client.nthreads())):
            if time.monotonic() > deadline:
                raise RuntimeError(
                    f"The Dask cluster has had no worker for {WAIT_FOR_WORKER_SECONDS} seconds. "
                    "Start some, or wait for them with client.wait_for_workers."
                )
            time.sleep(POLL_SECONDS)
        return found

    def connect(self, number: int, build: Build) -> Link:
        taken = list(self._addresses.values())
        self._addresses[number] = min(self.addresses(), key=taken.count)
        return _DaskLink(self._client, self._addresses[number], build)


class _DaskLink:
    def __init__(self, client: Client, address: str, build: Build) -> None:
        self._client, self._address = client, address
        self._name = f"aotd-{uuid.uuid4().hex}"
        self._unsent: bytes | None = pickle.dumps(build, pickle.HIGHEST_PROTOCOL)
        self._count = 0
        self._future: Any = None

    def send(self, request: bytes) -> None:
        arguments = self._name, self._count, self._unsent, request
        self._future = self._client.submit(_serve, *arguments, workers=[self._address], pure=False)
        self._unsent, self._count = None, self._count + 1

    def receive(self) -> bytes:
        answer = None
        while True:
            try:
                answer = self._future.result(timeout=POLL_SECONDS)
                break
            except TimeoutError:
                if self._address not in self._client.nthreads():
                    break
            except (KilledWorker, CancelledError):
                break
        if answer is None:
            raise WorkerLost(f"the Dask worker at {self._address} was lost")
        return answer

    def close(self) -> None:
        # The client or the worker may be gone already, and the state with it.
        with contextlib.suppress(Exception):
            self._future.cancel()
            if self._address in self._client.nthreads():
                self._client.run(_forget, self._name, workers=[self._address])


def _serve(name: str, count: int, build: bytes | None, request: bytes) -> bytes | None:
    """None if the state is not that after `count` requests: Dask may repeat or move a task."""
    hosts = get_worker().extensions
    if build is not None:
        hosts[name] = (Host(lambda: pickle.loads(build)()), 0)
    host, served = hosts.get(name, (None, -1))
    if served != count:
        return None
    hosts[name] = (host, count + 1)
    return host.serve_pickled(request)


def _forget(name: str, dask_worker: Any) -> None:
    dask_worker.extensions.pop(name, None)
