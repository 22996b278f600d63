"""The barrier method's Newton systems.

Slacks and bound multipliers are eliminated stage by stage, so each has the form of Algorithm 1's.
"""

import functools

import numpy as np

from aotd.base.arrays import Blocks, Floats, Integers, Structure, Workspace
from aotd.kernels import barrier
from aotd.kernels.cores import BARRIER, Cores
from aotd.local.curvature import Curvature
from aotd.local.system import product
from aotd.stages.interior import Interior
from aotd.stages.segment import Segment
from aotd.stages.sums import Lengths
from aotd.stages.trial import Trial
from aotd.systems.newton import Amendment, Newton


class Condensed(Newton):
    """That of the barrier problem. `barrier.condense` explains the weights, offsets and shifts."""

    iterate: Interior
    is_elastic = False

    def __init__(
        self, iterate: Interior, held: Segment, start: int, end: int, workspace: Workspace
    ) -> None:
        super().__init__(iterate, held, start, end, workspace)
        self._stages = iterate.stages(self.segment)
        self._entries = self.derivatives.row_slopes, iterate.row_index
        # The last has each row's change along the direction.
        self.weights, self._offsets, self._shifts, self._changes = workspace.array(
            "rows", 4, end + 1 - start, iterate.bounds.rows
        )
        self._amended_offsets = self._offsets
        self._errors: Floats | None = None  # of the rows' linearisation, along a rejected step

    def build(self) -> None:
        self._evaluate()
        self._eliminate()

    def right_side(self, amendment: Amendment | None) -> Floats:
        """A refinement makes up for what δ has left of the equalities. A correction cancels the
        constraints' curvature along the rejected step."""
        self._amended_offsets, self._errors = self._offsets, None
        if amendment is None:
            return self.gradient
        base, (left, implied) = self._own(amendment.base), np.empty((2, *self._offsets.shape))
        self.changes_along(base.direction)
        rows = self.weights, self._offsets, self._changes, base.dual_direction
        barrier.equalities(self._stages, *rows, left, implied)
        if amendment.tried is None:
            self._amended_offsets = implied + left
            return self._gradient_of(left)

        tried, count, nx = self._own(amendment.tried), len(left), self.iterate.sizes.states
        trial = self._trial.evaluated(Lengths(amendment.length), tried)
        self.changes_along(taken := amendment.length * tried.direction[:count])
        errors, constraints = np.zeros_like(left), slice(len(self.iterate.columns), None)
        errors[:, constraints] = (
            trial.values[:count] - self.derivatives.values - self._changes[:, constraints]
        )
        self._amended_offsets, self._errors = implied, errors
        gradient = self.pull_of(errors)
        linear = product(self.blocks, taken)[1:, :nx] + self.gradient[1:, :nx]
        gradient[1:, :nx] = trial.gradient[1:count, :nx] - linear
        return gradient

    def summarise(self, own: Cores, step: Floats, product: Floats | None, sums: Floats) -> None:
        direction, dual_direction = self.segment.direction, self.segment.dual_direction
        self.changes_along(direction)
        if self._errors is not None:
            self._changes += self._errors
        rows = self._changes, self.weights, self._offsets, self._amended_offsets, self._shifts
        given = self._stages, rows, self.iterate.mu, self.derivatives.cost_gradient
        barrier.recover(own, *given, direction, dual_direction, sums)

    def pull_of(self, changes: Floats) -> Floats:
        """What it adds to ∇L if the rows change by so much."""
        return self._gradient_of(self.weights * changes)

    def reweigh(self, factors: Floats) -> None:
        """Multiply the rows' weights in the Hessian. The gradient is spoilt."""
        iterate, hessian = self.iterate, self._evaluate().blocks.hessian
        self.weights *= factors
        hessian[:, iterate.diagonal] += self.weights[:, : len(iterate.columns)]
        rows = self.weights, self._offsets
        barrier.add_rows(*self._entries, iterate.pairs, *rows, hessian, self.gradient)

    @functools.cached_property
    def _trial(self) -> Trial:
        return Trial(self.iterate, self.segment, Workspace())

    def _own(self, held: Segment) -> Segment:
        return held.part(self.segment.first, self.segment.stages.stop)

    def _eliminate(self) -> None:
        iterate, found, rows = self.iterate, self.derivatives, (self.weights, self._offsets)
        system = found.blocks.hessian, found.gradient
        given = self._stages, found.values, *self._entries, iterate.mu, self.is_elastic
        barrier.condense(*given, iterate.diagonal, *system, *rows, self._shifts)
        if iterate.pairs.size:
            barrier.add_rows(*self._entries, iterate.pairs, *rows, *system)

    def changes_along(self, direction: Floats) -> Floats:
        barrier.row_changes(*self._entries, self.iterate.columns, direction, self._changes)
        return self._changes

    def _gradient_of(self, multipliers: Floats) -> Floats:
        """What these of the rows add to ∇L."""
        iterate, gradient = self.iterate, np.zeros_like(self.gradient)
        gradient[:, iterate.columns] = multipliers[:, : len(iterate.columns)]
        unused = iterate.pairs[:0], multipliers
        barrier.add_rows(*self._entries, *unused, multipliers, multipliers, gradient)
        return gradient


class LeastSquares(Condensed):
    """Its step holds the multipliers that best balance the cost's gradient, if they were zero.

    A variable counts for less the nearer it is to a side, since that side can balance it too.
    """

    def build(self) -> None:
        hessian, index = self._evaluate().blocks[3:]
        hessian[:] = index[0] == index[1]
        self._eliminate()
        self.derivatives.gradient[:] = self._offsets[:] = 0
        self.gradient[:, self.iterate.sizes.primal] = self.derivatives.cost_gradient

    def summarise(self, own: Cores, step: Floats, product: Floats | None, sums: Floats) -> None:
        super().summarise(own, step, product, sums)
        of_dynamics = self.segment.direction[: len(step), self.iterate.sizes.multiplier]
        estimates = np.abs(np.hstack([of_dynamics, self.weights * self._changes]))
        sums[:, -1] = _by_core(np.maximum, estimates, own).max(axis=1)


class Elastic(Condensed):
    """That of restoration, which minimises ½‖misses‖² over the defects and the rows.

    Each defect becomes one more control, of curvature one, whose value is its multiplier.
    """

    is_elastic, cost_weight = True, 0.0

    def __init__(
        self, iterate: Interior, held: Segment, start: int, end: int, workspace: Workspace
    ) -> None:
        super().__init__(iterate, held, start, end, workspace)
        blocks, count, nx = self.blocks, len(self.gradient), iterate.sizes.states
        constant, index = _relaxed_structure(Structure(blocks))
        hessian = workspace.array("relaxed hessian", count, index.shape[1])
        self.blocks = Blocks(blocks.jacobian, blocks.jacobian_index, constant, hessian, index)
        self.gradient = workspace.array("relaxed gradient", count, iterate.sizes.width + nx)
        hessian[:, -nx:], self.gradient[:, -nx:] = 1, 0

    def build(self) -> None:
        gradient, nx = self._evaluate().gradient, self.iterate.sizes.states
        self._defects = gradient[1:, :nx].copy()
        gradient[1:, :nx] -= self.segment.point[1:, :nx]
        self._eliminate()
        self.gradient[:, :-nx] = gradient[: len(self.gradient)]

    def hessian(self, curvature: Curvature) -> Floats:
        self.blocks.hessian[:, : -self.iterate.sizes.states] = super().hessian(curvature)
        return self.blocks.hessian

    def summarise(self, own: Cores, step: Floats, product: Floats | None, sums: Floats) -> None:
        self.derivatives.cost_gradient[:] = 0
        super().summarise(own, step, product, sums)
        nx, slopes = self.iterate.sizes.states, np.zeros(len(step))
        changes = step[:-1, -nx:] - self.gradient[1:, :nx]  # of the defects
        slopes[:-1] = (self._defects[: len(changes)] * changes).sum(axis=1)
        rows = self.derivatives.values, self._changes, self.segment.dual_direction
        barrier.miss_slopes(self._stages, *rows, slopes)
        sums[:, BARRIER] += _by_core(np.add, slopes, own)
        sums[:, BARRIER + 1 : BARRIER + 3] = 0  # An elastic equality may be missed.


def _by_core(operation: np.ufunc, by_stage: Floats, own: Cores) -> Floats:
    knots = own.knots - own.first
    return operation.reduceat(by_stage[: knots[-1] + (own.knots[-1] == own.horizon)], knots[:-1])


@functools.lru_cache(maxsize=16)
def _relaxed_structure(structure: Structure) -> tuple[Floats, Integers]:
    """[A B I], and the Hessian's index with the diagonal of the new controls."""
    _, constant, index = structure.arrays
    nx, nz = constant.shape
    diagonal = np.tile(np.arange(nz, nz + nx, dtype=index.dtype), (2, 1))
    return np.hstack([constant, np.eye(nx)]), np.hstack([index, diagonal])
