"""The barrier method's loop. Its two phases hand the iterate to each other."""

import math
from dataclasses import dataclass
from typing import Any

from aotd.barrier.filter import Pair
from aotd.barrier.optimality import Optimality
from aotd.barrier.restoration import Restoration
from aotd.decomposition.horizon import Horizon
from aotd.decomposition.passes import Passes
from aotd.progress.monitor import Monitor
from aotd.progress.verdict import Judge
from aotd.stages.interior import Interior
from aotd.stages.sums import InteriorPoint
from aotd.status import Ending
from aotd.systems.condensed import Condensed, Elastic


@dataclass
class Barrier:
    horizon: Horizon[InteriorPoint]
    optimality: Optimality
    restoration: Restoration
    passes: Passes[InteriorPoint]
    monitor: Monitor
    judge: Judge[InteriorPoint]
    is_restoring: bool = False

    def run(self, is_resumed: bool) -> Ending:
        point = self._resume() if is_resumed else self._start()
        try:
            self.monitor.begin(point, is_resumed, barrier=self._barrier_parameter)
            self.horizon.require_finite()
            while True:
                self.judge.check(point)
                while (step := self.phase.step(self.horizon.point)) is None:
                    self._hand_over()
                self.horizon.advance(step.lengths)
                self.monitor.record(
                    step.point,
                    step_length=step.lengths.primal,
                    merit_before=self._barrier_cost(point),
                    merit_after=self._barrier_cost(step.point),
                    passes=self.passes.finish(),
                    barrier=self._barrier_parameter,
                )
                point = step.point
        except Ending as ending:
            if self.horizon.point is not point:  # It has new multipliers, but found no step.
                self.monitor.record(self.horizon.point, barrier=self._barrier_parameter)
            return self.judge.concluded(ending)

    @property
    def phase(self) -> Optimality | Restoration:
        return self.restoration if self.is_restoring else self.optimality

    def _hand_over(self) -> None:
        self.phase.leave(self.horizon.point)
        (self.optimality if self.is_restoring else self.restoration).enter(self.horizon.point)
        self.is_restoring = not self.is_restoring
        self._pose()
        self.horizon.measure()

    def _start(self) -> InteriorPoint:
        self._pose()
        return self.optimality.start()

    def _resume(self) -> InteriorPoint:
        self._pose()
        self.horizon.change(Interior.set_barrier, self.phase.mu)
        return self.horizon.measure()

    def _pose(self) -> None:
        self.horizon.pose(Elastic if self.is_restoring else Condensed)
        self.horizon.change(Interior.set_elastic, self.is_restoring)

    @property
    def _barrier_parameter(self) -> float:
        return math.nan if self.is_restoring else self.monitor.cost_unit * self.optimality.mu

    def _barrier_cost(self, point: InteriorPoint) -> float:
        return self.monitor.cost_unit * Pair.of(point, self.optimality.mu).cost

    def state(self) -> dict[str, Any]:
        phases = self.optimality.state() | self.restoration.state()
        return phases | {"is_restoring": self.is_restoring}

    def restore(self, state: dict[str, Any]) -> None:
        self.optimality.restore(state)
        self.restoration.restore(state)
        self.is_restoring = bool(state["is_restoring"])
