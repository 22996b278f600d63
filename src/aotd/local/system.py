"""The local Newton system of one window, and the outcome of solving it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats
from aotd.kernels.products import kkt_product
from aotd.kernels.schur import column_counts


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
        return 2 * self.jacobian_counts[0] + int(np.count_nonzero(self.blocks.hessian))

    def product(self, vector: Floats) -> Floats:
        out = np.empty_like(vector)
        kkt_product(*self.blocks, vector, out)
        return out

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
