"""Passes of local solves, until one gives a direction that the method accepts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, Protocol

from aotd.decomposition.horizon import Horizon, Solves
from aotd.decomposition.overlaps import Overlaps
from aotd.history import Pass, Verdict, Work
from aotd.local.curvature import Curvature
from aotd.stages.sums import Measured
from aotd.status import Ending, Status
from aotd.systems.direction import Direction


class Tests(Protocol):
    """What a direction must pass."""

    @property
    def penalties(self) -> tuple[float, float]: ...

    @property
    def negligible_residual(self) -> float:
        """Windows that stay below their share of it are not solved."""

    def judge(self, direction: Direction) -> Verdict:
        """Test the direction, and prepare a better pass if it fails."""


class Hessians(Protocol):
    """Which Hessian each pass uses."""

    curvature: Curvature

    def strengthen(self) -> bool:
        """Move to a more cautious one. False if there is none."""


@dataclass
class Passes(Generic[Measured]):
    horizon: Horizon[Measured]
    overlaps: Overlaps
    check_time: Callable[[], None]
    limit: int
    work: Work
    made: list[Pass] = field(default_factory=list)  # in the current iteration

    def accepted_direction(
        self, tests: Tests, hessians: Hessians, is_fresh: bool = False
    ) -> Direction:
        """With `is_fresh`, the iteration's earlier passes do not count against the limit."""
        is_warm, limit = False, self.limit + is_fresh * len(self.made)
        while len(self.made) < limit:
            self.check_time()
            partition, tolerances = self.overlaps.partition, self.overlaps.local_tolerances
            settings = partition.largest_overlap, min(tolerances.tolist()), *tests.penalties
            solves = self.horizon.solve_windows(
                partition, tolerances, hessians.curvature, is_warm, tests.negligible_residual
            )
            direction = solves.direction
            verdict: Verdict = tests.judge(direction) if direction else "failed"
            self._note(verdict, solves, settings)
            if direction and verdict == "accepted":
                return direction
            is_warm = direction is not None
            if verdict == "failed" and not hessians.strengthen():
                raise Ending(Status.STALLED if direction else self.horizon.failure)
        raise Ending(Status.PASS_LIMIT)

    def corrected_direction(self, length: float) -> Direction | None:
        """The second-order correction of this step along the latest direction. It is not tested."""
        self.check_time()
        solves, last = self.horizon.correct_windows(length), self.made[-1]
        settings = last.max_overlap, last.min_local_tolerance, 0.0, 0.0
        self._note("accepted" if solves.direction else "failed", solves, settings)
        return solves.direction

    def finish(self) -> tuple[Pass, ...]:
        """Those of the iteration that has just ended."""
        made, self.made = tuple(self.made), []
        return made

    def _note(
        self, verdict: Verdict, solves: Solves, settings: tuple[int, float, float, float]
    ) -> None:
        residual = solves.direction.residual if solves.direction else math.nan
        self.made.append(Pass(verdict, residual, *settings, solves.iterations, solves.flops))
        self.work.add(self.made[-1])
