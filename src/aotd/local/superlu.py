"""A general sparse LU of the assembled KKT matrix, as the paper's exact solves were timed."""

from typing import Any

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from aotd.base.arrays import Blocks, Floats, Sizes
from aotd.local import flops
from aotd.local.system import LocalResult, LocalSystem
from aotd.status import Status


class SuperLu:
    is_exact, failure = True, Status.SINGULAR

    def stage_numbers(self, sizes: Sizes) -> int:
        return 6 * sizes.width**2

    def solve(self, system: LocalSystem, start: Floats | None, tolerance: float) -> LocalResult:
        unknowns, step = system.unknowns, np.zeros_like(system.gradient)
        charge = flops.direct_solve(system.blocks.sizes, system.stages, system.nonzeros)
        try:
            factors = splu(_assembled(system.blocks)[:unknowns, :unknowns])
        except RuntimeError:  # A zero pivot.
            return LocalResult(None, 1, charge)
        step.ravel()[:unknowns] = factors.solve(-system.gradient.ravel()[:unknowns])
        return LocalResult(step, 1, charge)


def _assembled(blocks: Blocks) -> csc_matrix:
    nx, width = blocks.sizes.states, blocks.sizes.width
    starts = width * np.arange(len(blocks.hessian))[:, None]
    fixed, states = np.nonzero(blocks.jacobian_constant), np.arange(nx)
    constraints = [
        (starts + states, starts + nx + states, 1.0),
        (starts[1:] + fixed[0], starts[:-1] + nx + fixed[1], -blocks.jacobian_constant[fixed]),
        (starts[1:] + blocks.jacobian_index[0], starts[:-1] + nx + blocks.jacobian_index[1],
         -blocks.jacobian),
    ]  # fmt: skip
    hessian = *(starts + nx + index for index in blocks.hessian_index), blocks.hessian
    parts: list[Any] = [hessian]
    parts += [*constraints, *((j, i, value) for i, j, value in constraints)]
    rows, columns, values = np.hstack([np.reshape(np.broadcast_arrays(*p), (3, -1)) for p in parts])
    return csc_matrix((values, (rows, columns)), shape=(starts.size * width,) * 2)
