"""Keeps the history, tells whoever listens, and decides when to stop."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from aotd.history import Iteration, Pass
from aotd.method.merit import Penalties, Point
from aotd.options import Options
from aotd.status import Ending, Status

PAPER_SHORTEST_STEP = 1e-8
UNBOUNDED_FALL = 1e20
SUSPICIOUS_FALL = 1e10
ROUNDING = 1e-14
IDLE_ITERATIONS = 10


class Step(NamedTuple):
    length: float  # α
    distance: float  # α‖direction‖
    point: Point


class Monitor:
    def __init__(
        self,
        options: Options,
        began: float,
        history: list[Iteration],
        listeners: Sequence[Callable[[Iteration], None]],
        callback: Callable[[Iteration], Any] | None,
    ) -> None:
        self.history = history
        self._options, self._began = options, began
        self._listeners, self._callback = listeners, callback
        self._is_stop_wanted = self._is_stalled = False
        self._idle = 0

    def begin(self, point: Point) -> None:
        if not self.history:
            self._append(Iteration(0, point.cost, point.kkt_residual, seconds=self._seconds))

    def record(
        self, before: Point, step: Step, penalties: Penalties, passes: Sequence[Pass]
    ) -> None:
        after = step.point
        merits = before.merit(penalties), after.merit(penalties)
        if self._options.adaptation == "seams":
            is_idle = merits[0] - merits[1] <= ROUNDING * abs(merits[0])
            is_idle &= after.kkt_residual > 0.9 * min(e.kkt_residual for e in self.history)
            self._idle = self._idle + 1 if is_idle else 0
            self._is_stalled = self._idle >= IDLE_ITERATIONS
        else:
            self._is_stalled = step.distance <= PAPER_SHORTEST_STEP
        values = after.cost, after.kkt_residual, step.length, *merits
        entry = Iteration(len(self.history), *values, passes=tuple(passes), seconds=self._seconds)
        self._append(entry)
        if self._callback:
            try:
                self._is_stop_wanted = bool(self._callback(entry))
            except StopIteration:
                self._is_stop_wanted = True

    def check(self) -> None:
        """Raises the `Ending`, if there is one."""
        latest = self.history[-1]
        if latest.kkt_residual <= self._options.tolerance:
            raise Ending(Status.CONVERGED)
        if self._is_stop_wanted:
            raise Ending(Status.STOPPED)
        if self._has_fallen(UNBOUNDED_FALL):
            raise Ending(Status.UNBOUNDED)
        if self._is_stalled:
            raise Ending(Status.STALLED)
        if latest.number >= self._options.max_iterations:
            raise Ending(Status.ITERATION_LIMIT)

    def check_time(self) -> None:
        if self._options.time_limit is not None and self._seconds > self._options.time_limit:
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
