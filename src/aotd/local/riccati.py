"""The exact solver of one window: a Riccati recursion, charged as the paper's banded LU."""

import numpy as np

from aotd.base.arrays import Floats, Sizes, Workspace
from aotd.local import flops
from aotd.local.sweeps import Sweeps
from aotd.local.system import NO_STATES, LocalResult, LocalSystem
from aotd.status import Status


class Riccati:
    is_exact, failure = True, Status.SINGULAR

    def __init__(self, interface_penalty: float) -> None:
        self._penalty = interface_penalty
        self._workspace = Workspace()

    def stage_numbers(self, sizes: Sizes) -> int:
        nx, nu = sizes
        return nx * (nx + 4) + nu * (nx + nu + 4)

    def solve(self, system: LocalSystem, start: Floats | None, tolerance: float) -> LocalResult:
        blocks, gradient, stages = system.blocks, system.gradient, system.stages
        charge = flops.direct_solve(blocks.sizes, stages, system.nonzeros)
        sweeps = Sweeps(blocks, [(0, stages, stages, system.is_cut)], NO_STATES, self._workspace)
        if sweeps.factorise(blocks.hessian, gradient, penalties=(0.0, self._penalty)):
            return LocalResult(None, 1, charge)
        sweeps.forward(gradient, step := np.empty_like(gradient), gradient[:1].copy())
        return LocalResult(step, 1, charge)
