"""The second kind of iterate: one with slacks and bound multipliers.

They are eliminated stage by stage, so each Newton system is one that the windows already solve.
"""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.decomposition.iterate import Interface, Iterate, Newton, Sides, naming_stages
from aotd.decomposition.limits import Limits
from aotd.decomposition.rows import Patch, Rows
from aotd.decomposition.seams import Seam
from aotd.decomposition.sums import CoreSums, InteriorPoint, Lengths
from aotd.decomposition.windows import Window
from aotd.kernels import barrier
from aotd.kernels.products import dot
from aotd.kernels.sides import NARROWEST, Stages, centre, move
from aotd.local.curvature import Curvature
from aotd.local.system import product
from aotd.model.prepared import Model, SecondOrder

CHUNK = 2**13  # stages
REFINED_SHARE = 1e-2  # of its violation, which δ may leave of an equality


class Condensed(NamedTuple):
    """What was eliminated from a window's system."""

    stages: Stages
    model: SecondOrder
    weights: Floats
    offsets: Floats
    shifts: Floats
    changes: Floats  # of each row, along the window's step


class Interior(Iterate):
    rounds = 3

    def __init__(
        self,
        model: Model,
        x0: Floats,
        horizon: int,
        interface: Interface,
        free_states: Integers,
        limits: Limits,
        tolerance: float,
    ) -> None:
        super().__init__(model, x0, horizon, interface, free_states)
        self._limits = limits if limits.is_uniform else limits._replace(table=limits.table[:0])
        self._tolerance, self.dual_width = tolerance, limits.dual_width
        self._barrier = 0.0  # μ
        self._corrected: tuple[Rows, float] | None = None  # a direction, and its rejected length
        self._uncorrected: Patch | None = None
        lower, upper = np.split(limits.table, 2, axis=1)
        self._has_equalities = bool(np.any(upper - lower <= NARROWEST))

        nx, bounded, (rows, columns) = (
            self.sizes.states,
            len(limits.bounded),
            model.patterns.row_index,
        )
        self._columns = (nx + limits.bounded).astype(np.uint32)
        self._row_index = np.array([bounded + rows, nx + columns], np.uint32)
        place = np.zeros((self.sizes.width - nx,) * 2, np.uint32)
        place[*model.patterns.hessian_index] = np.arange(model.patterns.hessian_index.shape[1])
        a, b = np.nonzero(rows[:, None] == rows)
        self._pairs = np.column_stack([a, b, place[columns[a], columns[b]]]).astype(np.uint32)
        self._diagonal = place[limits.bounded, limits.bounded]

    def set_barrier(self, held: Rows, value: float) -> None:
        self._barrier = value

    def centre(self, held: Rows, value: float, is_warm: bool) -> None:
        """Start strictly inside the bounds, with each slack at its row's value."""
        self._barrier, bounded, rows = value, len(self._columns), self._limits.rows
        if held.first == 0:  # A free state has no constraint, but a guess may give it a multiplier.
            held.point[:1, self._free_states] = 0
        centre(self._stages(held), held.point, (0, bounded), value, is_warm)
        for start in held.stages[::CHUNK] if rows > bounded else ():
            part = held.part(start, start + CHUNK)
            is_end = part.stages.stop > self.horizon
            # A stage's constraints do not involve the next one, so any row can stand in for it.
            given = [a if is_end else np.vstack([a, a[-1]]) for a in (part.point, part.parameters)]
            with naming_stages(start, part.stages[-1]):
                values = self.model.first_order(given[0], given[1], is_end).values
            centre(self._stages(part), values, (bounded, rows), value, is_warm)

    def correct(self, held: Rows, length: float) -> None:
        """Make the next pass a second-order correction of this step along the direction."""
        copies = {name: getattr(held, name).copy() for name in ("direction", "dual_direction")}
        self._corrected = held._replace(**copies), length
        self._uncorrected = self._uncorrected or Patch.of(self._corrected[0])

    def revert(self, held: Rows) -> None:
        """Back to the direction before any correction."""
        if self._uncorrected:
            self._uncorrected.lay_on(held)
        self._corrected = self._uncorrected = None

    def measure(self, core: Rows, lengths: Lengths) -> InteriorPoint:
        if lengths.primal:
            core = self._moved(core, lengths)
        with naming_stages(core.first, core.stages[-1]):
            gradient, values, costs = self.first_order(core)
        units = self.model.units.gradient, self._limits.units, self.sizes.states
        sums = barrier.measure(self._stages(core), values, gradient, *units)
        return InteriorPoint(float(costs.sum()), *sums)

    def advance(self, rows: Rows, lengths: Lengths) -> None:
        steps = rows.direction, rows.dual_direction, tuple(lengths), self._barrier
        move(self._stages(rows), *steps, rows.point, rows.duals)
        self._corrected = self._uncorrected = None

    def newton(self, held: Rows, window: Window, curvature: Curvature) -> Newton:
        rows = held.part(window.start, window.end + 2)
        model = self.second_order(rows, window.end)
        self.require_finite(rows, model.row_slopes)
        shape = len(model.values), self._limits.rows
        work = [self._workspace.array(name, *shape) for name in Condensed._fields[2:]]
        found, hessian = Condensed(self._stages(rows), model, *work), model.blocks.hessian
        if self._corrected:
            self._add_correction(self._corrected[0].part(rows.first, rows.stages.stop), found)
        system = hessian, model.gradient, found.weights, found.offsets
        entries = model.row_slopes, self._row_index
        barrier.condense(
            found.stages,
            model.values,
            *entries,
            self._barrier,
            self._diagonal,
            *system,
            found.shifts,
        )
        if self._pairs.size:
            barrier.add_rows(*entries, self._pairs, *system[2:], *system[:2])
        return self.cut_off(rows, window, model, curvature)._replace(eliminated=found)

    def refine(self, newton: Newton, step: Floats, round: int) -> bool:
        """Where δ leaves too much of an equality, aim the system at what it left."""
        found: Condensed = newton.eliminated
        entries = found.model.row_slopes, self._row_index
        barrier.row_changes(*entries, self._columns, step, found.changes)
        if not self._has_equalities or round + 1 == self.rounds:
            return False
        if not round:
            self._first_offsets = found.offsets.copy()
        more, gradient = self._workspace.array("more", *found.offsets.shape), newton.system.gradient
        stages = len(step) - newton.system.is_cut
        violation, left = barrier.equalities(
            found.stages, found.weights, self._first_offsets, found.changes, stages, more
        )
        if left <= REFINED_SHARE * max(violation, self._tolerance):
            return False
        found.offsets[:] += more
        gradient[:, self._columns] += more[:, : len(self._columns)]
        barrier.add_rows(*entries, self._pairs[:0], more, more, more, gradient)
        return True

    def keep(
        self, held: Rows, window: Window, newton: Newton, step: Floats, is_exact: bool
    ) -> tuple[CoreSums, Seam | None]:
        sums, seam = super().keep(held, window, newton, step, is_exact)
        found, core = newton.eliminated, window.core(self.horizon)
        rows = held.part(window.knot, window.start + core.stop)
        arrays = found.changes[core], found.weights[core], found.offsets[core], found.shifts[core]
        slope, *shares = barrier.recover(
            self._stages(rows), *arrays, self._barrier, rows.dual_direction
        )
        slope += dot(found.model.cost_gradient[core].ravel(), step[core, self.sizes.primal].ravel())
        return sums._replace(
            barrier_slope=slope, max_primal_share=shares[0], max_dual_share=shares[1]
        ), seam

    def row_multipliers(self, rows: Rows) -> Floats | None:
        y = np.empty((len(rows.duals), self.model.rows))
        barrier.constraint_multipliers(rows.duals, self._limits.rows, y)
        return y

    def sides(self, rows: Rows, constraints: Floats) -> Sides:
        _, table, is_uniform, units = self._limits
        rows = rows.part(rows.first, rows.first + len(constraints))
        stages, m = rows.first + np.arange(len(constraints)), self._limits.rows
        is_end = (stages == self.horizon).astype(int)
        limits = table[(stages > 0) + is_end] if is_uniform else rows.limits
        values = np.hstack([rows.point[:, self._columns], constraints])
        y = rows.duals[:, m : 2 * m] - rows.duals[:, :m]
        places = self._columns, self._row_index
        return Sides(values, limits[:, :m], limits[:, m:], y, units[is_end], *places)

    def _stages(self, rows: Rows) -> Stages:
        _, table, is_uniform, _ = self._limits
        limits = table if is_uniform else rows.limits
        return Stages(
            rows.point, rows.duals, limits, is_uniform, rows.first, self.horizon, self._columns
        )

    def _moved(self, rows: Rows, lengths: Lengths) -> Rows:
        point = self._workspace.array("trial", *rows.point.shape)
        duals = self._workspace.array("trial duals", *rows.duals.shape)
        steps = rows.direction, rows.dual_direction, tuple(lengths), self._barrier
        move(self._stages(rows), *steps, point, duals)
        return rows._replace(point=point, duals=duals)

    def _add_correction(self, rows: Rows, found: Condensed) -> None:
        """Replace each constraint by its value after the rejected step, less its linear change."""
        assert self._corrected
        model, length, nx = found.model, self._corrected[1], self.sizes.states
        trial = self.first_order(self._moved(rows, Lengths(length, 0.0)))
        step = length * rows.direction[: len(model.values)]
        linear, first = product(model.blocks, step), int(rows.first > 0)
        defects = trial.gradient[: len(step), :nx] - linear[:, :nx]
        model.gradient[first : len(step), :nx] = defects[first:]
        barrier.row_changes(model.row_slopes, self._row_index, self._columns, step, found.changes)
        model.values[:] = trial.values - found.changes[:, len(self._columns) :]
