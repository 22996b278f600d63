"""One worker's part of a pass: it solves a run of windows."""

import math
import time
from typing import Any, NamedTuple

from aotd.base.arrays import Floats, Integers
from aotd.decomposition import evidence, spectral
from aotd.decomposition.iterate import Iterate, Newton, cut
from aotd.decomposition.rows import Origin, Patch, Rows
from aotd.decomposition.seams import Seam, close_seam, still_seam
from aotd.decomposition.sums import CoreSums, Effort, Leftovers, Lengths, Ray
from aotd.decomposition.windows import Window
from aotd.kernels.products import dominance, norm
from aotd.local import LocalSolver
from aotd.local.curvature import Curvature
from aotd.local.riccati import Riccati
from aotd.local.warmup import load_kernels
from aotd.model.diagnosis import is_numerical_failure


class Order(NamedTuple):
    """What a pass asks of a worker's windows."""

    tolerances: Floats
    resting: list[bool]  # such a window takes the step zero, without a solve
    curvature: Curvature
    is_warm: bool
    wanted: list[range]  # the rows of the direction that others need


class _Solved(NamedTuple):
    effort: Effort
    sums: CoreSums = CoreSums()
    seam: Seam | None = None


class Shard:
    """Each method answers with an entry per window, in their order."""

    def __init__(self, iterate: Iterate, solver: LocalSolver, origin: Origin) -> None:
        self._iterate, self._solver = iterate, solver
        load_kernels(iterate.model, solver)
        self._held = origin.rows(iterate.horizon, iterate.model.units, iterate.dual_width)
        self._windows: list[Window] = []
        self._solved: dict[tuple[Window, Curvature], _Solved] = {}
        self._still: set[Window] = set()  # those whose core's direction is zero
        self._measured: dict[Window, Any] = {}  # the cores' sums at the iterate
        self._tried: dict[Window, Any] = {}  # and at the latest trial step
        self._power_start: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_measured": {}, "_tried": {}, "_power_start": None}

    def read(self, parts: list[range]) -> list[Rows]:
        return [self._held.part(part.start, part.stop) for part in parts]

    def read_iterate(self, stages: range) -> tuple[Floats, Floats]:
        rows = self._held.part(stages.start, stages.stop)
        return rows.point, rows.duals

    def assign(self, windows: Integers, held: range, missing: list[Rows]) -> None:
        """Take these windows, and hold these stages, of which `missing` brings the new ones."""
        before, self._windows = self._windows, list(map(Window._make, windows.tolist()))
        if [w.knot for w in before] != [w.knot for w in self._windows]:
            self._power_start = None
        self._held = self._held.moved_to(held, missing)
        self._still &= set(self._windows)

    def change(self, method: str, *arguments: Any) -> None:
        """Have the iterate change the rows, or how it treats them."""
        getattr(self._iterate, method)(self._held, *arguments)
        self._solved, self._measured = {}, {}

    def evaluate(self, lengths: Lengths) -> list[Any] | None:
        """At this step along the direction. None if the model gave up there."""
        self._tried = {}
        try:
            for window in self._windows:
                core = self._core(window)
                is_still = window in self._still and not core.direction[-1].any()
                known = self._measured.get(window) if is_still else None
                self._tried[window] = known or self._iterate.measure(core, lengths)
        except RuntimeError as error:
            if lengths.primal and is_numerical_failure(error):
                return None
            raise
        if not lengths.primal:
            self._measured = self._tried
        return list(self._tried.values())

    def advance(self, lengths: Lengths) -> None:
        """To the step that was evaluated last."""
        start, stop = self._held.first, self._held.stages.stop
        for window in (window for window in self._windows if window in self._still):
            if start < window.knot:
                self._iterate.advance(self._held.part(start, window.knot), lengths)
            start = window.next_knot
        self._iterate.advance(self._held.part(start, stop), lengths)
        self._solved, self._measured, self._tried = {}, self._tried, {}

    def leftovers(self) -> list[Leftovers]:
        return [evidence.leftovers(self._iterate, *core) for core in self._wide_cores()]

    def ray(self, is_outward: bool) -> list[Ray]:
        return [evidence.ray(self._iterate, *core, is_outward) for core in self._wide_cores()]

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
            rows = self._held.part(start, end + 2)
            exact = self._iterate.second_order(rows, end).blocks
            self._iterate.require_finite(rows, exact.jacobian, exact.hessian)
            is_last = window.next_knot == horizon
            core = slice(window.knot - start, window.next_knot + is_last - start)
            vector = self._power_start[start - first : end + 1 - first]
            logs.append(spectral.core_log_norms(cut(curvature.apply(exact)), vector, core))
        return logs

    def solve(self, order: Order) -> tuple[list[Effort], list[Patch]]:
        """The effort of each window that was tried, and the wanted rows of the direction."""
        is_exact, curvature = self._solver.is_exact, order.curvature
        earlier = self._solved if is_exact else {}
        start_from = self._held.direction.copy() if order.is_warm and not is_exact else None
        self._solved = {}
        for window, tolerance, rests in zip(self._windows, *order[:2], strict=True):
            if solved := earlier.get((window, curvature)):
                solved = solved._replace(effort=solved.effort._replace(solver_seconds=0))
            elif rests:
                solved = self._rest(window)
            else:
                self._still.discard(window)
                solved = self._solve_window(window, tolerance, curvature, start_from)
            self._solved[window, curvature] = solved
            # A Krylov solver has state, which must not depend on how windows are shared out.
            if not solved.effort.solved and (is_exact or curvature.is_shifted):
                break
        efforts = [solved.effort for solved in self._solved.values()]
        return efforts, list(map(Patch.of, self.read(order.wanted)))

    def compose(self, patches: list[Patch]) -> list[CoreSums]:
        """Take the other workers' rows of the direction, and close the seams."""
        for patch in patches:
            patch.lay_on(self._held)
        table = []
        for (window, _), (_, sums, seam) in self._solved.items():
            knot_step = self._held.direction[window.next_knot - self._held.first]
            if window in self._still and knot_step.any():
                rows = self._held.part(window.next_knot - 1, window.next_knot + 1)
                seam = still_seam(self._iterate.second_order(rows, rows.first).blocks)
            table.append(close_seam(sums, seam, knot_step) if seam else sums)
        return table

    def escapes(self, doubtful: list[bool], damping: float) -> list[tuple[int, Floats]]:
        """For each such window whose Hessian is indefinite: a stage, and a descent from it on."""
        found, solver = [], self._solver
        for window in (w for w, asked in zip(self._windows, doubtful, strict=True) if asked):
            system = self._iterate.newton(self._held, window, Curvature(damping=damping)).system
            blocks = system.blocks
            is_dominant = dominance(blocks.hessian, blocks.hessian_index).min() >= 0
            if is_dominant or not isinstance(solver, Riccati):
                continue
            if (step := solver.negative_curvature(system)) is not None:
                first = int(step.any(axis=1).argmax())
                found.append((window.start + first, step[first:]))
        return found

    def _core(self, window: Window) -> Rows:
        return self._held.part(window.knot, window.next_knot + 1)

    def _wide_cores(self) -> list[tuple[Rows, int]]:
        """Each with its next knot, and with the row after that."""
        return [(self._held.part(w.knot, w.next_knot + 2), w.next_knot) for w in self._windows]

    def _rest(self, window: Window) -> _Solved:
        if window not in self._still:
            core = window.core(self._iterate.horizon)
            direction = self._held.direction[window.start - self._held.first :][core]
            if direction.any():  # Pages that were never written take no memory.
                direction[:] = 0
            self._still.add(window)
        return _Solved(Effort(0, 0, 0.0, solved=True))

    def _solve_window(
        self, window: Window, tolerance: float, curvature: Curvature, start_from: Floats | None
    ) -> _Solved:
        iterate, is_exact, start = self._iterate, self._solver.is_exact, None
        newton, effort = iterate.newton(self._held, window, curvature), Effort(0, 0, 0.0, True)
        if (
            not is_exact
        ):  # An exact solver fails at once on a NaN, and so can be checked afterwards.
            self._require_finite(window, newton)
        if start_from is not None:
            start = start_from[window.start - self._held.first :][: newton.system.stages + 1].copy()
            start[-1, iterate.sizes.control] = 0
        for round in range(iterate.rounds):
            began = time.thread_time()
            step, iterations, flops = self._solver.solve(newton.system, start, tolerance)
            seconds = effort.solver_seconds + time.thread_time() - began
            effort = Effort(effort.iterations + iterations, effort.flops + flops, seconds, True)
            if step is None or not math.isfinite(norm(step)):
                self._require_finite(window, newton)
                return _Solved(effort._replace(solved=False))
            if not iterate.refine(newton, step, round):
                break
        assert step is not None
        return _Solved(effort, *iterate.keep(self._held, window, newton, step, is_exact))

    def _require_finite(self, window: Window, newton: Newton) -> None:
        rows = self._held.part(window.start, window.end + 2)
        self._iterate.require_finite(rows, newton.exact.jacobian, newton.exact.hessian)
