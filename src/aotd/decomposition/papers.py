"""The paper's pass. A local solver takes one window at a time, and each is timed and charged."""

import time
from typing import TYPE_CHECKING, Any, cast

from aotd.base.arrays import Floats
from aotd.decomposition import ownership
from aotd.decomposition.batches import Batch
from aotd.decomposition.overlapping import Order, Overlapping
from aotd.decomposition.shard import Effort, Report, Shard
from aotd.decomposition.windows import Partition
from aotd.local.curvature import Curvature
from aotd.local.system import LocalSystem, cut

if TYPE_CHECKING:
    from aotd.local.iterative import Iterative


class OneByOne(Overlapping):
    def solve(self, order: Order) -> list[Report]:
        return self._team.call(
            _solve, order.curvature, order.is_warm, by_window=(order.tolerances,)
        )

    def share_out(self, partition: Partition) -> None:
        """For Krylov solvers. A window that changes its owner takes its random stream along."""
        team = self._team
        if (cuts := ownership.equal_work(team.cuts, team.partition, partition)) != team.cuts:
            team.cuts, kept = cuts, list(map(range, cuts, cuts[1:]))
            released = team.pool.call(_release, [(own,) for own in kept])
            streams = {number: stream for each in released for number, stream in each.items()}
            theirs = [({n: s for n, s in streams.items() if n in own},) for own in kept]
            team.pool.tell(_adopt, theirs)


def _release(shard: Shard, kept: range) -> dict[int, Any]:
    return cast("Iterative", shard.solver).release(kept)


def _adopt(shard: Shard, streams: dict[int, Any]) -> None:
    cast("Iterative", shard.solver).streams.update(streams)


def _solve(shard: Shard, curvature: Curvature, is_warm: bool, tolerances: Floats) -> Report:
    assert shard.solver
    is_exact, efforts = shard.solver.is_exact, []
    earlier = shard.held.direction.copy() if is_warm and not is_exact else None
    shard.begin(curvature, [False] * len(tolerances))
    for batch in shard.batches((), is_needed_twice=False):
        efforts.append(_solve_window(shard, batch, tolerances[batch.own.start], earlier))
        # A Krylov solver has state, which must not depend on how windows are shared out.
        if not efforts[-1].solved and (is_exact or curvature.is_shifted):
            break
    return shard.report(efforts)


def _solve_window(shard: Shard, batch: Batch, tolerance: float, earlier: Floats | None) -> Effort:
    (window,), solver, start = batch.windows, shard.solver, None
    assert solver
    system = _cut_off(batch, shard.curvature)
    if not solver.is_exact:  # An exact one fails at once on a NaN, and is checked then.
        batch.system.require_finite(window.start, window.end)
    if earlier is not None:
        start = earlier[window.start - shard.held.first :][: system.stages + 1].copy()
        start[-1, shard.iterate.sizes.control] = 0
    began = time.thread_time()
    step, iterations, charge = solver.solve(system, start, tolerance)
    seconds, is_solved = time.thread_time() - began, step is not None
    if step is not None:
        batch.steps = step, step[None, window.next_knot - window.start]
        is_solved = shard.keep(batch, None if solver.is_exact else system.product(step)) is None
    if not is_solved:
        batch.system.require_finite(window.start, window.end)
    return Effort(iterations, charge, seconds, seconds, is_solved)


def _cut_off(batch: Batch, curvature: Curvature) -> LocalSystem:
    """It spoils the last stage of the batch's own system, which is therefore built afresh."""
    batch.forget()
    (window,), iterate, exact = batch.windows, batch.system.iterate, batch.system.blocks
    sizes, interface, is_cut = iterate.sizes, iterate.interface, window.end < iterate.horizon
    blocks, gradient = cut(exact._replace(hessian=batch.hessian(curvature))), batch.system.gradient
    system = LocalSystem(blocks, gradient, window.number, is_cut)
    if is_cut:
        system.penalise_end(interface.penalty)
        gradient[-1, sizes.control] = 0
        if interface.is_truncated:
            A = exact.dense_jacobian(-1)[:, : sizes.states]
            following = batch.system.segment.point[-1, sizes.multiplier, None]
            gradient[-1, sizes.state] += (A * following).sum(0)
    return system
