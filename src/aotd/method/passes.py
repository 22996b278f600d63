"""Passes of local solves, until one gives a direction that the method accepts."""

from dataclasses import dataclass, field
from typing import Any

from aotd.decomposition.horizon import Horizon
from aotd.decomposition.sums import Direction
from aotd.history import Pass, Verdict, Work
from aotd.method.adaptation import Adaptive
from aotd.method.monitor import Monitor
from aotd.method.regularisation import Regularisation
from aotd.status import Ending, Status


@dataclass
class Passes:
    horizon: Horizon
    adaptive: Adaptive
    regularisation: Regularisation
    monitor: Monitor
    limit: int
    work: Work
    made: list[Pass] = field(default_factory=list)  # in the current iteration

    def accepted_direction(self, point: Any) -> Direction:
        adaptive, is_warm = self.adaptive, False
        while len(self.made) < self.limit:
            self.monitor.check_time()
            partition, tolerances = adaptive.partition, adaptive.local_tolerances
            penalties, curvature = adaptive.penalties, self.regularisation.curvature
            direction, iterations, flops = self.horizon.solve_windows(
                partition, tolerances, curvature, is_warm
            )
            verdict: Verdict = adaptive.judge(direction, point) if direction else "failed"
            residual = direction.residual if direction else float("nan")
            extremes = int(partition.overlaps.max()), float(tolerances.min())
            self.made.append(Pass(verdict, residual, *extremes, *penalties, iterations, flops))
            self.work.add(self.made[-1])

            if direction and verdict == "accepted":
                return direction
            is_warm = direction is not None
            if verdict == "failed" and not self.regularisation.strengthen():
                raise Ending(Status.STALLED if direction else self.horizon.solver.failure)
        raise Ending(Status.PASS_LIMIT)

    def finish(self) -> tuple[Pass, ...]:
        """Those of the iteration that has just ended."""
        made, self.made = tuple(self.made), []
        return made
