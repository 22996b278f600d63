"""The local Newton system of one window, and the outcome of solving it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats, Integers, Structure
from aotd.kernels.moves import Moves, padded
from aotd.kernels.products import count_nonzeros, kkt_product
from aotd.kernels.schur import column_counts

NO_STATES: Integers = np.empty(0, int)


@dataclass(frozen=True)
class LocalSystem:
    blocks: Blocks
    gradient: Floats
    window: int
    is_cut: bool  # whether it ends before the horizon does

    @property
    def stages(self) -> int:
        return len(self.gradient) - 1

    @property
    def unknowns(self) -> int:
        return self.blocks.sizes.unknowns(self.stages)

    @cached_property
    def jacobian_counts(self) -> tuple[int, int]:
        return column_counts(*self.blocks[:3])

    @cached_property
    def nonzeros(self) -> int:
        """The entries of Γ that are numerically nonzero."""
        jacobian, _, constant, hessian, _ = self.blocks
        fixed = self.stages * count_nonzeros(constant.ravel()) + (self.stages + 1) * len(constant)
        return 2 * (fixed + count_nonzeros(jacobian.ravel())) + count_nonzeros(hessian.ravel())

    def product(self, vector: Floats) -> Floats:
        return product(self.blocks, vector)

    def residual(self, step: Floats) -> Floats:
        residual = self.product(step)
        residual += self.gradient
        return residual

    def penalise_end(self, penalty: float) -> None:
        """Add μI to the Hessian of the last state."""
        self.blocks.hessian[-1, self.blocks.diagonal[: self.blocks.sizes.states]] += penalty


class LocalResult(NamedTuple):
    step: Floats | None  # None if the solve failed
    iterations: int
    flops: int


def cut(blocks: Blocks) -> Blocks:
    """The blocks of a system whose last stage has a state only."""
    blocks.hessian[-1, blocks.hessian_index.max(axis=0) >= blocks.sizes.states] = 0
    return Blocks(blocks.jacobian[: len(blocks.hessian) - 1], *blocks[1:])


def product(blocks: Blocks, vector: Floats) -> Floats:
    """Γ vector."""
    out, (work, moves) = np.empty_like(vector), _layout(Structure(blocks))
    kkt_product(
        blocks.jacobian, moves, blocks.hessian, blocks.hessian_index, work.copy(), vector, out
    )
    return out


@lru_cache(maxsize=16)
def _layout(structure: Structure) -> tuple[Floats, tuple[Integers, ...]]:
    (rows, columns), constant, _ = structure.arrays
    nx, nz = constant.shape
    work = np.zeros((nx + 2, padded(nz)))
    work[:nx, :nz] = constant
    return work, tuple(Moves.to(rows.astype(np.int64) * padded(nz) + columns))
