"""Keeps the history, tells whoever listens, and decides when to stop."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from aotd.decomposition.sums import Point
from aotd.history import Iteration, Pass
from aotd.method.merit import Step
from aotd.status import Ending, Status

UNBOUNDED_FALL = 1e20
SUSPICIOUS_FALL = 1e10


class Limits(NamedTuple):
    tolerance: float
    iterations: int
    seconds: float | None


class Monitor:
    def __init__(
        self,
        limits: Limits,
        began: float,
        history: list[Iteration],
        listeners: Sequence[Callable[[Iteration], None]],
        callback: Callable[[Iteration], Any] | None,
    ) -> None:
        self.history = history
        self._limits, self._began = limits, began
        self._listeners, self._callback = listeners, callback
        self._is_stop_wanted = self._is_stalled = False

    def begin(self, point: Point) -> None:
        if not self.history:
            self._append(Iteration(0, point.cost, point.kkt_residual, seconds=self._seconds))

    def record(
        self, step: Step, merits: tuple[float, float], passes: tuple[Pass, ...], is_stalled: bool
    ) -> None:
        self._is_stalled = is_stalled
        values = step.point.cost, step.point.kkt_residual, step.length, *merits
        entry = Iteration(len(self.history), *values, passes=passes, seconds=self._seconds)
        self._append(entry)
        if self._callback:
            try:
                self._is_stop_wanted = bool(self._callback(entry))
            except StopIteration:
                self._is_stop_wanted = True

    def check(self) -> None:
        """Raises the `Ending`, if there is one."""
        latest = self.history[-1]
        if latest.kkt_residual <= self._limits.tolerance:
            raise Ending(Status.CONVERGED)
        if self._is_stop_wanted:
            raise Ending(Status.STOPPED)
        if self._has_fallen(UNBOUNDED_FALL):
            raise Ending(Status.UNBOUNDED)
        if self._is_stalled:
            raise Ending(Status.STALLED)
        if latest.number >= self._limits.iterations:
            raise Ending(Status.ITERATION_LIMIT)

    def check_time(self) -> None:
        if self._limits.seconds is not None and self._seconds > self._limits.seconds:
            raise Ending(Status.TIME_LIMIT)

    def explain(self, ending: Ending) -> Ending:
        """Rounding error can stop a cost that falls without bound, before it is recognised."""
        breakdowns = Status.STALLED, Status.SINGULAR, Status.LINE_SEARCH_FAILED
        if ending.status in breakdowns and self._has_fallen(SUSPICIOUS_FALL):
            return Ending(Status.UNBOUNDED)
        return ending.with_traceback(None)

    def _has_fallen(self, factor: float) -> bool:
        return self.history[-1].cost < -factor * max(1, abs(self.history[0].cost))

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._began

    def _append(self, entry: Iteration) -> None:
        self.history.append(entry)
        for listener in self._listeners:
            listener(entry)
