"""Decides `converged` and `unbounded`. docs/verdicts.md says where `infeasible` comes from."""

import math
from dataclasses import dataclass
from typing import Generic

from aotd.certificate import PRODUCT_TOLERANCES, Certificate
from aotd.decomposition.horizon import Horizon
from aotd.model.diagnosis import is_from_model
from aotd.progress.monitor import Monitor
from aotd.stages.sums import Measured, Ray
from aotd.status import Ending, Status

BREAKDOWNS = Status.STALLED, Status.SINGULAR, Status.LINE_SEARCH_FAILED
# Units of cost per stage, from which the last step is followed, and the iterate's own direction.
STEEP_FALL, LONG_FALL = 1e8, 1e6
LEAST_SHARE = 1e-2  # of the fall, that the last step must have made


@dataclass
class Judge(Generic[Measured]):
    """Judges the iterates of one run."""

    horizon: Horizon[Measured]
    monitor: Monitor
    is_papers: bool  # The paper's settings keep the paper's stopping test.
    settled_violation: float = 0.0  # of the rows that x₀ alone decides, which the loops leave out
    restraint: float = 0.0  # the damping that the next step needs, lest the iterates overflow

    def check(self, point: Measured) -> None:
        """Raises the `Ending` at the history's latest iterate, if there is one."""
        history = self.monitor.history
        # While steps still halve the residual, rounding error is not what holds it up.
        is_falling = bool(history[-1].passes) and (
            self.monitor.tolerance < history[-1].kkt_residual < history[-2].kkt_residual / 2
        )
        if ending := self.converged(point, allows_rounding=not is_falling) or self._unbounded():
            raise ending
        self.monitor.check()

    def converged(self, point: Measured, allows_rounding: bool) -> Ending | None:
        """It needs the certificate, and for tiny data's sake also the plain test in our units."""
        tolerance, (theirs, ours) = self.monitor.tolerance, self.monitor.residuals(point)
        if not (ours <= tolerance and point.max_gap <= tolerance):
            return None
        theirs = math.hypot(theirs, self.settled_violation)
        product = self.monitor.cost_unit * point.max_gap
        if theirs <= tolerance and product <= PRODUCT_TOLERANCES * tolerance:
            return Ending(Status.CONVERGED)  # The certificate's numbers can only be smaller.
        if self.is_papers or not (allows_rounding and self.certificate().holds(tolerance)):
            return None
        seen = (
            f"The KKT residual is {theirs:.1e}. What is left of it, once each row has kept the "
            "rounding error of its own terms, is within the tolerance."
        )
        return Ending(Status.CONVERGED, seen, remedy="")

    def concluded(self, ending: Ending) -> Ending:
        """Why a loop stopped says nothing of its point, so that gets the whole test once more."""
        is_open = ending.status not in (Status.CONVERGED, Status.UNBOUNDED, Status.NOT_FINITE)
        found = self.converged(self.horizon.point, True) if is_open else None
        return found or ending.with_traceback(None)

    def certificate(self) -> Certificate:
        try:
            left = self.horizon.leftovers()
        except RuntimeError as error:
            if not is_from_model(error):
                raise
            return Certificate(math.nan, math.nan, math.nan)
        violation = left.violation + self.settled_violation**2
        return Certificate.of(violation, left.stationarity, left.max_product)

    def _unbounded(self) -> Ending | None:
        """The cost has plunged, the iterate is nearly feasible, and nothing lies ahead of it."""
        history, unit, self.restraint = self.monitor.history, self.monitor.cost_unit, 0.0
        if not history[-1].passes or self.monitor.is_stop_wanted:
            return None
        first, before, now = (history[k].cost / unit for k in (0, -2, -1))
        fall, stages = min(first, 0) - now, self.horizon.partition.horizon
        ray = None
        if fall > STEEP_FALL * stages and before - now > LEAST_SHARE * fall:
            ray = self._open_ray(before - now, is_outward=False)
        # Rounding error can swamp a step so far out. The iterate itself then shows the way.
        if ray is None and first - now > LONG_FALL * stages:
            ray = self._open_ray(first - now, is_outward=True)
        if ray is None:
            return None
        if not math.sqrt(self.horizon.leftovers().gross_violation) <= self.monitor.tolerance:
            self.restraint = -ray.rise / ray.max_move**2  # It makes the next step about as long.
            return None
        seen = (
            f"The cost has fallen to {history[-1].cost:.3g} at a feasible point, and goes on "
            "falling along a line that no constraint blocks."
        )
        return Ending(Status.UNBOUNDED, seen)

    def _open_ray(self, gain: float, is_outward: bool) -> Ray | None:
        """None unless it keeps up half of this gain, and no constraint blocks it."""
        try:
            ray = self.horizon.ray(is_outward)
        except RuntimeError as error:  # The model need not be defined so far out.
            if not is_from_model(error):
                raise
            return None
        return ray if not ray.obstacles and ray.rise < -gain / 2 else None


def unproven_infeasibility(because: str) -> Ending:
    seen = f"The violation is stationary here, but that proves nothing: {because}."
    return Ending(Status.STALLED, f"{Status.STALLED.advice} {seen}", "Start from another guess.")


def rank(ending: Ending) -> int:
    """A certified answer beats any other verdict, and a verdict beats a failure."""
    return {Status.CONVERGED: 2, Status.INFEASIBLE: 1, Status.UNBOUNDED: 1}.get(ending.status, 0)
