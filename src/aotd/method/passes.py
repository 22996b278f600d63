"""Passes of local solves, until one gives a direction that the method accepts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from aotd.decomposition.horizon import Horizon
from aotd.decomposition.sums import Direction
from aotd.history import Pass, Verdict, Work
from aotd.method.adaptation import Adaptive
from aotd.method.monitor import Monitor
from aotd.method.regularisation import Inertia, Regularisation
from aotd.status import Ending, Status


@dataclass
class Passes:
    horizon: Horizon
    adaptive: Adaptive
    regularisation: Regularisation | Inertia
    monitor: Monitor
    limit: int
    work: Work
    made: list[Pass] = field(default_factory=list)  # in the current iteration

    def accepted_direction(self, point: Any) -> Direction:
        is_warm = False
        while len(self.made) < self.limit:
            direction, verdict = self._run(is_warm, lambda found: self.adaptive.judge(found, point))
            if direction and verdict == "accepted":
                return direction
            is_warm = direction is not None
            if verdict == "failed" and not self.regularisation.strengthen():
                raise Ending(Status.STALLED if direction else self.horizon.solver.failure)
        raise Ending(Status.PASS_LIMIT)

    def one_more(self) -> Direction | None:
        """A pass like the accepted one, without tests."""
        return self._run(False, lambda _: "accepted")[0]

    def _run(
        self, is_warm: bool, judge: Callable[[Direction], Verdict]
    ) -> tuple[Direction | None, Verdict]:
        self.monitor.check_time()
        adaptive, curvature = self.adaptive, self.regularisation.curvature
        partition, tolerances, penalties = (
            adaptive.partition,
            adaptive.local_tolerances,
            adaptive.penalties,
        )
        direction, iterations, flops = self.horizon.solve_windows(
            partition, tolerances, curvature, is_warm, adaptive.negligible_residual
        )
        verdict: Verdict = judge(direction) if direction else "failed"
        residual = direction.residual if direction else float("nan")
        extremes = max(partition.overlaps.tolist()), min(tolerances.tolist())
        self.made.append(Pass(verdict, residual, *extremes, *penalties, iterations, flops))
        self.work.add(self.made[-1])
        return direction, verdict

    def finish(self) -> tuple[Pass, ...]:
        """Those of the iteration that has just ended."""
        made, self.made = tuple(self.made), []
        return made
