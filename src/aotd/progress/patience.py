"""Gives up on a solve that has long made no progress, for a caller who has another start."""

import math
from dataclasses import dataclass

from aotd.history import Iteration


@dataclass
class Patience:
    """Progress is a smaller barrier than ever before, or half the least residual."""

    iterations: float = math.inf
    _seen: int = 0
    _last_progress: int = 0
    _barrier: float = math.inf
    _residual: float = math.inf

    def is_spent(self, history: list[Iteration]) -> bool:
        """The history may only have grown since the last call."""
        if len(history) <= self.iterations:
            return False
        for entry in history[self._seen :]:
            if entry.barrier < self._barrier:
                self._barrier, self._last_progress = entry.barrier, entry.number
            if entry.kkt_residual < self._residual / 2:
                self._residual, self._last_progress = entry.kkt_residual, entry.number
        self._seen = len(history)
        return history[-1].number - self._last_progress >= self.iterations
