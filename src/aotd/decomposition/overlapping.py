"""A pass whose windows overlap, and are each solved alone. `coupled` has the same interface."""

from operator import eq, or_
from typing import NamedTuple

from aotd.base.arrays import Floats
from aotd.decomposition.batches import Batch
from aotd.decomposition.shard import Report, Shard
from aotd.decomposition.team import Team
from aotd.kernels.products import dominance
from aotd.local.curvature import Curvature

Descents = list[tuple[int, Floats]]  # steps of negative curvature, each with its first stage


class Order(NamedTuple):
    """What a pass is asked."""

    curvature: Curvature
    resting: list[bool]
    tolerances: Floats
    is_warm: bool


class Overlapping:
    def __init__(self, team: Team) -> None:
        self._team = team

    def solve(self, order: Order) -> list[Report]:
        return self._team.call(_solve, order.curvature, by_window=(order.resting,))

    def correct(self, length: float) -> list[Report]:
        """With the latest factors: the step of this length, or without one the direction itself."""
        return self._team.call(_correct, length)

    def negative_curvature(self, damping: float, is_convex: list[bool]) -> Descents:
        """From each window that is not known to be convex, and is not."""
        answers = self._team.ask(_descents, damping, by_window=(is_convex,))
        return [found for answer in answers for found in answer]


def _solve(shard: Shard, curvature: Curvature, resting: list[bool]) -> Report:
    known, efforts = shard.solved if curvature == shard.curvature else (), []
    shard.begin(curvature, resting)
    skipped = list(map(or_, resting, map(eq, known, shard.windows))) if known else resting
    for batch in shard.batches(skipped, is_needed_twice=False):
        hessian, began = batch.hessian(curvature), shard.clock()
        failure = batch.factorise(hessian)
        failing = failure[0] if failure else _finished(shard, batch, batch.system.gradient)
        efforts.append(shard.effort(batch, began, failing, is_new=True))
        if failing is not None:
            shard.solved = ()
            return shard.report(efforts)
    shard.solved = [None if rests else w for w, rests in zip(shard.windows, resting, strict=True)]
    return shard.report(efforts)


def _correct(shard: Shard, length: float) -> Report:
    shard.amend(length)
    efforts = []
    for batch in shard.factorised():
        gradient, began = batch.right_side(shard.amendment), shard.clock()
        batch.sweeps.substitute(gradient)
        efforts.append(shard.effort(batch, began, _finished(shard, batch, gradient), False))
    return shard.report(efforts)


def _finished(shard: Shard, batch: Batch, gradient: Floats) -> int | None:
    batch.sweeps.forward(gradient, *batch.steps)
    return shard.keep(batch)


def _descents(shard: Shard, damping: float, is_convex: list[bool]) -> Descents:
    found = []
    for batch in shard.batches(is_convex, is_needed_twice=False):
        hessian, first = batch.hessian(Curvature(damping=damping)), 0
        margins = dominance(hessian, batch.system.blocks.hessian_index)
        while margins.min() < 0 and (failure := batch.factorise(hessian, first=first)):
            window, first = batch.windows[failure[0]], failure[0] + 1
            if margins[window.start - batch.start : window.end + 1 - batch.start].min() < 0:
                found.append(batch.descent(*failure))
        batch.is_factorised = False
    return found
