"""Algorithm 1."""

from dataclasses import dataclass, field

from aotd.decomposition.horizon import Direction, Horizon
from aotd.history import Pass, Verdict, Work
from aotd.method.adaptation import Adaptive
from aotd.method.merit import Point, line_search
from aotd.method.monitor import Monitor, Step
from aotd.method.regularisation import Regularisation
from aotd.options import Options
from aotd.status import Ending, Status


@dataclass
class Sqp:
    horizon: Horizon
    adaptive: Adaptive
    regularisation: Regularisation
    monitor: Monitor
    options: Options
    work: Work
    passes: list[Pass] = field(default_factory=list)  # of the current iteration

    def run(self) -> Ending:
        point = self.horizon.evaluate(0.0)
        try:
            self.monitor.begin(point)
            if not point.is_finite:
                self.horizon.check_finite()
                raise Ending(Status.NOT_FINITE, "The cost or the residual overflows at the guess.")
            while True:
                self.monitor.check()
                step = self._step(point)
                self.horizon.advance(step.length)
                self.regularisation.after_step(step.length)
                penalties = self.adaptive.penalties
                if self.adaptive.has_diverged(step.point):
                    step = step._replace(point=self.horizon.forget_multipliers())
                self.monitor.record(point, step, penalties, self.passes)
                point, self.passes = step.point, []
        except Ending as ending:
            return self.monitor.explain(ending)

    def _step(self, point: Point) -> Step:
        """Steps 1 to 4, but for the update of the iterate."""
        adaptive, horizon, curvature = self.adaptive, self.horizon, self.regularisation.curvature
        matrix_norm = horizon.matrix_norm(curvature) if adaptive.needs_matrix_norm else 1.0
        adaptive.begin_iteration(point, matrix_norm)
        while True:
            direction = self._accepted_direction(point)
            found = line_search(
                horizon.evaluate, point, direction.slopes, adaptive.penalties, adaptive.step_rule
            )
            if found:
                length, reached = found
                return Step(length, length * direction.length, reached)
            if not self.regularisation.strengthen():
                raise Ending(Status.LINE_SEARCH_FAILED)

    def _accepted_direction(self, point: Point) -> Direction:
        """Passes of local solves, until a direction meets the accuracy and descent conditions."""
        adaptive, is_warm = self.adaptive, False
        while len(self.passes) < self.options.max_passes:
            self.monitor.check_time()
            partition, tolerances = adaptive.partition, adaptive.local_tolerances
            penalties, curvature = adaptive.penalties, self.regularisation.curvature
            direction, iterations, flops = self.horizon.solve_windows(
                partition, tolerances, curvature, is_warm
            )
            verdict: Verdict = adaptive.judge(direction, point) if direction else "failed"
            residual = direction.residual if direction else float("nan")
            extremes = int(partition.overlaps.max()), float(tolerances.min())
            self.passes.append(Pass(verdict, residual, *extremes, *penalties, iterations, flops))
            self.work.add(self.passes[-1])

            if direction and verdict == "accepted":
                return direction
            is_warm = direction is not None
            if verdict == "failed" and not self.regularisation.strengthen():
                is_exact = self.options.local_solver == "riccati"
                unsolved = Status.SINGULAR if is_exact else Status.LOCAL_SOLVE_FAILED
                raise Ending(Status.STALLED if direction else unsolved)
        raise Ending(Status.PASS_LIMIT)
