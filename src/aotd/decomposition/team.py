"""The workers, as the driver sees them: who has which windows, and who sends what to whom."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from aotd.decomposition import ownership
from aotd.decomposition.ownership import Route
from aotd.decomposition.shard import Shard
from aotd.decomposition.windows import Partition
from aotd.parallel.host import Method
from aotd.parallel.pool import Pool
from aotd.stages.segment import Origin


class Team:
    """Each method gives every worker the same arguments, and then its own rows of `by_window`."""

    def __init__(
        self,
        pool: Pool,
        partition: Partition,
        margin: int,
        build: Callable[..., Shard],
        origin: Origin,
    ) -> None:
        self.pool, self._margin = pool, margin
        self.cuts = ownership.equal_counts(len(partition), pool.size)
        self._divide(partition)
        pool.start([functools.partial(build, origin.part(own.held)) for own in self.workers])
        self._assign([[] for _ in self.workers])

    def tell(self, method: Method, *shared: Any) -> None:
        self.pool.tell(method, [shared] * len(self.workers))

    def ask(self, method: Method, *shared: Any, by_window: tuple[Any, ...] = ()) -> list[Any]:
        return self.pool.ask(method, self._arguments(shared, by_window))

    def call(self, method: Method, *shared: Any, by_window: tuple[Any, ...] = ()) -> list[Any]:
        return self.pool.call(method, self._arguments(shared, by_window))

    def compose(self, patches: list[list[Any]]) -> list[Any]:
        incoming = _delivered(self._routes, patches)
        return self.pool.call(Shard.compose, [(own,) for own in incoming])

    def repartition(self, partition: Partition) -> None:
        before = self.workers
        self._divide(partition)
        routes = ownership.routes(before, [s.held for s in self.workers], [s.held for s in before])
        wanted = [(_stages(own),) for own in routes]
        self._assign(
            _delivered(routes, self.pool.ask(Shard.read, wanted) if any(routes) else routes)
        )

    def _arguments(self, shared: tuple[Any, ...], by_window: tuple[Any, ...]) -> list[Any]:
        if len(self.workers) == 1:
            return [shared + by_window]
        return [(*shared, *(table[own.windows] for table in by_window)) for own in self.workers]

    def _divide(self, partition: Partition) -> None:
        self.partition = partition
        self.workers = ownership.divide(partition, self.cuts, self._margin)
        held, owned = [s.held for s in self.workers], [s.owned for s in self.workers]
        self._routes = ownership.routes(self.workers, held, owned)

    def _assign(self, missing: list[list[Any]]) -> None:
        windows = np.array(self.partition.windows())
        rows = zip(self.workers, missing, map(_stages, self._routes), strict=True)
        self.pool.tell(Shard.assign, [(windows[s.windows], s.held, *own) for s, *own in rows])


def _stages(routes: list[Route]) -> list[range]:
    return [route.stages for route in routes]


def _delivered(routes: list[list[Route]], sent: list[list[Any]]) -> list[list[Any]]:
    """What each owner sent, sorted by its receiver."""
    incoming: list[list[Any]] = [[] for _ in routes]
    for outgoing, parcels in zip(routes, sent, strict=True):
        for route, parcel in zip(outgoing, parcels, strict=True):
            incoming[route.receiver].append(parcel)
    return incoming
