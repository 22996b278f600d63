"""The model on a worker's rows: an iterate's sums, its Newton systems, and its steps."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats, Workspace
from aotd.decomposition.rows import Rows
from aotd.decomposition.seams import Seam, measure_core
from aotd.decomposition.sums import CoreSums, Point
from aotd.decomposition.windows import Window
from aotd.kernels.products import norm, split_dot
from aotd.local.curvature import Curvature
from aotd.local.system import LocalSystem
from aotd.model.diagnosis import blame
from aotd.model.prepared import Model
from aotd.status import Ending, Status


class Interface(NamedTuple):
    """What stands in for the stages beyond a window's end."""

    penalty: float  # μ
    is_truncated: bool


class Newton(NamedTuple):
    """A window's system, and its blocks before the Hessian was modified."""

    system: LocalSystem
    exact: Blocks


class Iterate:
    """States, controls and the dynamics' multipliers. It holds no rows: they are handed in."""

    def __init__(self, model: Model, x0: Floats, horizon: int, interface: Interface) -> None:
        self.model, self.sizes, self.horizon = model, model.sizes, horizon
        self._x0, self._interface = x0, interface
        self._workspace = Workspace()

    def measure(self, core: Rows, length: float) -> Point:
        """A core and the next knot, after a step of this length."""
        point, nx = core.point, self.sizes.states
        if length:
            point = self._workspace.array("trial", *point.shape)
            np.multiply(core.direction, length, out=point)
            point += core.point
        with naming_stages(core.first, core.stages[-1]):
            gradient, costs = self._gradient(core._replace(point=point))
        multiplier_term = split_dot(point, gradient, nx)[0]
        return Point(float(costs.sum()), multiplier_term, *split_dot(gradient, gradient, nx))

    def advance(self, rows: Rows, length: float) -> None:
        point, direction = rows.point, rows.direction
        direction *= length
        point += direction

    def newton(self, held: Rows, window: Window, curvature: Curvature) -> Newton:
        sizes, is_cut = self.sizes, window.end < self.horizon
        exact = self.blocks(held, window.start, window.end)
        rows = held.part(window.start, window.end + 2)
        with naming_stages(window.start, window.end):
            gradient = self._gradient(rows, is_end=not is_cut)[0][: len(exact.hessian)]
        system = LocalSystem(cut(curvature.apply(exact)), gradient, window.number, is_cut)
        if is_cut:
            system.penalise_end(self._interface.penalty)
            gradient[-1, sizes.control] = 0
            if self._interface.is_truncated:
                A = exact.dense_jacobian(-1)[:, : sizes.states]
                gradient[-1, sizes.state] += (A * rows.point[-1, sizes.multiplier, None]).sum(0)
        return Newton(system, exact)

    def keep(
        self, held: Rows, window: Window, newton: Newton, step: Floats
    ) -> tuple[CoreSums, Seam | None]:
        """Write the core of a window's step into the direction."""
        is_last = window.next_knot == self.horizon
        core = slice(window.knot - window.start, window.next_knot + is_last - window.start)
        held.part(window.start, window.end + 1).direction[core] = step[core]
        return measure_core(*newton, step, window, is_last)

    def blocks(self, held: Rows, start: int, end: int) -> Blocks:
        """The blocks of stages start..end, both included."""
        rows, is_end = held.part(start, end + 2), end == self.horizon
        with naming_stages(start, end):
            blocks = self.model.blocks(rows.point, rows.parameters, is_end, self._workspace)
        self._require_finite(rows, blocks.jacobian, blocks.hessian)
        return blocks

    def check_finite(self, core: Rows) -> None:
        """End the solve if the model is not finite here, naming the first such stage."""
        gradient, costs = self._gradient(core)
        by_stage = np.roll(gradient.ravel(), -self.sizes.states).reshape(gradient.shape)
        self._require_finite(core, by_stage, costs)

    def _gradient(self, rows: Rows, is_end: bool | None = None) -> tuple[Floats, Floats]:
        if is_end is None:
            is_end = rows.stages.stop > self.horizon
        gradient, costs = self.model.gradient(rows.point, rows.parameters, is_end)
        if rows.first == 0:
            gradient[0, self.sizes.multiplier] = rows.point[0, self.sizes.state] - self._x0
        return gradient, costs

    def _require_finite(self, rows: Rows, *by_stage: Floats) -> None:
        suspects = [array for array in by_stage if not np.isfinite(norm(array))]
        bad = [k for array in suspects for k in np.flatnonzero(~np.isfinite(array).all(axis=1))[:1]]
        if bad:
            row = int(min(bad))
            stage, at = rows.first + row, (rows.point[row], rows.parameters[row])
            raise Ending(
                Status.NOT_FINITE, blame(self.model.functions, *at, stage, stage == self.horizon)
            )


def cut(blocks: Blocks) -> Blocks:
    """The blocks of a system whose last stage has a state only."""
    blocks.hessian[-1, blocks.hessian_index.max(axis=0) >= blocks.sizes.states] = 0
    return blocks._replace(jacobian=blocks.jacobian[: len(blocks.hessian) - 1])


@contextlib.contextmanager
def naming_stages(first: int, last: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        where = f"The model raised this in the window of stages {first} to {last}."
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (f"{error.args[0]}\n{where}",)
        else:
            error.add_note(where)
        raise
