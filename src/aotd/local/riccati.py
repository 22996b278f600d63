"""The exact local solver: a Riccati recursion, charged as the paper's banded LU."""

import numpy as np

from aotd.base.arrays import Floats, Sizes, Workspace
from aotd.kernels.riccati import backward_small, forward
from aotd.kernels.riccati_tiled import backward_tiled
from aotd.local import flops
from aotd.local.system import LocalResult, LocalSystem
from aotd.status import Status

LARGEST_UNTILED_STAGE = 6
CUT_PENALTY_GROWTH = 1e4


class Riccati:
    is_exact, failure = True, Status.SINGULAR

    def __init__(self, interface_penalty: float) -> None:
        self._penalty = interface_penalty
        self._workspace = Workspace()

    def stage_numbers(self, sizes: Sizes) -> int:
        return (sizes.states + sizes.controls) * (sizes.states + 1)

    def solve(self, system: LocalSystem, start: Floats | None, tolerance: float) -> LocalResult:
        blocks, stages = system.blocks, system.stages
        nx, nu = blocks.sizes
        gains = self._workspace.array("gains", stages, nu, nx + 1)
        values = self._workspace.array("values", stages + 1, nx, nx + 1)
        backward = backward_small if nx + nu <= LARGEST_UNTILED_STAGE else backward_tiled
        charge = flops.direct_solve(blocks.sizes, stages, system.nonzeros)

        is_convex = backward(*blocks, system.gradient, gains, values)
        if not is_convex and system.is_cut:
            # The window may lack only the curvature of the stages that were cut off.
            scale = max(self._penalty, float(np.abs(blocks.hessian[-1]).max()))
            system.penalise_end(CUT_PENALTY_GROWTH * scale)
            is_convex = backward(*blocks, system.gradient, gains, values)
        if not is_convex:
            return LocalResult(None, 1, charge)
        step = np.empty_like(system.gradient)
        forward(*blocks[:3], system.gradient, gains, values, step)
        return LocalResult(step, 1, charge)
