"""One worker's part of a solve: a run of windows, and the stages of the iterate under them."""

import contextlib
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats, Integers, Workspace
from aotd.decomposition import spectral
from aotd.decomposition.seams import CoreSums, Seam, close_seam, measure_core
from aotd.decomposition.windows import Window
from aotd.guess import Guess
from aotd.kernels.products import norm, split_dot
from aotd.local import local_solver
from aotd.local.curvature import Curvature
from aotd.local.system import LocalSystem
from aotd.model.diagnosis import blame, is_numerical_failure
from aotd.model.prepared import Model
from aotd.options import Options
from aotd.status import Ending, Status


class Rows(NamedTuple):
    """Consecutive stages, from `first` on."""

    first: int
    point: Floats
    direction: Floats
    parameters: Floats


class Effort(NamedTuple):
    iterations: int
    flops: int
    solver_seconds: float
    solved: bool


class _Solved(NamedTuple):
    effort: Effort
    sums: CoreSums | None
    seam: Seam | None


class Shard:
    """Each method answers with a row of numbers per window, in their order."""

    def __init__(
        self,
        model: Model,
        options: Options,
        x0: Floats,
        horizon: int,
        held: range,
        guess: Guess,
        parameters: Floats,
    ) -> None:
        self._model, self._options, self._x0, self._horizon = model, options, x0, horizon
        self._sizes = model.sizes
        point = guess.rows(len(held), is_end=held.stop > horizon)
        self._held = Rows(held.start, point, np.zeros(point.shape), parameters)
        self._windows: list[Window] = []
        self._solver = local_solver(options)
        self._workspace = Workspace()
        self._solved: dict[tuple[Window, Curvature], _Solved] = {}
        self._power_start: Floats | None = None

    def _rows(self, start: int, stop: int) -> Rows:
        rows = slice(start - self._held.first, stop - self._held.first)
        return Rows(start, *(array[rows] for array in self._held[1:]))

    def read(self, field: str, stages: list[range]) -> list[Floats]:
        return [getattr(self._rows(part.start, part.stop), field).copy() for part in stages]

    def assign(self, windows: Integers, held: range, missing: list[Rows]) -> None:
        """Take these windows, and hold these stages, of which `missing` brings the new ones."""
        before, self._windows = self._windows, [Window(*row) for row in windows.tolist()]
        if [w.knot for w in before] != [w.knot for w in self._windows]:
            self._power_start = None
        old = range(self._held.first, self._held.first + len(self._held.point))
        if held != old:
            start = max(held.start, old.start)
            kept = self._rows(start, max(start, min(held.stop, old.stop)))
            parts = sorted([kept, *missing], key=lambda part: part.first)
            columns = list(zip(*parts, strict=True))[1:]
            self._held = Rows(held.start, *map(np.concatenate, columns))

    def evaluate(self, length: float) -> Floats:
        """The fields of `merit.Point`, at a step of this length along the direction."""
        sums, nx = np.empty((len(self._windows), 4)), self._sizes.states
        for row, window in zip(sums, self._windows, strict=True):
            core = self._rows(window.knot, window.next_knot + 1)
            point = core.point
            if length:
                point = self._workspace.array("trial", *point.shape)
                np.multiply(core.direction, length, out=point)
                point += core.point
            try:
                with _naming_stages(window.knot, window.next_knot):
                    gradient, costs = self._gradient(core._replace(point=point))
            except RuntimeError as error:
                if length and is_numerical_failure(error):
                    return np.full_like(sums, np.nan)
                raise
            multiplier_term = split_dot(point, gradient, nx)[0]
            row[:] = costs.sum(), multiplier_term, *split_dot(gradient, gradient, nx)
        return sums

    def advance(self, length: float) -> None:
        point, direction = self._held.point, self._held.direction
        direction *= length
        point += direction
        self._solved = {}

    def forget_multipliers(self) -> None:
        self._held.point[:, self._sizes.multiplier] = 0

    def power_steps(self, curvature: Curvature) -> Floats:
        if not self._windows:
            return np.empty((0, 2))
        first = max(self._windows[0].knot - spectral.MARGIN, 0)
        if self._power_start is None:
            stop = min(self._windows[-1].next_knot + spectral.MARGIN, self._horizon) + 1
            self._power_start = spectral.start_vector(self._sizes, self._horizon, first, stop)
        logs = []
        for window in self._windows:
            start = max(window.knot - spectral.MARGIN, 0)
            end = min(window.next_knot + spectral.MARGIN, self._horizon)
            blocks = _cut(curvature.apply(self._blocks(start, end)))
            is_last = window.next_knot == self._horizon
            core = slice(window.knot - start, window.next_knot + is_last - start)
            vector = self._power_start[start - first : end + 1 - first]
            logs.append(spectral.core_log_norms(blocks, vector, core))
        return np.array(logs)

    def solve(
        self, tolerances: Floats, curvature: Curvature, is_warm: bool, wanted: list[range]
    ) -> tuple[Floats, list[Floats]]:
        """An `Effort` per window that was tried, and the wanted rows of the direction."""
        is_exact = self._options.local_solver in ("riccati", "superlu")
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
        efforts = np.array([solved.effort for solved in self._solved.values()]).reshape(-1, 4)
        return efforts, self.read("direction", wanted)

    def compose(self, neighbours: list[tuple[int, Floats]]) -> Floats:
        """Take the other workers' rows of the direction, and answer with `CoreSums`."""
        for first, direction in neighbours:
            self._rows(first, first + len(direction)).direction[:] = direction
        table = []
        for (window, _), (_, sums, seam) in self._solved.items():
            if sums and seam:
                knot = self._rows(window.next_knot, window.next_knot + 1)
                sums = close_seam(sums, seam, knot.direction[0])
            table.append(sums)
        return np.array(table).reshape(-1, len(CoreSums._fields))

    def check_finite(self) -> None:
        """End the solve if the model is not finite at the iterate, naming the first such stage."""
        for window in self._windows:
            core = self._rows(window.knot, window.next_knot + 1)
            gradient, costs = self._gradient(core)
            by_stage = np.roll(gradient.ravel(), -self._sizes.states).reshape(gradient.shape)
            self._require_finite(core.first, by_stage, costs)

    def _solve_window(
        self, window: Window, tolerance: float, curvature: Curvature, start_from: Floats | None
    ) -> _Solved:
        sizes, options, is_cut = self._sizes, self._options, window.end < self._horizon
        exact = self._blocks(window.start, window.end)
        rows = self._rows(window.start, window.end + 2)
        with _naming_stages(window.start, window.end):
            gradient = self._gradient(rows, is_end=not is_cut)[0][: len(exact.hessian)]
        system = LocalSystem(_cut(curvature.apply(exact)), gradient, window.number, is_cut)
        if is_cut:
            system.penalise_end(options.interface_penalty)
            gradient[-1, sizes.control] = 0
            if options.interface_gradient == "truncated":
                A = exact.dense_jacobian(-1)[:, : sizes.states]
                gradient[-1, sizes.state] += (A * rows.point[-1, sizes.multiplier, None]).sum(0)

        start = None
        if start_from is not None:
            start = start_from[window.start - self._held.first :][: len(gradient)].copy()
            start[-1, sizes.control] = 0
        began = time.perf_counter()
        step, iterations, flops = self._solver.solve(system, start, tolerance)
        effort = Effort(iterations, flops, time.perf_counter() - began, solved=True)
        if step is None or not np.isfinite(norm(step)):
            return _Solved(effort._replace(solved=False), None, None)

        is_last = window.next_knot == self._horizon
        core = slice(window.knot - window.start, window.next_knot + is_last - window.start)
        rows.direction[core] = step[core]
        return _Solved(effort, *measure_core(system, exact, step, window, is_last))

    def _gradient(self, rows: Rows, is_end: bool | None = None) -> tuple[Floats, Floats]:
        if is_end is None:
            is_end = rows.first + len(rows.point) > self._horizon
        gradient, costs = self._model.gradient(rows.point, rows.parameters, is_end)
        if rows.first == 0:
            gradient[0, self._sizes.multiplier] = rows.point[0, self._sizes.state] - self._x0
        return gradient, costs

    def _blocks(self, start: int, end: int) -> Blocks:
        """The blocks of stages start..end, both included."""
        rows, is_end = self._rows(start, end + 2), end == self._horizon
        with _naming_stages(start, end):
            blocks = self._model.blocks(rows.point, rows.parameters, is_end, self._workspace)
        self._require_finite(start, blocks.jacobian, blocks.hessian)
        return blocks

    def _require_finite(self, first: int, *by_stage: Floats) -> None:
        suspects = [array for array in by_stage if not np.isfinite(norm(array))]
        bad = [k for array in suspects for k in np.flatnonzero(~np.isfinite(array).all(axis=1))[:1]]
        if bad:
            stage = first + int(min(bad))
            _, point, _, parameters = self._rows(stage, stage + 1)
            is_last = stage == self._horizon
            detail = blame(self._model.functions, point[0], parameters[0], stage, is_last)
            raise Ending(Status.NOT_FINITE, detail)


def _cut(blocks: Blocks) -> Blocks:
    """The blocks of a system whose last stage has a state only."""
    blocks.hessian[-1, blocks.hessian_index.max(axis=0) >= blocks.sizes.states] = 0
    return blocks._replace(jacobian=blocks.jacobian[: len(blocks.hessian) - 1])


@contextlib.contextmanager
def _naming_stages(first: int, last: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        where = f"The model raised this in the window of stages {first} to {last}."
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (f"{error.args[0]}\n{where}",)
        else:
            error.add_note(where)
        raise
