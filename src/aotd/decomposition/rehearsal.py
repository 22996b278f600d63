"""Loads the kernels before any timed call, and before a fork, so that workers inherit them."""

import copy
import functools
from collections.abc import Sequence

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition.coupled import Coupled
from aotd.decomposition.overlapping import Order, Overlapping
from aotd.decomposition.papers import OneByOne
from aotd.decomposition.shard import Shard
from aotd.decomposition.team import Team
from aotd.decomposition.windows import Partition
from aotd.guess import Guess
from aotd.local import LocalSolver
from aotd.local.curvature import Curvature
from aotd.parallel.pool import Pool
from aotd.stages.interior import Interior
from aotd.stages.iterate import Iterate
from aotd.stages.segment import Origin
from aotd.stages.sums import Lengths
from aotd.systems.condensed import Condensed

STAGES = 2


def ready_shard(
    iterate: Iterate, solver: LocalSolver | None, sharers: int, origin: Origin
) -> Shard:
    if solver:  # The times of the paper's methods are published.
        rehearse(iterate, solver)
    return Shard(iterate, solver, sharers, origin)


def rehearse(iterate: Iterate, solver: LocalSolver | None) -> None:
    """Make a pass over two stages with the model's structure, but with none of its functions."""
    if type(solver) in iterate.model.warmed_up:
        return
    iterate.model.warmed_up.add(type(solver))
    iterate, (nx, nu) = copy.copy(iterate), iterate.sizes
    iterate.model, iterate.horizon = copy.copy(iterate.model), STAGES
    iterate.model.loops = [_zeros] * len(iterate.model.loops)
    guess, rows = Guess(*(np.ones((1, size)) for size in (nx, nx, nu))), np.zeros((STAGES + 1, 0))
    sides = iterate.bounds.rows if isinstance(iterate, Interior) else 0
    bounds = np.tile([-np.inf, np.inf], (STAGES + 1, 1)).repeat(sides, axis=1)
    build = functools.partial(Shard, iterate, copy.deepcopy(solver), 1)
    origin = Origin(0, STAGES + 1, guess, rows, None, bounds)
    for overlap in (1,) if solver else (1, 0):
        team = Team(Pool(), Partition.uniform(STAGES, STAGES, overlap), 0, build, origin)
        if isinstance(iterate, Interior):
            team.tell(Shard.change, Interior.centre, 1.0, False)
            team.tell(Shard.pose, Condensed)
        own = OneByOne(team) if solver else Overlapping(team) if overlap else Coupled(team, iterate)
        order = Order(
            Curvature(convexity=1.0, damping=1.0), [False] * STAGES, np.ones(STAGES) / 2, False
        )
        team.compose([report.patches for report in own.solve(order)])
        team.ask(Shard.evaluate, Lengths(1.0))


def _zeros(inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
    for output in outputs:
        output[:] = 0
