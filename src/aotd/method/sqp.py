"""Algorithm 1."""

from dataclasses import dataclass

from aotd.decomposition.horizon import Horizon
from aotd.decomposition.sums import Lengths, Point
from aotd.method.adaptation import Adaptive
from aotd.method.merit import Step, line_search
from aotd.method.monitor import Monitor
from aotd.method.passes import Passes
from aotd.method.regularisation import Regularisation
from aotd.method.verdict import Judge
from aotd.status import Ending, Status


@dataclass
class Sqp:
    horizon: Horizon
    adaptive: Adaptive
    regularisation: Regularisation
    passes: Passes
    monitor: Monitor
    judge: Judge

    def run(self, is_warm: bool, is_resumed: bool) -> Ending:
        """It takes the guess's multipliers as they are, warm or not."""
        point = self.horizon.evaluate(0.0)
        try:
            self.monitor.begin(point, is_resumed)
            self.horizon.require_finite(point)
            while True:
                self.judge.check(point)
                step = self._step(point)
                self.horizon.advance(Lengths(step.length))
                self.regularisation.after_step(step.length)
                penalties = self.adaptive.penalties
                if self.adaptive.has_diverged(step.point):
                    self.horizon.change("forget_multipliers")
                    step = step._replace(point=self.horizon.evaluate(0.0))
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
            direction = self.passes.accepted_direction(point)
            rule = adaptive.penalties, adaptive.step_rule
            if step := line_search(horizon.evaluate, point, direction, *rule):
                return step
            if not self.regularisation.strengthen():
                raise Ending(Status.LINE_SEARCH_FAILED)
