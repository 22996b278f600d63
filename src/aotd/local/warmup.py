"""Loads the kernels once, so that forked workers inherit them and timings leave them out."""

import copy

import numpy as np

from aotd.base.arrays import Blocks, Sizes
from aotd.kernels.products import dominance, hessian_form, norm, split_dot
from aotd.local import LocalSolver
from aotd.local.system import LocalSystem


def load_kernels(sizes: Sizes, solver: LocalSolver) -> None:
    """Run, on a made-up system of one stage, every kernel that a solve will use."""
    nx, nz = sizes.states, sizes.states + sizes.controls
    diagonal = np.tile(np.arange(nz, dtype=np.uint32), (2, 1))
    nothing = np.empty((2, 0), np.uint32)
    blocks = Blocks(np.empty((1, 0)), nothing, np.zeros((nx, nz)), np.ones((2, nz)), diagonal)
    vector = np.ones((2, sizes.width))
    system = LocalSystem(blocks, vector, window=0, is_cut=False)
    with np.errstate(all="ignore"):
        copy.deepcopy(solver).solve(system, None, 0.5)
    norm(system.product(vector))
    split_dot(vector, vector, nx)
    dominance(blocks.hessian, diagonal)
    hessian_form(blocks.hessian, diagonal, nx, vector, vector)
