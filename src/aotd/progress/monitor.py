"""Keeps the history, tells whoever listens, and enforces the limits."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from aotd.base import interrupts
from aotd.history import Iteration
from aotd.options import Options
from aotd.progress.patience import Patience
from aotd.stages.sums import InteriorPoint, Point
from aotd.status import Ending, Status


class Monitor:
    def __init__(
        self,
        options: Options,
        callback: Callable[[Iteration], Any] | None,
        log: Callable[[Iteration], None] | None,
        patience: float,
    ) -> None:
        self.history: list[Iteration] = []
        self._patience = Patience(patience)
        self.tolerance = options.tolerance
        # Each run sets these three.
        self.last_iteration, self.cost_unit = options.max_iterations, 1.0
        self.save: Callable[[], None] | None = None  # called for each new iterate
        self.is_stop_wanted = self._is_stalled = False
        self._began, self._log = time.perf_counter(), log
        self.deadline = self._began + (options.time_limit or math.inf)  # by that clock
        # A run may silence NumPy's warnings, but not those of the user's own code.
        self._callback = None if callback is None else np.errstate(**np.geterr())(callback)
        self._check_interrupt = interrupts.checker()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def is_late(self) -> bool:
        return time.perf_counter() > self.deadline

    @property
    def is_impatient(self) -> bool:
        return self._patience.is_spent(self.history)

    @property
    def least_cost(self) -> float:
        """A unit of cost that we chose may be far too large, so it counts for less."""
        return 1.0 if self.cost_unit == 1 else 1e-4

    def residuals(self, point: Point | InteriorPoint) -> tuple[float, float]:
        return point.residuals(self.cost_unit, self.least_cost)

    def begin(self, point: Point | InteriorPoint, is_resumed: bool, **fields: Any) -> None:
        self._is_stalled = False
        if not is_resumed:
            self.record(point, **fields)
            return
        # The model is compared by its values, since its serialised form changes with CasADi.
        now, saved = self._entry(point), self.history[-1]
        noise = self.tolerance * (1 + abs(saved.cost)) / 100
        is_same = math.isclose(now.cost, saved.cost, rel_tol=1e-9, abs_tol=1e-14 * self.cost_unit)
        if not (
            is_same
            and math.isclose(now.kkt_residual, saved.kkt_residual, rel_tol=1e-6, abs_tol=noise)
        ):
            raise ValueError(
                "checkpoint belongs to another problem: at its iterate, cost and residual were "
                f"{saved.cost:.10g} and {saved.kkt_residual:.3g}, but are {now.cost:.10g} and "
                f"{now.kkt_residual:.3g}. Delete it, or name another file"
            )
        if self.save:
            self.save()

    def record(self, point: Point | InteriorPoint, is_stalled: bool = False, **fields: Any) -> None:
        self._is_stalled = is_stalled
        self._append(self._entry(point, **fields))

    def return_to(self, entry: Iteration) -> None:
        """Make it the last entry, if it is not."""
        if self.history[-1] is not entry:
            fresh: dict[str, Any] = {"number": len(self.history), "seconds": self.seconds}
            self._append(dataclasses.replace(entry, step_length=0.0, passes=(), **fresh))

    def check(self) -> None:
        """Raises the `Ending`, if there is one."""
        if self._is_stalled:
            raise Ending(Status.STALLED)
        if self.is_stop_wanted:
            raise Ending(Status.STOPPED)
        if self.history[-1].number >= self.last_iteration or self.is_impatient:
            raise Ending(Status.ITERATION_LIMIT)

    def check_time(self) -> None:
        self._check_interrupt()
        if self.is_late:
            raise Ending(Status.TIME_LIMIT)

    def _entry(self, point: Point | InteriorPoint, **fields: Any) -> Iteration:
        values = self.cost_unit * point.cost, self.residuals(point)[0]
        return Iteration(
            len(self.history), *values, seconds=self.seconds, violation=point.violation, **fields
        )

    def _append(self, entry: Iteration) -> None:
        self.history.append(entry)
        if self.save:
            self.save()
        if self._log:
            self._log(entry)
        if self._callback and entry.number:
            try:
                self.is_stop_wanted |= bool(self._callback(entry))
            except StopIteration:
                self.is_stop_wanted = True
