"""What both Krylov solvers share: the start, the target, and each window's preconditioner."""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Workspace
from aotd.kernels.products import norm
from aotd.local.gmres import gmres
from aotd.local.preconditioner import Preconditioner
from aotd.local.sketch import sketched_gmres
from aotd.local.system import LocalResult, LocalSystem
from aotd.options import Options


class _Kept(NamedTuple):
    preconditioner: Preconditioner
    iterations_when_fresh: int


class Iterative:
    def __init__(self, options: Options) -> None:
        self._options = options
        self._workspace = Workspace()
        self._kept: dict[int, _Kept] = {}
        self._streams: dict[int, np.random.Generator] = {}

    def solve(self, system: LocalSystem, start: Floats | None, tolerance: float) -> LocalResult:
        kept = self._kept.pop(system.window, None)
        if kept and kept.preconditioner.stages == system.stages:
            result = self._iterate(system, kept.preconditioner, start, tolerance)
            if not 0 < 2 * kept.iterations_when_fresh < result.iterations:
                self._kept[system.window] = kept
            return result

        try:
            preconditioner = Preconditioner(system, self._workspace)
        except RuntimeError:  # SuperLU met a zero pivot.
            return LocalResult(None, 0, 0)
        result = self._iterate(system, preconditioner, start, tolerance)
        if self._options.reuse_preconditioner:
            self._kept[system.window] = _Kept(preconditioner, result.iterations)
        return result._replace(flops=result.flops + preconditioner.build_flops)

    def _iterate(
        self,
        system: LocalSystem,
        preconditioner: Preconditioner,
        start: Floats | None,
        tolerance: float,
    ) -> LocalResult:
        options = self._options
        target = tolerance * norm(system.gradient)
        if start is None or target == 0:
            start = np.zeros_like(system.gradient)
        if options.local_solver == "gmres":
            basis = self._workspace.array("basis", options.max_local_iterations, start.size)
            return gmres(system, preconditioner, start, target, basis, options.breakdown)

        # A stream per window makes the sketches independent of the number of workers.
        if system.window not in self._streams:
            self._streams[system.window] = np.random.default_rng([options.seed, system.window])
        basis = self._workspace.array("basis", options.sketch_vectors + 1, start.size)
        limit, rng = options.max_local_iterations, self._streams[system.window]
        return sketched_gmres(system, preconditioner, start, target, basis, limit, rng)
