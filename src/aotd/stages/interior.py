"""The second kind of iterate: one with slacks and bound multipliers."""

import functools
from collections.abc import Iterator

import numpy as np

from aotd.base.arrays import Floats, Integers, Workspace
from aotd.kernels import barrier, sides
from aotd.kernels.cores import Cores
from aotd.kernels.sides import Stages
from aotd.model.loops import Call
from aotd.model.prepared import FirstOrder, Model
from aotd.stages.bounds import BoundTable
from aotd.stages.iterate import Evaluation, Interface, Iterate, Sides
from aotd.stages.segment import Segment
from aotd.stages.sums import InteriorPoint, Lengths

CHUNK = 2**13  # stages


class Interior(Iterate):
    sums = InteriorPoint

    def __init__(
        self,
        model: Model,
        x0: Floats,
        horizon: int,
        interface: Interface,
        free_states: Integers,
        bounds: BoundTable,
        tolerance: float,
    ) -> None:
        super().__init__(model, x0, horizon, interface, free_states)
        self.bounds = bounds if bounds.is_uniform else bounds._replace(table=bounds.table[:0])
        self.tolerance, self.dual_width = tolerance, bounds.dual_width
        self.mu, self._is_elastic = 0.0, False

        # Where the kernels find each row's entries, in the point and in the Hessian.
        nx, bounded, (rows, columns) = self.sizes.states, bounds.bounded, model.patterns.row_index
        self.columns = (nx + bounded).astype(np.uint32)
        self.row_index = np.array([len(bounded) + rows, nx + columns], np.uint32)
        place = np.zeros((self.sizes.width - nx,) * 2, np.uint32)
        place[*model.patterns.hessian_index] = np.arange(model.patterns.hessian_index.shape[1])
        a, b = np.nonzero(rows[:, None] == rows)
        self.pairs = place[columns[a], columns[b]]
        self.diagonal = place[bounded, bounded]

    def set_barrier(self, held: Segment, mu: float) -> None:
        self.mu = mu

    def set_elastic(self, held: Segment, is_elastic: bool) -> None:
        """If so, slacks follow their rows, so that a row's curvature alone makes no miss."""
        self._is_elastic = is_elastic

    def centre(self, held: Segment, mu: float, is_warm: bool) -> None:
        """Start strictly inside the bounds, with each slack at its row's value."""
        self.mu, bounded, rows = mu, len(self.columns), self.bounds.rows
        if held.first == 0:  # A free state has no constraint, but a guess may give it a multiplier.
            held.point[:1, self.free_states] = 0
        sides.centre(self.stages(held), held.point, (0, bounded), mu, is_warm)
        for part, values in self._rows(held):
            sides.centre(self.stages(part), values, (bounded, rows), mu, is_warm)

    def restart(self, held: Segment, mu: float, largest_multiplier: float) -> None:
        """For another objective. It also meets x₀, which restoration could not relax."""
        self.mu = mu
        if held.first == 0:
            fixed = np.delete(np.arange(self.sizes.states), self.free_states)
            held.point[:1, self.sizes.states + fixed] = self._x0[fixed]
        self.forget_multipliers(held)
        sides.restart_multipliers(self.stages(held), mu, largest_multiplier)

    def forget_multipliers(self, held: Segment) -> None:
        """Those of the equalities."""
        super().forget_multipliers(held)
        sides.forget_equalities(self.stages(held))

    def adopt_multipliers(self, held: Segment) -> None:
        """Take the direction in the equalities' multipliers, and in nothing else."""
        held.direction[:, self.sizes.primal] = held.dual_direction[:, 2 * self.bounds.rows :] = 0
        self.advance(held, Lengths(1.0, 0.0))

    def move(self, segment: Segment, lengths: Lengths, to: Segment) -> None:
        steps = segment.direction, segment.dual_direction, tuple(lengths), self.mu
        sides.move(self.stages(segment), *steps, to.point, to.duals)
        if self._is_elastic:
            for part, values in self._rows(to):
                sides.settle_slacks(self.stages(part), values, self.mu)

    def measure(self, segment: Segment, found: FirstOrder, own: Cores, sums: Floats) -> None:
        given = self.stages(segment), found.costs.ravel(), found.values, found.gradient
        units = self._gradient_units, self.bounds.units
        barrier.measure(own, *given, units, self.sizes.states, sums)

    def advance(self, segment: Segment, lengths: Lengths) -> None:
        self.move(segment, lengths, segment)

    def sides(self, segment: Segment, constraints: Floats) -> Sides:
        _, table, is_uniform, units = self.bounds
        segment = segment.part(segment.first, segment.first + len(constraints))
        stages, m = segment.first + np.arange(len(constraints)), self.bounds.rows
        is_end = (stages == self.horizon).astype(int)
        bounds = table[(stages > 0) + is_end] if is_uniform else segment.bounds
        values = np.hstack([segment.point[:, self.columns], constraints])
        y = segment.duals[:, m : 2 * m] - segment.duals[:, :m]
        places = self.columns, self.row_index
        return Sides(values, bounds[:, :m], bounds[:, m:], y, units[is_end], *places)

    def stages(self, segment: Segment) -> Stages:
        """As the kernels take it."""
        _, table, is_uniform, _ = self.bounds
        arrays = segment.point, segment.duals, table if is_uniform else segment.bounds
        return Stages(*arrays, is_uniform, segment.first, self.horizon, self.columns)

    def _lagrangian_weights(
        self, segment: Segment, workspace: Workspace, cost_weight: float
    ) -> tuple[Floats | None, list[Call]]:
        y = workspace.array("y", len(segment.duals), self.model.rows + 1)
        update = functools.partial(barrier.lagrangian_weights, segment.duals, self.bounds.rows, y)
        y[:, -1] = cost_weight
        return y, [update] if self.model.rows else []

    def _rows(self, segment: Segment) -> Iterator[tuple[Segment, Floats]]:
        """Its parts, each with the values of its constraints."""
        for start in segment.stages[::CHUNK] if self.model.rows else ():
            part = segment.part(start, start + CHUNK)
            is_end = part.stages.stop > self.horizon
            # A stage's constraints do not involve the next one, so any can stand in for that.
            x, p = (a if is_end else np.vstack([a, a[-1]]) for a in (part.point, part.parameters))
            calls, found = self.model.bind(1, x, p, None, is_end, Workspace().array)
            yield part, Evaluation(found, calls, part.stages)().values
