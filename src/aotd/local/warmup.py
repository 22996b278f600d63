"""Loads the kernels before any timed call, and before a fork, so that workers inherit them."""

import copy

import numpy as np

from aotd.base.arrays import Blocks
from aotd.kernels.products import dominance, hessian_form, norm, weighted_dots
from aotd.local import LocalSolver
from aotd.local.system import LocalSystem
from aotd.model.prepared import Model


def load_kernels(model: Model, solver: LocalSolver) -> None:
    """Run, on a made-up system of one stage with this model's structure, what a solve will use."""
    if type(solver) in model.warmed_up:
        return
    model.warmed_up.add(type(solver))
    varying, constant, index, _ = model.patterns
    identity = np.tile(index[0] == index[1], (2, 1)).astype(float)
    blocks = Blocks(np.zeros((1, varying.shape[1])), varying, constant, identity, index)
    vector, nx = np.ones((2, model.sizes.width)), model.sizes.states
    system = LocalSystem(blocks, vector, window=0, is_cut=False)
    with np.errstate(all="ignore"):
        copy.deepcopy(solver).solve(system, None, 0.5)
    norm(system.product(vector))
    weighted_dots(vector, vector, nx, vector[0])
    dominance(identity, index)
    hessian_form(identity, index, nx, vector, vector)
