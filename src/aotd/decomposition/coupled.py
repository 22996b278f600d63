"""A pass whose cores are coupled exactly, as `local.coupling` explains."""

from typing import Any

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition.overlapping import Descents, Order
from aotd.decomposition.shard import Effort, Report, Shard, combined
from aotd.decomposition.team import Team
from aotd.kernels.seams import DRIFT, SLOPE, START
from aotd.local.coupling import Seams
from aotd.local.curvature import Curvature
from aotd.local.sweeps import NOTHING
from aotd.stages.iterate import Iterate


class Coupled:
    def __init__(self, team: Team, iterate: Iterate) -> None:
        self._team, self._free = team, iterate.free_states
        first = iterate.interface.penalty * np.eye(iterate.sizes.states)
        self._guesses: Floats = np.broadcast_to(first, (len(team.partition), *first.shape))  # P̂
        self._boundaries: Floats = NOTHING  # of the latest solve

    def solve(self, order: Order) -> list[Report]:
        effort, offsets = self._factorise(order.curvature)
        if not (effort.solved and self._seams.is_convex):
            return [Report(effort._replace(solved=False), offsets, [])]
        self._guesses = np.roll(self._seams.curvatures, -1, axis=0)
        return self._finish(effort, offsets)

    def correct(self, length: float) -> list[Report]:
        return self._finish(Effort(), np.concatenate(self._team.call(_offsets, length)))

    def mend(self) -> list[Report]:
        """Iterative refinement: the latest solve again, from boundaries that close its gaps."""
        firsts, lasts = np.concatenate(self._team.ask(_ends), axis=1)
        self._boundaries = self._boundaries + self._seams.closing(lasts[:-1] - firsts[1:])
        return self._team.call(_finish, by_window=(self._boundaries,))

    def negative_curvature(self, damping: float, is_convex: list[bool]) -> Descents:
        """At most one direction."""
        if not (effort := self._factorise(Curvature(damping=damping))[0]).solved:
            answers = self._team.ask(_own_descent, effort.iterations - 1)
            return [found for answer in answers for found in answer]
        if (boundaries := self._seams.negative_curvature()) is None:
            return []
        answers = self._team.ask(_descents, by_window=(boundaries,))
        return [(0, np.vstack([step for answer in answers for step in answer]))]

    def state(self) -> dict[str, Any]:
        return {"seam_curvatures": self._guesses} if self._guesses.strides[0] else {}

    def restore(self, state: dict[str, Any]) -> None:
        self._guesses = state.get("seam_curvatures", self._guesses)

    def _factorise(self, curvature: Curvature) -> tuple[Effort, Floats]:
        answers = self._team.call(_respond, curvature, by_window=(self._guesses,))
        efforts, responses, offsets = zip(*answers, strict=True)
        if (effort := combined(efforts)).solved:
            self._seams = Seams(np.concatenate(responses), self._free)
        return effort, np.concatenate(offsets)

    def _finish(self, effort: Effort, offsets: Floats) -> list[Report]:
        self._boundaries = self._seams.solve(offsets)
        first, *others = self._team.call(_finish, by_window=(self._boundaries,))
        return [first._replace(effort=combined([effort, first.effort])), *others]


def _respond(shard: Shard, curvature: Curvature, guesses: Floats) -> tuple[Effort, Floats, Floats]:
    """It stops at the first core that is not convex."""
    (count, nx, _), efforts = guesses.shape, []
    shard.begin(curvature, [False] * count, guesses.copy())
    responses, offsets = np.zeros((count, 4, nx, nx)), np.zeros((count, 3, nx))
    for batch in shard.batches((), is_needed_twice=True):
        hessian, began, own = batch.hessian(curvature), shard.clock(), batch.own
        failing = (batch.factorise(hessian, shard.guesses) or [None])[0]
        if failing is None:
            batch.sweeps.respond(
                batch.system.gradient, responses[own], offsets[own], shard.reaches[own]
            )
            sums = responses[own].sum(axis=(1, 2, 3)) + offsets[own].sum(axis=(1, 2))
            failing = None if np.isfinite(sums).all() else int(np.isfinite(sums).argmin())
        efforts.append(shard.effort(batch, began, failing, is_new=True))
        if failing is not None:
            break
    return combined(efforts), responses, offsets


def _offsets(shard: Shard, length: float) -> Floats:
    """For the gradient of a correction or a refinement."""
    shard.amend(length)
    nx = shard.iterate.sizes.states
    offsets = np.zeros((len(shard.windows), 3, nx))
    for batch in shard.factorised():
        gradient, own = batch.right_side(shard.amendment), offsets[batch.own]
        batch.sweeps.substitute(gradient, at_rest := np.zeros((len(own), 2, nx)))
        batch.sweeps.forward(gradient, *batch.steps, at_rest)
        own[0, START], own[:, SLOPE] = -gradient[0, :nx], batch.sweeps.first_slopes
        own[:, DRIFT] = batch.steps[1][:, nx : 2 * nx]
    return offsets


def _finish(shard: Shard, boundaries: Floats) -> Report:
    efforts = []
    for batch in shard.factorised():
        gradient, began = batch.right_side(shard.amendment), shard.clock()
        reaches = None if shard.amendment else shard.reaches[batch.own]
        batch.sweeps.substitute(gradient, boundaries[batch.own], reaches)
        batch.sweeps.forward(gradient, *batch.steps, boundaries[batch.own])
        effort = shard.effort(batch, began, shard.keep(batch), is_new=False)
        efforts.append(effort if shard.amendment else effort._replace(iterations=0))
    return shard.report(efforts)


def _ends(shard: Shard) -> Floats:
    """Each core's own (λ, x), at its first knot and at its next."""
    knots = [window.knot - shard.held.first for window in shard.windows]
    return np.array([shard.held.direction[knots, : shard.knot_steps.shape[1]], shard.knot_steps])


def _descents(shard: Shard, boundaries: Floats) -> list[Floats]:
    """The cores' steps for these boundaries, without a gradient."""
    found = []
    for batch in shard.factorised():
        zeros, step = np.zeros_like(batch.system.gradient), batch.steps[0]
        batch.sweeps.substitute(zeros, boundaries[batch.own])
        batch.sweeps.forward(zeros, *batch.steps, boundaries[batch.own])
        is_last = batch.windows[-1].end == shard.iterate.horizon
        found.append(step[: len(step) - 1 + is_last, : shard.iterate.sizes.width].copy())
    return found


def _own_descent(shard: Shard, number: int) -> Descents:
    """That within the core of this number, which is not convex, if it is one of ours."""
    others = [window.number != number for window in shard.windows]
    return [
        batch.descent(*failure)
        for batch in shard.batches(others, is_needed_twice=False)
        if (failure := batch.factorise(batch.hessian(shard.curvature), shard.guesses))
    ]
