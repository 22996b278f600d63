"""The barrier method's Newton systems.

Slacks and bound multipliers are eliminated stage by stage, so each has the form of Algorithm 1's.
"""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats, Integers, Structure
from aotd.decomposition.interior import Interior
from aotd.decomposition.newton import Newton
from aotd.decomposition.reductions import CoreSums, Lengths, Misses
from aotd.decomposition.seams import Seam
from aotd.decomposition.segment import Segment
from aotd.decomposition.windows import Window
from aotd.kernels import barrier
from aotd.kernels.products import dot
from aotd.local import LocalSolver, flops
from aotd.local.curvature import Curvature
from aotd.local.riccati import Riccati
from aotd.local.system import LocalResult, LocalSystem, product
from aotd.model.prepared import SecondOrder

REFINEMENTS = 2


class Tried(NamedTuple):
    """A step that was rejected."""

    segment: Segment  # with a copy of its direction
    length: float


class Condensed(Newton):
    """That of the barrier problem. `barrier.condense` explains the weights, offsets and shifts."""

    iterate: Interior
    is_elastic = False
    _offsets: Floats
    _changes: Floats  # of each row, along the step

    def solve(self, solver: LocalSolver, start: Floats | None, tolerance: float) -> LocalResult:
        assert isinstance(solver, Riccati)
        system, solves = self.posed, 0
        charge = flops.direct_solve(system.blocks.sizes, system.stages, system.nonzeros)
        if (factors := solver.factorise(system)) is None:
            return LocalResult(None, 1, charge)
        self.factors = factors
        self.take(factors.own_step())
        while solves < REFINEMENTS and self.misses().call_for_refinement(self.iterate.tolerance):
            self.refine(factors.solve(self.refinement()))
            solves += 1
        return LocalResult(self.step, 1 + solves, charge + solves * self.substitution_flops)

    def take(self, solution: Floats) -> Floats:
        self._note_changes(step := super().take(solution))
        self._first_offsets = self._offsets
        return step

    def misses(self) -> Misses:
        start = max(self.iterate.first_equality - self.segment.first, 0)
        self._span = span = start, len(self.step) - self.system.is_cut
        self._more = self.iterate.workspace.array("more", *self._offsets.shape)
        if self.is_elastic or not range(*span):
            return Misses()
        rows = self.iterate.stages(self.segment), self._weights, self._first_offsets, self._changes
        return Misses(*barrier.equalities(*rows, span, self._more))

    def refinement(self) -> Floats:
        """The gradient whose solution makes up for what δ has left of the equalities."""
        self.misses()
        self._more[: self._span[0]] = self._more[self._span[1] :] = 0
        return self._gradient_of(self._more)

    def refine(self, solution: Floats) -> None:
        self._offsets = self._offsets + self._more
        self.step += solution
        self._note_changes(self.step)

    def correction(self, tried: Tried) -> Floats:
        """The gradient whose solution cancels the constraints' curvature along this step."""
        iterate, step, nx = self.iterate, self.step, self.iterate.sizes.states
        own = tried.segment.part(self.segment.first, self.segment.stages.stop)
        trial = iterate.first_order(iterate.moved(own, Lengths(tried.length)))
        taken = tried.length * own.direction[: len(step)]
        self._note_changes(taken)
        self._errors, rows = np.zeros_like(self._changes), slice(len(iterate.columns), None)
        self._errors[:, rows] = (
            trial.values[: len(step)] - self.derivatives.values - self._changes[:, rows]
        )
        gradient = self._gradient_of(self._weights * self._errors)
        linear = product(self.system.blocks, taken - step)
        gradient[1:, :nx] = (trial.gradient[: len(step)] - linear)[1:, :nx]
        return gradient

    def corrected(self, solution: Floats) -> Floats:
        self._note_changes(step := self.step + solution)
        self._changes += self._errors
        return step

    def keep(self, step: Floats, is_exact: bool) -> tuple[CoreSums, Seam | None]:
        sums, seam = super().keep(step, is_exact)
        kept = self.segment.part(self.window.knot, self.window.start + self.core.stop)
        core = self.core
        arrays = self._changes[core], self._weights[core], self._offsets[core], self._shifts[core]
        slope, primal, dual = barrier.recover(
            self.iterate.stages(kept), *arrays, self.iterate.mu, kept.dual_direction
        )
        slope += self._objective_slope(kept, step)
        return sums._replace(
            barrier_slope=slope, max_primal_share=primal, max_dual_share=dual
        ), seam

    def _objective_slope(self, kept: Segment, step: Floats) -> float:
        moves = step[self.core, self.iterate.sizes.primal]
        return dot(self.derivatives.cost_gradient[self.core].ravel(), moves.ravel())

    def _derivatives(self) -> SecondOrder:
        return self._eliminated(super()._derivatives())

    def _eliminated(self, model: SecondOrder) -> SecondOrder:
        iterate, shape = self.iterate, (len(model.values), self.iterate.bounds.rows)
        iterate.require_finite(self.segment, model.row_slopes)
        self._weights, self._offsets, self._shifts, self._changes = (
            iterate.workspace.array(name, *shape)
            for name in ("weights", "offsets", "shifts", "changes")
        )
        entries = model.row_slopes, iterate.row_index
        system, rows = (model.blocks.hessian, model.gradient), (self._weights, self._offsets)
        given = iterate.stages(self.segment), model.values, *entries, iterate.mu, self.is_elastic
        barrier.condense(*given, iterate.diagonal, *system, *rows, self._shifts)
        if iterate.pairs.size:
            barrier.add_rows(*entries, iterate.pairs, *rows, *system)
        return model

    def _note_changes(self, step: Floats) -> None:
        """Of each row, along this step."""
        entries = self.derivatives.row_slopes, self.iterate.row_index
        barrier.row_changes(*entries, self.iterate.columns, step, self._changes)

    def _gradient_of(self, multipliers: Floats) -> Floats:
        """What these of the rows add to ∇L."""
        iterate, gradient = self.iterate, np.zeros_like(self.step)
        gradient[:, iterate.columns] = multipliers[:, : len(iterate.columns)]
        entries = self.derivatives.row_slopes, iterate.row_index, iterate.pairs[:0]
        barrier.add_rows(*entries, multipliers, multipliers, multipliers, gradient)
        return gradient

    @property
    def substitution_flops(self) -> int:
        return flops.substitution(self.iterate.sizes, self.system.stages)


class LeastSquares(Condensed):
    """Its step holds the multipliers that best balance the cost's gradient, if they were zero.

    A variable counts for less the nearer it is to a side, since that side can balance it too.
    """

    def keep(self, step: Floats, is_exact: bool) -> tuple[CoreSums, Seam | None]:
        sums, seam = super().keep(step, is_exact)
        estimates = step[:, self.iterate.sizes.multiplier], self._weights * self._changes
        largest = max(float(np.abs(each[self.core]).max(initial=0)) for each in estimates)
        return sums._replace(max_multiplier=largest), seam

    def _eliminated(self, model: SecondOrder) -> SecondOrder:
        hessian, index = model.blocks[3:]
        hessian[:] = index[0] == index[1]
        super()._eliminated(model)
        model.gradient[:] = self._offsets[:] = 0
        model.gradient[: len(hessian), self.iterate.sizes.primal] = model.cost_gradient
        return model


class Elastic(Condensed):
    """That of restoration, which minimises ½‖misses‖² over the defects and the rows.

    Each defect becomes one more control, of curvature one, whose value is its multiplier.
    """

    is_elastic = True

    def __init__(
        self, iterate: Interior, held: Segment, window: Window, curvature: Curvature
    ) -> None:
        super().__init__(iterate, held, window, curvature)
        self.posed = self._relaxed()

    def _derivatives(self) -> SecondOrder:
        model = self.iterate.second_order(self.segment, self.window.end, cost_weight=0.0)
        nx, count = self.iterate.sizes.states, len(model.values)
        self._defects = model.gradient[:count, :nx].copy()
        model.gradient[1:, :nx] -= self.segment.point[1:, :nx]
        return self._eliminated(model)

    def _objective_slope(self, kept: Segment, step: Floats) -> float:
        following, nx = slice(self.core.start + 1, self.core.stop + 1), self.iterate.sizes.states
        changes = product(self.system.blocks, step)[following, :nx]
        rows = self.derivatives.values[self.core], self._changes[self.core], kept.dual_direction
        slope = barrier.miss_slope(self.iterate.stages(kept), *rows)
        return slope + dot(self._defects[following].ravel(), changes.ravel())

    def _relaxed(self) -> LocalSystem:
        blocks, more = self.system.blocks, ((0, 0), (0, self.iterate.sizes.states))
        constant, index = _relaxed_structure(Structure(blocks))
        hessian = np.pad(blocks.hessian, more, constant_values=1)
        return dataclasses.replace(
            self.system,
            blocks=Blocks(blocks.jacobian, blocks.jacobian_index, constant, hessian, index),
            gradient=np.pad(self.system.gradient, more),
        )


@functools.lru_cache(maxsize=16)
def _relaxed_structure(structure: Structure) -> tuple[Floats, Integers]:
    """[A B I], and the Hessian's index with the diagonal of the new controls."""
    _, constant, index = structure.arrays
    nx, nz = constant.shape
    diagonal = np.tile(np.arange(nz, nz + nx, dtype=index.dtype), (2, 1))
    return np.hstack([constant, np.eye(nx)]), np.hstack([index, diagonal])
