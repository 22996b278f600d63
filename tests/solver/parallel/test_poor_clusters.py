"""A slow link, a firewall and too little memory, each on a cluster of its own on loopback."""

import contextlib
import dataclasses
import select
import socket
import socketserver
import threading
import time

import pytest
from distributed import Client, LocalCluster
from distributed.core import Status
from reference import assert_same

import aotd
from aotd import examples
from aotd.parallel import cluster

pytestmark = pytest.mark.xdist_group("poor clusters")

BYTES_PER_SECOND = 5e6


@contextlib.contextmanager
def one_worker(**settings):
    common = {"host": "127.0.0.1", "protocol": "tcp", "processes": False}
    common["dashboard_address"] = "127.0.0.1:0"
    with LocalCluster(n_workers=1, **common, **settings) as local, Client(local) as client:
        yield client, local.workers[0]


class Throttle(socketserver.BaseRequestHandler):
    def handle(self):
        with contextlib.suppress(OSError), socket.create_connection(self.server.target) as far:
            other = {far: self.request, self.request: far}
            while chunk := (source := select.select(list(other), [], [])[0][0]).recv(2**16):
                self.server.moved += len(chunk)
                time.sleep(len(chunk) / BYTES_PER_SECOND)
                other[source].sendall(chunk)


def test_a_slow_link_carries_the_answer_once():
    problem = examples.chain(300_000).problem  # Its answer is one chunk of 7.2 MB.
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        port = placeholder.getsockname()[1]
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Throttle) as proxy:
        proxy.target, proxy.moved, proxy.daemon_threads = ("127.0.0.1", port), 0, True
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        address = f"tcp://127.0.0.1:{proxy.server_address[1]}"
        with one_worker(port=port, contact_address=address) as (client, _):
            solution = aotd.solve(problem, aotd.Options(time_limit=120), workers=client)
        proxy.shutdown()
    assert solution.success and 7.2e6 < proxy.moved < 9e6


def test_workers_that_only_the_scheduler_reaches(monkeypatch):
    async def refused(link):
        return False

    monkeypatch.setattr(cluster._DaskLink, "_can_reach_worker", refused)
    problem = examples.pendulum(200).problem
    with one_worker() as (client, _):
        assert_same(aotd.solve(problem, workers=client), aotd.solve(problem))


def test_a_share_beyond_a_workers_limit_is_refused():
    problem = dataclasses.replace(examples.pendulum().problem, horizon=10**8)
    with one_worker(memory_limit="4GB") as (client, _):  # noqa: SIM117
        with pytest.raises(MemoryError, match="before Dask pauses it"):
            aotd.solve(problem, workers=client)


def test_a_paused_worker_is_an_error(monkeypatch):
    monkeypatch.setattr(cluster, "PAUSE_SECONDS", 0.5)
    with one_worker(memory_limit=0) as (client, worker):
        client.run(lambda dask_worker: setattr(dask_worker, "status", Status.paused))
        with pytest.raises(MemoryError, match=f"paused the worker at {worker.address}"):
            aotd.solve(examples.pendulum(200).problem, workers=client)
