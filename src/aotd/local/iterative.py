"""What both Krylov solvers share: the start, the target, and each window's preconditioner."""

from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Sizes, Workspace
from aotd.kernels.products import norm
from aotd.local.gmres import gmres
from aotd.local.preconditioner import Builder, Preconditioner
from aotd.local.sketch import sketched_gmres
from aotd.local.system import LocalResult, LocalSystem
from aotd.status import Status


class _Kept(NamedTuple):
    preconditioner: Preconditioner
    iterations_when_fresh: int


class Iterative:
    is_exact, failure = False, Status.LOCAL_SOLVE_FAILED

    def __init__(self, vectors: int, reuses_preconditioner: bool) -> None:
        self._vectors, self._reuses_preconditioner = vectors, reuses_preconditioner
        self._workspace, self._builder = Workspace(), Builder()
        self._kept: dict[int, _Kept] = {}
        self.streams: dict[int, np.random.Generator] = {}  # of the sketches, by window

    def release(self, kept: range) -> dict[int, np.random.Generator]:
        """Forget the other windows. Returns their streams."""
        self._kept = {window: each for window, each in self._kept.items() if window in kept}
        return {window: self.streams.pop(window) for window in set(self.streams) - set(kept)}

    def stage_numbers(self, sizes: Sizes) -> int:
        return 7 * sizes.states**2 + self._vectors * sizes.width

    def solve(self, system: LocalSystem, start: Floats | None, tolerance: float) -> LocalResult:
        kept = self._kept.pop(system.window, None)
        if kept and kept.preconditioner.stages == system.stages:
            result = self._iterate(system, kept.preconditioner, start, tolerance)
            if not 0 < 2 * kept.iterations_when_fresh < result.iterations:
                self._kept[system.window] = kept
            return result

        try:
            preconditioner = self._builder.build(system)
        except RuntimeError:  # SuperLU met a zero pivot.
            return LocalResult(None, 0, 0)
        result = self._iterate(system, preconditioner, start, tolerance)
        if self._reuses_preconditioner:
            self._kept[system.window] = _Kept(preconditioner, result.iterations)
        return result._replace(flops=result.flops + preconditioner.build_flops)

    def _iterate(
        self,
        system: LocalSystem,
        preconditioner: Preconditioner,
        start: Floats | None,
        tolerance: float,
    ) -> LocalResult:
        target = tolerance * norm(system.gradient)
        if start is None or target == 0:
            start = np.zeros_like(system.gradient)
        basis = self._workspace.array("basis", self._vectors, start.size)
        return self._converge(system, preconditioner, start, target, basis)

    def _converge(self, system: LocalSystem, *arguments: Any) -> LocalResult:
        """Given a preconditioner, a start, a target for the residual, and room for a basis."""
        raise NotImplementedError


class Gmres(Iterative):
    def __init__(self, limit: int, reuses_preconditioner: bool, breakdown: float) -> None:
        super().__init__(limit, reuses_preconditioner)
        self._breakdown = breakdown

    def _converge(self, system: LocalSystem, *arguments: Any) -> LocalResult:
        return gmres(self._breakdown, system, *arguments)


class Sketched(Iterative):
    def __init__(self, limit: int, reuses_preconditioner: bool, vectors: int, seed: int) -> None:
        super().__init__(vectors + 1, reuses_preconditioner)
        self._limit, self._seed = limit, seed

    def _converge(self, system: LocalSystem, *arguments: Any) -> LocalResult:
        # A stream per window makes the sketches independent of the number of workers.
        if system.window not in self.streams:
            self.streams[system.window] = np.random.default_rng([self._seed, system.window])
        return sketched_gmres(self._limit, self.streams[system.window], system, *arguments)
