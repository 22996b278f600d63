"""One worker's part of a pass: it solves a run of windows."""

import time
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.decomposition import spectral
from aotd.decomposition.iterate import Iterate, cut
from aotd.decomposition.rows import Patch, Rows
from aotd.decomposition.seams import Seam, close_seam
from aotd.decomposition.sums import CoreSums, Effort, Point
from aotd.decomposition.windows import Window
from aotd.guess import Guess
from aotd.kernels.products import norm
from aotd.local import LocalSolver
from aotd.local.curvature import Curvature
from aotd.model.diagnosis import is_numerical_failure


class _Solved(NamedTuple):
    effort: Effort
    sums: CoreSums = CoreSums()
    seam: Seam | None = None


class Shard:
    """Each method answers with an entry per window, in their order."""

    def __init__(
        self, iterate: Iterate, solver: LocalSolver, held: range, guess: Guess, parameters: Floats
    ) -> None:
        self._iterate, self._solver = iterate, solver
        point = guess.rows(len(held), is_end=held.stop > iterate.horizon)
        self._held = Rows(held.start, point, np.zeros(point.shape), parameters)
        self._windows: list[Window] = []
        self._solved: dict[tuple[Window, Curvature], _Solved] = {}
        self._power_start: Floats | None = None

    def read(self, parts: list[range]) -> list[Rows]:
        return [self._held.part(part.start, part.stop) for part in parts]

    def read_point(self, stages: range) -> Floats:
        return self._held.part(stages.start, stages.stop).point

    def assign(self, windows: Integers, held: range, missing: list[Rows]) -> None:
        """Take these windows, and hold these stages, of which `missing` brings the new ones."""
        before, self._windows = self._windows, list(map(Window._make, windows.tolist()))
        if [w.knot for w in before] != [w.knot for w in self._windows]:
            self._power_start = None
        self._held = self._held.moved_to(held, missing)

    def evaluate(self, length: float) -> list[Point]:
        """At a step of this length along the direction."""
        try:
            return [self._iterate.measure(self._core(window), length) for window in self._windows]
        except RuntimeError as error:
            if length and is_numerical_failure(error):
                return [Point(*[np.nan] * len(Point._fields))] * len(self._windows)
            raise

    def advance(self, length: float) -> None:
        self._iterate.advance(self._held, length)
        self._solved = {}

    def forget_multipliers(self) -> None:
        self._held.point[:, self._iterate.sizes.multiplier] = 0

    def check_finite(self) -> None:
        for window in self._windows:
            self._iterate.check_finite(self._core(window))

    def power_steps(self, curvature: Curvature) -> list[tuple[float, float]]:
        if not self._windows:
            return []
        sizes, horizon = self._iterate.sizes, self._iterate.horizon
        first = max(self._windows[0].knot - spectral.MARGIN, 0)
        if self._power_start is None:
            stop = min(self._windows[-1].next_knot + spectral.MARGIN, horizon) + 1
            self._power_start = spectral.start_vector(sizes, horizon, first, stop)
        logs = []
        for window in self._windows:
            start = max(window.knot - spectral.MARGIN, 0)
            end = min(window.next_knot + spectral.MARGIN, horizon)
            blocks = cut(curvature.apply(self._iterate.blocks(self._held, start, end)))
            is_last = window.next_knot == horizon
            core = slice(window.knot - start, window.next_knot + is_last - start)
            vector = self._power_start[start - first : end + 1 - first]
            logs.append(spectral.core_log_norms(blocks, vector, core))
        return logs

    def solve(
        self, tolerances: Floats, curvature: Curvature, is_warm: bool, wanted: list[range]
    ) -> tuple[list[Effort], list[Patch]]:
        """The effort of each window that was tried, and the wanted rows of the direction."""
        is_exact = self._solver.is_exact
        earlier = self._solved if is_exact else {}
        start_from = self._held.direction.copy() if is_warm and not is_exact else None
        self._solved = {}
        for window, tolerance in zip(self._windows, tolerances, strict=True):
            if solved := earlier.get((window, curvature)):
                solved = solved._replace(effort=solved.effort._replace(solver_seconds=0))
            else:
                solved = self._solve_window(window, tolerance, curvature, start_from)
            self._solved[window, curvature] = solved
            # A Krylov solver has state, which must not depend on how windows are shared out.
            if not solved.effort.solved and (is_exact or curvature.is_shifted):
                break
        efforts = [solved.effort for solved in self._solved.values()]
        return efforts, list(map(Patch.of, self.read(wanted)))

    def compose(self, patches: list[Patch]) -> list[CoreSums]:
        """Take the other workers' rows of the direction, and close the seams."""
        for patch in patches:
            patch.lay_on(self._held)
        direction, first = self._held.direction, self._held.first
        return [
            close_seam(sums, seam, direction[window.next_knot - first]) if seam else sums
            for (window, _), (_, sums, seam) in self._solved.items()
        ]

    def _core(self, window: Window) -> Rows:
        return self._held.part(window.knot, window.next_knot + 1)

    def _solve_window(
        self, window: Window, tolerance: float, curvature: Curvature, start_from: Floats | None
    ) -> _Solved:
        newton, start = self._iterate.newton(self._held, window, curvature), None
        if start_from is not None:
            start = start_from[window.start - self._held.first :][: newton.system.stages + 1].copy()
            start[-1, self._iterate.sizes.control] = 0
        began = time.perf_counter()
        step, iterations, flops = self._solver.solve(newton.system, start, tolerance)
        effort = Effort(iterations, flops, time.perf_counter() - began, solved=True)
        if step is None or not np.isfinite(norm(step)):
            return _Solved(effort._replace(solved=False))
        return _Solved(effort, *self._iterate.keep(self._held, window, newton, step))
