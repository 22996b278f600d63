"""One worker's part of a pass: it solves a run of windows."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from aotd.base.arrays import Floats, Integers
from aotd.decomposition import evidence, spectral
from aotd.decomposition.condensed import Condensed, Tried
from aotd.decomposition.iterate import Iterate
from aotd.decomposition.newton import Newton, cut
from aotd.decomposition.pieces import Pieces, Task
from aotd.decomposition.reductions import CoreSums, Effort, Leftovers, Lengths, Misses, Ray
from aotd.decomposition.seams import Seam, close_seam, still_seam
from aotd.decomposition.segment import Origin, Patch, Segment
from aotd.decomposition.windows import Window
from aotd.kernels.products import dominance, norm
from aotd.local import LocalSolver, flops
from aotd.local.coupling import Boundary, Offsets
from aotd.local.curvature import Curvature
from aotd.local.riccati import Riccati
from aotd.local.system import LocalResult
from aotd.local.warmup import load_kernels
from aotd.model.diagnosis import is_numerical_failure

if TYPE_CHECKING:
    from aotd.local.iterative import Iterative


class Order(NamedTuple):
    """What a pass asks of a worker's windows."""

    tolerances: Floats
    resting: list[bool]  # such a window takes the step zero, without a solve
    curvature: Curvature
    is_warm: bool


class _Solved(NamedTuple):
    effort: Effort
    sums: CoreSums = CoreSums()
    seam: Seam | None = None


class Shard:
    """Each method answers with an entry per window, in their order."""

    def __init__(self, iterate: Iterate, solver: LocalSolver, origin: Origin) -> None:
        self._iterate, self._solver = iterate, solver
        load_kernels(iterate.model, solver)
        self._held = origin.segment(iterate.horizon, iterate.model.units, iterate.dual_width)
        self._windows: list[Window] = []
        self._solved: dict[tuple[Window, Curvature], _Solved] = {}
        self._kind, self._curvature = Newton, Curvature()
        self._latest: Newton | None = None
        self._uncorrected: Patch | None = None
        self._pieces = Pieces()
        self._rejected: Tried | None = None
        self._still: set[Window] = set()  # those whose core's direction is zero
        self._measured: dict[Window, Any] = {}  # the cores' sums at the iterate
        self._tried: dict[Window, Any] = {}  # and at the latest trial step
        self._power_start: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {
            "_measured": {},
            "_tried": {},
            "_power_start": None,
            "_latest": None,
        }

    def read(self, parts: list[range]) -> list[Segment]:
        return [self._held.part(part.start, part.stop) for part in parts]

    def read_iterate(self, stages: range) -> tuple[Floats, Floats]:
        segment = self._held.part(stages.start, stages.stop)
        return segment.point, segment.duals

    def assign(self, windows: Integers, held: range, missing: list[Segment]) -> None:
        """Take these windows, and hold these stages, of which `missing` brings the new ones."""
        before, self._windows = self._windows, list(map(Window._make, windows.tolist()))
        if [w.knot for w in before] != [w.knot for w in self._windows]:
            self._power_start = None
        self._held, self._latest = self._held.moved_to(held, missing), None
        self._still &= set(self._windows)

    def release(self, kept: range) -> dict[int, Any]:
        """What the Krylov solver must hand over of its other windows."""
        return cast("Iterative", self._solver).release(kept)

    def adopt(self, streams: dict[int, Any]) -> None:
        cast("Iterative", self._solver).streams.update(streams)

    def change(self, method: Callable[..., None], *arguments: Any) -> None:
        """Have the iterate change the stages, or how it treats them."""
        method(self._iterate, self._held, *arguments)
        self._measured = {}
        self._forget_solves()

    def pose(self, kind: type[Newton]) -> None:
        self._kind = kind
        self._forget_solves()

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
        self._measured, self._tried = self._tried, {}
        self._forget_solves()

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
            segment = self._held.part(start, end + 2)
            exact = self._iterate.second_order(segment, end).blocks
            self._iterate.require_finite(segment, exact.jacobian, exact.hessian)
            is_last = window.next_knot == horizon
            core = slice(window.knot - start, window.next_knot + is_last - start)
            vector = self._power_start[start - first : end + 1 - first]
            logs.append(spectral.core_log_norms(cut(curvature.apply(exact)), vector, core))
        return logs

    def solve(self, order: Order, wanted: list[range]) -> tuple[list[Effort], list[Patch]]:
        """The effort of each window that was tried, and the wanted stages of the direction."""
        is_exact, curvature = self._solver.is_exact, order.curvature
        earlier = self._solved if is_exact else {}
        start_from = self._held.direction.copy() if order.is_warm and not is_exact else None
        self._solved, self._curvature = {}, curvature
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
        return self._report(wanted)

    def correct(self, length: float, wanted: list[range]) -> tuple[list[Effort], list[Patch]]:
        """As `solve`, for a second-order correction.

        Only the latest window's factors are kept, for memory's sake. The others' are made again.
        """
        tried = self._tried_step(length)
        solved, curvature = {}, self._curvature
        for window in sorted(self._windows, key=lambda window: not self._is_latest(window)):
            if not self._is_latest(window):
                self._build(window, curvature).solve(self._solver, None, 0.0)
            newton, began = self._latest, time.thread_time()
            assert isinstance(newton, Condensed)
            step = newton.corrected(newton.factors.solve(newton.correction(tried)))
            result = LocalResult(step, 1, newton.substitution_flops)
            solved[window] = self._kept(newton, result, began)
        self._solved = {(window, curvature): solved[window] for window in self._windows}
        return self._report(wanted)

    def reduce(self, curvature: Curvature, guesses: Floats) -> list[Any]:
        """This and the next two make a pass whose cores are coupled exactly."""
        self._curvature, self._still, self._rejected = curvature, set(), None
        by_window = dict(zip(self._windows, guesses, strict=True))
        return self._pieces.reduce(
            Task(self._iterate, self._held, self._kind, curvature, by_window)
        )

    def reduce_again(self, length: float) -> list[Offsets]:
        """For the correction of a step of this length, or without one for a refinement."""
        self._rejected = self._tried_step(length) if length else None
        return self._pieces.reduce_again(self._rejected)

    def finish(
        self, boundaries: list[Boundary], wanted: list[range]
    ) -> tuple[list[Effort], list[Patch], list[Misses]]:
        self._solved, misses, began = {}, [], time.thread_time()
        for newton, step in self._pieces.finish(boundaries, self._rejected):
            misses.append(newton.misses() if isinstance(newton, Condensed) else Misses())
            result = LocalResult(step, 0, flops.substitution(self._iterate.sizes, len(step) - 1))
            self._solved[newton.window, self._curvature] = self._kept(newton, result, began)
            began = time.thread_time()
        return *self._report(wanted), misses

    def descents(self, boundaries: list[Boundary | None]) -> list[tuple[int, Floats]]:
        return self._pieces.descents(boundaries)

    def own_descent(self, window: int) -> list[tuple[int, Floats]]:
        return self._pieces.own_descent(window)

    def revert(self) -> None:
        """Back to the direction before any correction."""
        if self._uncorrected:
            self._uncorrected.lay_on(self._held)
        self._solved, self._uncorrected = {}, None

    def compose(self, patches: list[Patch]) -> list[CoreSums]:
        """Take the other workers' stages of the direction, and close the seams."""
        for patch in patches:
            patch.lay_on(self._held)
        table = []
        for (window, _), (_, sums, seam) in self._solved.items():
            knot_step = self._held.direction[window.next_knot - self._held.first]
            if window in self._still and knot_step.any():
                segment = self._held.part(window.next_knot - 1, window.next_knot + 1)
                seam = still_seam(self._iterate.second_order(segment, segment.first).blocks)
            table.append(close_seam(sums, seam, knot_step) if seam else sums)
        return table

    def escapes(self, doubtful: list[bool], damping: float) -> list[tuple[int, Floats]]:
        """For each such window whose Hessian is indefinite: a stage, and a descent from it on."""
        found, solver = [], self._solver
        assert isinstance(solver, Riccati)
        for window in (w for w, asked in zip(self._windows, doubtful, strict=True) if asked):
            newton = self._build(window, Curvature(damping=damping))
            is_dominant = dominance(*newton.system.blocks[3:]).min() >= 0
            if not is_dominant and (step := solver.negative_curvature(newton.posed)) is not None:
                first = int(step.any(axis=1).argmax())
                found.append((window.start + first, newton.narrowed(step[first:])))
        return found

    def _tried_step(self, length: float) -> Tried:
        held = self._held
        copies = {name: getattr(held, name).copy() for name in ("direction", "dual_direction")}
        tried = Tried(held._replace(**copies), length)
        self._uncorrected = self._uncorrected or Patch.of(tried.segment)
        return tried

    def _forget_solves(self) -> None:
        self._solved, self._latest, self._uncorrected = {}, None, None

    def _report(self, wanted: list[range]) -> tuple[list[Effort], list[Patch]]:
        efforts = [solved.effort for solved in self._solved.values()]
        return efforts, list(map(Patch.of, self.read(wanted)))

    def _build(self, window: Window, curvature: Curvature) -> Newton:
        self._latest = self._kind(self._iterate, self._held, window, curvature)
        return self._latest

    def _is_latest(self, window: Window) -> bool:
        return self._latest is not None and self._latest.window == window

    def _core(self, window: Window) -> Segment:
        return self._held.part(window.knot, window.next_knot + 1)

    def _wide_cores(self) -> list[tuple[Segment, int]]:
        """Each with its next knot, and with the stage after that."""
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
        newton, start = self._build(window, curvature), None
        if not self._solver.is_exact:  # An exact one fails at once on a NaN, and is checked then.
            newton.require_finite()
        if start_from is not None:
            start = start_from[window.start - self._held.first :][: newton.system.stages + 1].copy()
            start[-1, self._iterate.sizes.control] = 0
        began = time.thread_time()
        return self._kept(newton, newton.solve(self._solver, start, tolerance), began)

    def _kept(self, newton: Newton, result: LocalResult, began: float) -> _Solved:
        step, effort = result.step, Effort(*result[1:], time.thread_time() - began, solved=True)
        if step is None or not math.isfinite(norm(step)):
            newton.require_finite()
            return _Solved(effort._replace(solved=False))
        return _Solved(effort, *newton.keep(step, self._solver.is_exact))
