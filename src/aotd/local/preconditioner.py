"""The block-diagonal ILU–Schur preconditioner."""

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import spilu

from aotd.base.arrays import Blocks, Floats, Workspace
from aotd.kernels.schur import schur_complement
from aotd.local import flops
from aotd.local.system import LocalSystem

SCHUR_SHIFT = 1e-12
DROP_TOLERANCE = 1e-2
FILL_FACTOR = 20
SMALLEST_DIAGONAL = 1e-12


class Preconditioner:
    """diag(H)⁻¹ on the primal unknowns; incomplete LU factors of G diag(H)⁻¹ Gᵀ on the others."""

    def __init__(self, system: LocalSystem, workspace: Workspace) -> None:
        blocks = system.blocks
        self.stages = system.stages
        self._sizes = blocks.sizes
        self._weights = _weights(blocks)

        size = (self.stages + 1) * self._sizes.states
        capacity = 3 * self._sizes.states * size
        data = workspace.array("schur data", capacity)
        indices = workspace.array("schur indices", capacity // 2 + 1).view(np.int32)
        pointers = np.empty(size + 1, np.int32)
        schur_complement(*blocks[:3], self._weights, SCHUR_SHIFT, data, indices, pointers)
        count = pointers[-1]
        schur = csc_matrix((data[:count], indices[:count], pointers), shape=(size, size))
        self._factors = spilu(schur, drop_tol=DROP_TOLERANCE, fill_factor=FILL_FACTOR)

        self.build_flops = flops.preconditioner_build(*system.jacobian_counts, self._factors.nnz)
        self.apply_flops = flops.preconditioner_apply(system.unknowns - size, self._factors.nnz)

    def apply(self, vector: Floats) -> Floats:
        dual, primal = self._sizes.multiplier, self._sizes.primal
        out = np.empty_like(vector)
        out[:, dual] = self._factors.solve(vector[:, dual].ravel()).reshape(len(vector), -1)
        np.multiply(vector[:, primal], self._weights, out=out[:, primal])
        return out


class Builder:
    """Builds preconditioners. Windows in which the system is at rest have equal matrices.

    So the latest is kept, and serves again if building would give the same factors.
    """

    def __init__(self) -> None:
        self._workspace = Workspace()
        self._latest: tuple[Preconditioner, Floats, Floats] | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """SuperLU's factors cannot be pickled, and can be built again."""
        return Builder, ()

    def build(self, system: LocalSystem) -> Preconditioner:
        given = _weights(system.blocks), system.blocks.jacobian
        if not (self._latest and all(map(np.array_equal, given, self._latest[1:]))):
            self._latest = None  # Its memory is free for the next.
            self._latest = Preconditioner(system, self._workspace), given[0], given[1].copy()
        return self._latest[0]


def _weights(blocks: Blocks) -> Floats:
    diagonal = np.ascontiguousarray(blocks.hessian[:, blocks.diagonal])
    return 1 / np.maximum(np.abs(diagonal), SMALLEST_DIAGONAL)
