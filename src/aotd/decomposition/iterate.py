"""The model on a worker's rows: an iterate's sums, its Newton systems, and its steps."""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats, Integers, Structure, Workspace
from aotd.decomposition.rows import Rows
from aotd.decomposition.seams import Seam, measure_core
from aotd.decomposition.sums import CoreSums, Lengths, Point
from aotd.decomposition.windows import Window
from aotd.kernels.products import norm, weighted_dots
from aotd.local.curvature import Curvature
from aotd.local.system import NO_STATES, LocalSystem
from aotd.model.diagnosis import MODEL_RAISED, blame
from aotd.model.prepared import FirstOrder, Model, SecondOrder
from aotd.status import Ending, Status


class Interface(NamedTuple):
    """What stands in for the stages beyond a window's end."""

    penalty: float  # μ
    is_truncated: bool


class Newton(NamedTuple):
    """A window's system, and its blocks before the Hessian was modified."""

    system: LocalSystem
    exact: Blocks
    eliminated: Any = None  # what another kind of iterate needs to recover its own step


class Sides(NamedTuple):
    """Whatever has sides, by stage: the bounded variables, and then the constraints."""

    values: Floats
    lower: Floats
    upper: Floats
    y: Floats
    units: Floats
    columns: Integers  # of the point, for the bounded variables
    row_index: Integers  # for each of the constraints' slopes: its place here, and in the point


class Iterate:
    """States, controls and the dynamics' multipliers. It holds no rows: they are handed in."""

    dual_width = 0
    rounds = 1  # of solves for one window, at most

    def __init__(
        self,
        model: Model,
        x0: Floats,
        horizon: int,
        interface: Interface,
        free_states: Integers = NO_STATES,
    ) -> None:
        self.model, self.sizes, self.horizon = model, model.sizes, horizon
        self._x0, self._interface, self._free_states = x0, interface, free_states
        self._gradient_units = model.units.gradient
        self._workspace = Workspace()

    def measure(self, core: Rows, lengths: Lengths) -> Any:
        """The sums of a core, given with the next knot, after a step."""
        if lengths.primal:
            point = self._workspace.array("trial", *core.point.shape)
            np.multiply(core.direction, lengths.primal, out=point)
            core = core._replace(point=np.add(point, core.point, out=point))
        with naming_stages(core.first, core.stages[-1]):
            gradient, _, costs = self.first_order(core)
        sums = weighted_dots(core.point, gradient, self.sizes.states, self._gradient_units)
        multiplier_term, _, infeasibility, nonstationarity, _, user_squares = sums
        return Point(
            float(costs.sum()), multiplier_term, infeasibility, nonstationarity, user_squares
        )

    def advance(self, rows: Rows, lengths: Lengths) -> None:
        point, direction = rows.point, rows.direction
        if lengths.primal != 1:
            direction *= lengths.primal
        point += direction

    def forget_multipliers(self, held: Rows) -> None:
        held.point[:, self.sizes.multiplier] = 0

    def newton(self, held: Rows, window: Window, curvature: Curvature) -> Newton:
        rows = held.part(window.start, window.end + 2)
        return self.cut_off(rows, window, self.second_order(rows, window.end), curvature)

    def refine(self, newton: Newton, step: Floats, round: int) -> bool:
        """Whether it has changed the system, which is then to be solved again."""
        return False

    def keep(
        self, held: Rows, window: Window, newton: Newton, step: Floats, is_exact: bool
    ) -> tuple[CoreSums, Seam | None]:
        """Write the core of a window's step into the direction."""
        core, is_last = window.core(self.horizon), window.next_knot == self.horizon
        held.direction[window.start - held.first :][core] = step[core]
        return measure_core(newton.system, newton.exact, step, core, is_last, is_exact)

    def row_multipliers(self, rows: Rows) -> Floats | None:
        return None

    def sides(self, rows: Rows, constraints: Floats) -> Sides:
        """For as many of these stages as the constraints have values."""
        none = np.empty((len(constraints), 0))
        return Sides(none, none, none, none, none, NO_STATES, np.empty((2, 0), int))

    def first_order(self, rows: Rows) -> FirstOrder:
        is_end = rows.stages.stop > self.horizon
        found = self.model.first_order(
            rows.point, rows.parameters, is_end, self.row_multipliers(rows)
        )
        self._hold_start(rows, found.gradient)
        return found

    def second_order(self, rows: Rows, end: int) -> SecondOrder:
        """Up to stage `end`, given one more row unless the horizon ends there."""
        given = rows.point, rows.parameters, end == self.horizon, self._workspace
        with naming_stages(rows.first, end):
            found = self.model.second_order(*given, self.row_multipliers(rows))
        self._hold_start(rows, found.gradient)
        return found

    def cut_off(
        self, rows: Rows, window: Window, found: SecondOrder, curvature: Curvature
    ) -> Newton:
        sizes, exact, is_cut = self.sizes, found.blocks, window.end < self.horizon
        gradient = found.gradient[: len(exact.hessian)]
        free = NO_STATES if window.start else self._free_states
        system = LocalSystem(cut(curvature.apply(exact)), gradient, window.number, is_cut, free)
        if is_cut:
            system.penalise_end(self._interface.penalty)
            gradient[-1, sizes.control] = 0
            if self._interface.is_truncated:
                A = exact.dense_jacobian(-1)[:, : sizes.states]
                gradient[-1, sizes.state] += (A * rows.point[-1, sizes.multiplier, None]).sum(0)
        return Newton(system, exact)

    def check_finite(self, core: Rows) -> None:
        """End the solve if the model is not finite here, naming the first such stage."""
        gradient, values, costs = self.first_order(core)
        by_stage = np.roll(gradient.ravel(), -self.sizes.states).reshape(gradient.shape)
        self.require_finite(core, by_stage, values, costs)

    def require_finite(self, rows: Rows, *by_stage: Floats) -> None:
        suspects = [array for array in by_stage if not math.isfinite(norm(array))]
        bad = [k for array in suspects for k in np.flatnonzero(~np.isfinite(array).all(axis=1))[:1]]
        if bad:
            row = int(min(bad))
            stage, at = (
                rows.first + row,
                (rows.point[row] * self.model.units.point, rows.parameters[row]),
            )
            detail = blame(self.model.functions, *at, stage, stage == self.horizon)
            raise Ending(Status.NOT_FINITE, detail)

    def _hold_start(self, rows: Rows, gradient: Floats) -> None:
        if rows.first == 0:
            gradient[0, self.sizes.multiplier] = rows.point[0, self.sizes.state] - self._x0
            if self._free_states.size:
                gradient[0, self._free_states] = 0


def cut(blocks: Blocks) -> Blocks:
    """The blocks of a system whose last stage has a state only."""
    blocks.hessian[-1, _control_entries(Structure(blocks))] = 0
    return Blocks(blocks.jacobian[: len(blocks.hessian) - 1], *blocks[1:])


@functools.lru_cache(maxsize=16)
def _control_entries(structure: Structure) -> Integers:
    _, constant, hessian_index = structure.arrays
    return np.flatnonzero(hessian_index.max(axis=0) >= len(constant))


@contextlib.contextmanager
def naming_stages(first: int, last: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        where = f"{MODEL_RAISED} in the window of stages {first} to {last}."
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (f"{error.args[0]}\n{where}",)
        else:
            error.add_note(where)
        raise
