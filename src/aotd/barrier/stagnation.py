"""Notices steps that are accepted, but lead nowhere."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aotd.barrier.direction import Step
from aotd.barrier.filter import Pair
from aotd.stages.sums import InteriorPoint

PATIENCE = 15  # iterations
PROGRESS = 0.9  # What falls to this share of itself has made some.


@dataclass
class Stagnation:
    recent: list[Pair] = field(default_factory=list)  # since a long step last changed θ much
    idle: float = 0  # for how many iterations nothing has improved
    least_residual: float = math.inf  # at the current μ
    least_gap: float = math.inf
    creeping: float = 0  # short steps in a row

    def note(self, before: InteriorPoint, step: Step) -> None:
        after = step.point
        is_bold = not step.is_short and abs(after.theta - before.theta) > before.theta / 10
        self.recent = [] if is_bold else [*self.recent[-PATIENCE:], Pair(after.theta, after.cost)]
        is_idle = abs(after.cost - before.cost) <= 1e-12 * max(1, abs(before.cost))
        is_idle &= after.kkt_residual > PROGRESS * self.least_residual
        is_idle &= after.gap >= PROGRESS * self.least_gap
        is_idle &= after.theta > PROGRESS * before.theta - 1e-9
        self.idle = self.idle + 1 if is_idle else 0
        self.creeping = self.creeping + 1 if step.is_short else 0
        self.least_residual = min(self.least_residual, after.kkt_residual)
        self.least_gap = min(self.least_gap, after.gap)

    def note_new_barrier(self) -> None:
        self.least_residual = self.least_gap = math.inf
        self.idle = self.creeping = 0

    @property
    def is_creeping(self) -> bool:
        return self.creeping >= PATIENCE / 3

    @property
    def is_idle(self) -> bool:
        return self.idle >= PATIENCE

    @property
    def is_jammed(self) -> bool:
        """Whether neither θ nor the cost has fallen much for a while."""
        if len(self.recent) <= PATIENCE:
            return False
        before, now = self.recent[0], self.recent[-1]
        is_cost_still = now.cost > before.cost - 1e-3 * abs(before.cost)
        return now.theta > PROGRESS * before.theta and is_cost_still

    def state(self) -> dict[str, Any]:
        idling = self.idle, self.least_residual, self.least_gap, self.creeping
        return {"recent": np.reshape(self.recent, (-1, 2)), "stagnation": np.array(idling)}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "Stagnation":
        return cls(list(map(Pair._make, state["recent"].tolist())), *state["stagnation"].tolist())
