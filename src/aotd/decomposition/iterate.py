"""The model on a worker's stages: an iterate's sums, its derivatives, and its steps."""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers, Workspace
from aotd.decomposition.reductions import InteriorPoint, Lengths, Point
from aotd.decomposition.segment import Segment
from aotd.kernels.products import norm, weighted_dots
from aotd.local.system import NO_STATES
from aotd.model.diagnosis import MODEL_RAISED, blame
from aotd.model.prepared import FirstOrder, Model, SecondOrder


class Interface(NamedTuple):
    """What stands in for the stages beyond a window's end."""

    penalty: float  # μ
    is_truncated: bool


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
    """States, controls and the dynamics' multipliers. It holds no stages: they are handed in."""

    dual_width = 0

    def __init__(
        self,
        model: Model,
        x0: Floats,
        horizon: int,
        interface: Interface,
        free_states: Integers = NO_STATES,
    ) -> None:
        self.model, self.sizes, self.horizon = model, model.sizes, horizon
        self._x0, self.interface, self.free_states = x0, interface, free_states
        self._gradient_units = model.units.gradient
        self.workspace = Workspace()

    def measure(self, core: Segment, lengths: Lengths) -> Point | InteriorPoint:
        """The sums of a core, given with the next knot, after a step."""
        if lengths.primal:
            point = self.workspace.array("trial", *core.point.shape)
            np.multiply(core.direction, lengths.primal, out=point)
            core = core._replace(point=np.add(point, core.point, out=point))
        with naming_stages(core.first, core.stages[-1]):
            gradient, _, costs = self.first_order(core)
        sums = weighted_dots(core.point, gradient, self.sizes.states, self._gradient_units)
        multiplier_term, _, infeasibility, nonstationarity, _, user_squares = sums
        return Point(
            float(costs.sum()), multiplier_term, infeasibility, nonstationarity, user_squares
        )

    def advance(self, segment: Segment, lengths: Lengths) -> None:
        point, direction = segment.point, segment.direction
        if lengths.primal != 1:
            direction *= lengths.primal
        point += direction

    def forget_multipliers(self, held: Segment) -> None:
        held.point[:, self.sizes.multiplier] = 0

    def lagrangian_weights(self, segment: Segment, cost_weight: float) -> Floats | None:
        """The model's input y."""
        return None

    def sides(self, segment: Segment, constraints: Floats) -> Sides:
        """For as many of these stages as the constraints have values."""
        none = np.empty((len(constraints), 0))
        return Sides(none, none, none, none, none, NO_STATES, np.empty((2, 0), int))

    def first_order(self, segment: Segment) -> FirstOrder:
        is_end = segment.stages.stop > self.horizon
        y = self.lagrangian_weights(segment, 1.0)
        found = self.model.first_order(segment.point, segment.parameters, is_end, y)
        self._hold_start(segment, found.gradient)
        return found

    def second_order(self, segment: Segment, end: int, cost_weight: float = 1.0) -> SecondOrder:
        """Up to stage `end`, given one more stage unless the horizon ends there."""
        given = segment.point, segment.parameters, end == self.horizon, self.workspace
        with naming_stages(segment.first, end):
            found = self.model.second_order(*given, self.lagrangian_weights(segment, cost_weight))
        self._hold_start(segment, found.gradient)
        return found

    def check_finite(self, core: Segment) -> None:
        """End the solve if the model is not finite here, naming the first such stage."""
        gradient, values, costs = self.first_order(core)
        by_stage = np.roll(gradient.ravel(), -self.sizes.states).reshape(gradient.shape)
        self.require_finite(core, by_stage, values, costs)

    def require_finite(self, segment: Segment, *by_stage: Floats) -> None:
        suspects = [array for array in by_stage if not math.isfinite(norm(array))]
        bad = [k for array in suspects for k in np.flatnonzero(~np.isfinite(array).all(axis=1))[:1]]
        if bad:
            row = int(min(bad))
            stage, at = (
                segment.first + row,
                (segment.point[row] * self.model.units.point, segment.parameters[row]),
            )
            raise blame(self.model.functions, *at, stage, stage == self.horizon)

    def _hold_start(self, segment: Segment, gradient: Floats) -> None:
        if segment.first == 0:
            gradient[0, self.sizes.multiplier] = segment.point[0, self.sizes.state] - self._x0
            if self.free_states.size:
                gradient[0, self.free_states] = 0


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
