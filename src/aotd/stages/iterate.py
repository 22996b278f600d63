"""The model on a worker's stages: an iterate's sums, its derivatives, and its steps."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers, Workspace
from aotd.kernels import cores
from aotd.kernels.cores import Cores
from aotd.kernels.products import norm
from aotd.local.system import NO_STATES
from aotd.model.diagnosis import MODEL_RAISED, blame
from aotd.model.loops import Call
from aotd.model.prepared import FirstOrder, Model, SecondOrder
from aotd.stages.segment import Segment
from aotd.stages.sums import Lengths, Point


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


class Evaluation(NamedTuple):
    """The model, bound to some stages. A call fills `found` for what these then hold."""

    found: Any  # a `FirstOrder` or a `SecondOrder`
    calls: list[Call]
    stages: range

    def __call__(self) -> Any:
        try:
            for call in self.calls:
                call()
        except Exception as error:
            _name_stages(error, self.stages)
            raise
        return self.found


class Iterate:
    """States, controls and the dynamics' multipliers. It holds no stages: they are handed in."""

    dual_width, tolerance = 0, 0.0
    sums: Any = Point
    may_unroll = True  # whether it repays compiling the sweeps for the model's pattern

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

    def move(self, segment: Segment, lengths: Lengths, to: Segment) -> None:
        vectors = segment.point.ravel(), segment.direction.ravel()
        cores.stepped(*vectors, lengths.primal, to.point.ravel())

    def measure(self, segment: Segment, found: FirstOrder, own: Cores, sums: Floats) -> None:
        """Fill a row of sums for each core."""
        given = segment.point, found.gradient, found.costs.ravel(), self.sizes.states
        cores.measure(own, *given, self._gradient_units, sums)

    def advance(self, segment: Segment, lengths: Lengths) -> None:
        point, direction = segment.point, segment.direction
        if lengths.primal != 1:
            direction *= lengths.primal
        point += direction

    def forget_multipliers(self, held: Segment) -> None:
        held.point[:, self.sizes.multiplier] = 0

    def sides(self, segment: Segment, constraints: Floats) -> Sides:
        """For as many of these stages as the constraints have values."""
        none = np.empty((len(constraints), 0))
        return Sides(none, none, none, none, none, NO_STATES, np.empty((2, 0), int))

    def bind(
        self, order: int, segment: Segment, end: int, workspace: Workspace, cost_weight: float = 1.0
    ) -> Evaluation:
        """Up to stage `end`, given one more stage unless the horizon ends there."""
        y, calls = self._lagrangian_weights(segment, workspace, cost_weight)
        given = segment.point, segment.parameters, y, end == self.horizon, workspace.array
        loops, found = self.model.bind(order, *given)
        if segment.first == 0:
            x, defect = segment.point[0, self.sizes.state], found.gradient[0, self.sizes.multiplier]
            loops.append(functools.partial(np.subtract, x, self._x0, defect))
            if self.free_states.size:
                loops.append(functools.partial(defect.put, self.free_states, 0.0))
        return Evaluation(found, calls + loops, segment.stages)

    def last_evaluated(self, segment: Segment) -> int:
        """Of stages that end with a next knot."""
        last = segment.stages[-1]
        return last - (last < self.horizon)

    def first_order(self, segment: Segment) -> FirstOrder:
        found: FirstOrder = self.bind(1, segment, self.last_evaluated(segment), Workspace())()
        return found

    def second_order(self, segment: Segment, end: int) -> SecondOrder:
        found: SecondOrder = self.bind(2, segment, end, Workspace())()
        return found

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

    def _lagrangian_weights(
        self, segment: Segment, workspace: Workspace, cost_weight: float
    ) -> tuple[Floats | None, list[Call]]:
        """The model's input y, and what keeps it up to date."""
        return None, []


def _name_stages(error: Exception, stages: range) -> None:
    where = f"{MODEL_RAISED} in the window of stages {stages[0]} to {stages[-1]}."
    if len(error.args) == 1 and isinstance(error.args[0], str):
        error.args = (f"{error.args[0]}\n{where}",)
    else:
        error.add_note(where)
