"""Algorithm 1."""

from dataclasses import dataclass
from typing import Any

from aotd.decomposition.horizon import Horizon
from aotd.decomposition.passes import Passes
from aotd.progress.monitor import Monitor
from aotd.progress.verdict import Judge
from aotd.sqp.adaptation import Adaptive
from aotd.sqp.merit import Step, line_search
from aotd.sqp.regularisation import Regularisation
from aotd.stages.iterate import Iterate
from aotd.stages.sums import Lengths, Point
from aotd.status import Ending, Status


@dataclass
class Sqp:
    horizon: Horizon[Point]
    adaptive: Adaptive
    regularisation: Regularisation
    passes: Passes[Point]
    monitor: Monitor
    judge: Judge[Point]

    def run(self, is_resumed: bool) -> Ending:
        point = self.horizon.measure()
        try:
            self.monitor.begin(point, is_resumed)
            self.horizon.require_finite()
            while True:
                self.judge.check(point)
                step = self._step(point)
                self.horizon.advance(Lengths(step.length))
                self.regularisation.after_step(step.length)
                penalties = self.adaptive.penalties
                if self.adaptive.has_diverged(step.point):
                    self.horizon.change(Iterate.forget_multipliers)
                    step = step._replace(point=self.horizon.measure())
                merits = penalties.merit(point), penalties.merit(step.point)
                self.monitor.record(
                    step.point,
                    self.adaptive.is_stalled(point, step, merits),
                    step_length=step.length,
                    merit_before=self.monitor.cost_unit * merits[0],
                    merit_after=self.monitor.cost_unit * merits[1],
                    passes=self.passes.finish(),
                )
                point = step.point
        except Ending as ending:
            return self.judge.concluded(ending)

    def _step(self, point: Point) -> Step:
        """Steps 1 to 4, but for the update of the iterate."""
        adaptive, horizon = self.adaptive, self.horizon
        adaptive.begin_iteration(point, lambda: horizon.matrix_norm(self.regularisation.curvature))
        while True:
            direction = self.passes.accepted_direction(adaptive, self.regularisation)
            rule = adaptive.penalties, adaptive.step_rule
            if step := line_search(horizon.evaluate, point, direction, *rule):
                return step
            if not self.regularisation.strengthen():
                raise Ending(Status.LINE_SEARCH_FAILED)

    def state(self) -> dict[str, Any]:
        return self.adaptive.state() | self.regularisation.state()

    def restore(self, state: dict[str, Any]) -> None:
        self.adaptive.restore(state)
        self.regularisation.restore(state)
