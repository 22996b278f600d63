"""What the starts so far have found."""

from dataclasses import dataclass, field

from aotd.progress.verdict import rank
from aotd.starts.outcome import Name, Outcome, Start
from aotd.status import Status

LEAST_GAIN, ROUNDING = 1e-6, 1e-12  # of the unit of cost, and of the cost with any constant


@dataclass
class Standing:
    best: Outcome | None = None
    paused: Outcome | None = None  # the guess's run, if its first budget has run out
    provisional: Outcome | None = None  # an answer that the next start must confirm
    tried: list[Name] = field(default_factory=list)
    tried_from_best: list[Name] = field(default_factory=list)

    def begin(self, start: Start) -> None:
        self.tried.append(start.name)
        self.tried_from_best.append(start.name)
        self.provisional = None
        if start.name is Name.GUESS:
            self.best, self.paused = None if self.best is self.paused else self.best, None

    def note(self, start: Start, outcome: Outcome) -> None:
        if start.name is Name.GUESS and outcome.ending.status is Status.ITERATION_LIMIT:
            self.paused = outcome
        if outcome.fitting_units or (start.is_provisional and outcome.has_converged):
            self.provisional = outcome
        if start.is_provisional:
            return
        if self.best is None or _is_better(outcome, self.best):
            self.best, self.tried_from_best = outcome, []
        elif start.name is Name.ESCAPE and _are_infeasible(outcome, self.best):
            self.best = self.best._replace(descent=None)  # Rounding error can feign a saddle.


def _are_infeasible(*outcomes: Outcome) -> bool:
    return all(outcome.ending.status is Status.INFEASIBLE for outcome in outcomes)


def _is_better(new: Outcome, old: Outcome) -> bool:
    if new.has_converged and old.has_converged:
        gain = LEAST_GAIN * min(old.units.cost, new.units.cost) + ROUNDING * abs(old.entry.cost)
        return new.entry.cost < old.entry.cost - gain
    if _are_infeasible(new, old):
        return new.entry.violation < old.entry.violation / 2
    return rank(new.ending) > rank(old.ending)
