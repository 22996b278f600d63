"""Runs one start after another, and returns the best outcome. Nothing below it starts a run."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from aotd.model.diagnosis import is_from_model
from aotd.progress import verdict
from aotd.starts import rules
from aotd.starts.outcome import Outcome, Start
from aotd.starts.run import Runner
from aotd.starts.standing import Standing
from aotd.starts.stored import Store
from aotd.status import Ending, Status

INTERRUPTIONS = Status.STOPPED, Status.TIME_LIMIT, Status.ITERATION_LIMIT
SADDLE = (
    "This is a saddle point, not a minimum: the cost curves downwards from {place}, but no solve "
    "from there ended lower. Try another guess."
)


@dataclass
class Search:
    runner: Runner
    first: Start  # from the guess
    store: Store | None
    announce: Callable[[str, str], None] | None
    standing: Standing = field(default_factory=Standing)

    def run(self) -> Outcome:
        if claim := self.runner.presolve.claim:
            return self._examined(claim)
        start: Start | None = self._first_start()
        while start:
            latest = self._outcome(start)
            best = self.standing.best
            assert best
            halt, now = self._interruption(), (self.runner, self.first, self.standing, best)
            is_cut_short = halt and latest.ending.status in INTERRUPTIONS
            start = None if is_cut_short else rules.next_start(rules.Situation(*now))
            if halt and (start or is_cut_short):
                unfinished = latest._replace(ending=Ending(halt))
                return self._final(best if best.has_converged else unfinished)
            if start:
                self._begin(start)
        assert self.standing.best
        return self._final(self.standing.best)

    def _first_start(self) -> Start:
        if self.store and (resumed := self.store.resumed(self.first)):
            start, self.standing = resumed
            return start
        self.standing.begin(self.first)
        may_pause = self.runner.has_second_opinions
        return self.first._replace(last_iteration=rules.BUDGET if may_pause else math.inf)

    def _begin(self, start: Start) -> None:
        monitor, paused = self.runner.monitor, self.standing.paused
        is_detour = not (paused and start.saved and paused.entry is monitor.history[-1])
        if self.announce and is_detour:
            self.announce(start.name, start.reason)
        if paused and start.saved:
            monitor.return_to(paused.entry)
        self.standing.begin(start)

    def _outcome(self, start: Start) -> Outcome:
        """It leaves one iteration for the return to an earlier outcome."""
        runner, best = self.runner, self.standing.best
        most = runner.options.max_iterations - (best is not None)
        runner.monitor.last_iteration = int(min(start.last_iteration, most))
        save = functools.partial(self.store.save, start, self.standing) if self.store else None
        try:
            outcome = runner.run(start, save)
        except RuntimeError as error:
            if best is None or not is_from_model(error):
                raise
            return best  # The model need not be defined at a guess that the user never made.
        self.standing.note(start, outcome)
        return outcome

    def _interruption(self) -> Status | None:
        monitor = self.runner.monitor
        if monitor.is_stop_wanted:
            return Status.STOPPED
        if monitor.is_late:
            return Status.TIME_LIMIT
        is_spent = len(monitor.history) >= self.runner.options.max_iterations
        return Status.ITERATION_LIMIT if is_spent or monitor.is_impatient else None

    def _examined(self, claim: Ending) -> Outcome:
        """The guess as it is, since no step could change the verdict."""
        bounds = self.first.formulation.bounds
        assert bounds
        duals = np.zeros((self.runner.problem.horizon + 1, bounds.dual_width))
        self.runner.monitor.last_iteration = 0
        return self.runner.run(self.first._replace(duals=duals), None)._replace(ending=claim)

    def _final(self, outcome: Outcome) -> Outcome:
        monitor, ending = self.runner.monitor, outcome.ending
        monitor.return_to(outcome.entry)
        if outcome.has_converged and outcome.descent is not None:
            stage = int(outcome.descent.any(axis=1).argmax())
            ending = Ending(Status.CONVERGED, f"{SADDLE} {ending.seen}".strip(), "", stage)
        if ending.status is Status.INFEASIBLE:
            units = outcome.units
            least = monitor.tolerance * min(units.primal.min(), units.rows.min(initial=1))
            if any(entry.violation <= least for entry in monitor.history):
                ending = verdict.unproven_infeasibility("another iterate was feasible")
            elif outcome.descent is not None:
                ending = verdict.unproven_infeasibility("it is a saddle point")
        return outcome._replace(ending=ending)
