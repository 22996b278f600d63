"""How each baseline couples its windows."""

import dataclasses

import numpy as np

from aotd import driver
from aotd.baselines.program import Boundary, Local
from aotd.baselines.settings import Settings
from aotd.decomposition.windows import Partition, Window
from aotd.guess import Guess
from aotd.local import flops
from aotd.options import Options
from aotd.problem import Problem, stage_sizes


class Schwarz:
    """Overlapping windows that end in the paper's terminal cost. One window is plain IPOPT."""

    first_move_test = 1  # the sweep from which a small move ends the run

    def __init__(self, problem: Problem, settings: Settings, start: Guess) -> None:
        self.problem, self.settings = problem, settings
        count = 1 if settings.method == "ipopt" else settings.windows
        self.windows = Partition.uniform(problem.horizon, count, self.overlap).windows()

    @property
    def overlap(self) -> int:
        return self.settings.overlap

    def boundaries(self, window: Window, current: Guess) -> tuple[Boundary, Boundary]:
        left = Boundary("pinned", self.problem.x0)
        right = Boundary("terminal", current.x[-1])
        if window.start > 0:
            left = self._left(window, current)
        if window.end < self.problem.horizon:
            right = self._right(window, current)
        return left, right

    def coordinate(self, solved: list[Local], composed: Guess) -> tuple[Guess, int]:
        """The next sweep's starting point, and the FLOPs that it took."""
        return composed, 0

    def _left(self, window: Window, current: Guess) -> Boundary:
        return Boundary("pinned", current.x[window.start])

    def _right(self, window: Window, current: Guess) -> Boundary:
        multipliers, x, u = current
        k = window.end
        return Boundary("schwarz", x[k], multipliers[k + 1], u[k], self.settings.penalty)


class MultiShoot(Schwarz):
    """As the paper's tables ran it: one stage of overlap, both ends pinned, no outer step."""

    @property
    def overlap(self) -> int:
        return 1

    def _right(self, window: Window, current: Guess) -> Boundary:
        return Boundary("pinned", current.x[window.end])


class NewtonShooting(Schwarz):
    """Intervals without overlap, joined by Newton's method on their states and multipliers.

    Each interval is stationary inside, so eliminating its unknowns from the whole horizon's Newton
    system leaves that of the continuity conditions. The Riccati recursion does this elimination.
    """

    @property
    def overlap(self) -> int:
        return 0

    def _right(self, window: Window, current: Guess) -> Boundary:
        price = -self.settings.objective_scale * current.multipliers[window.end]
        return Boundary("augmented", current.x[window.end], price, penalty=self.settings.penalty)

    def coordinate(self, solved: list[Local], composed: Guess) -> tuple[Guess, int]:
        options = Options(windows=1, max_iterations=1, tolerance=self.settings.tolerance)
        options = dataclasses.replace(options, scale=False, second_opinions=False)
        step = driver.solve(self.problem, options, guess=composed, workers=1)
        sizes = stage_sizes(self.problem)
        charge = sum(flops.banded_lu(sizes, len(local.u)) for local in solved)
        return Guess(step.multipliers, step.x, step.u), charge * step.work.local_iterations


class Admm(Schwarz):
    """Intervals without overlap, and a consensus state at each inner knot."""

    first_move_test = 3
    RELAXATION = 1.6
    IMBALANCE = 10

    def __init__(self, problem: Problem, settings: Settings, start: Guess) -> None:
        super().__init__(problem, settings, start)
        self._penalty = settings.penalty  # χ
        self._consensus = start.x[[window.knot for window in self.windows[1:]]]  # z
        self._duals = np.zeros((2, *self._consensus.shape))  # y, before and after each knot

    @property
    def overlap(self) -> int:
        return 0

    def _left(self, window: Window, current: Guess) -> Boundary:
        return self._at_knot(window.number - 1, side=1)

    def _right(self, window: Window, current: Guess) -> Boundary:
        return self._at_knot(window.number, side=0)

    def _at_knot(self, knot: int, side: int) -> Boundary:
        dual = self._duals[side, knot]
        return Boundary("augmented", self._consensus[knot], dual, penalty=self._penalty)

    def coordinate(self, solved: list[Local], composed: Guess) -> tuple[Guess, int]:
        states = [[local.x[-1] for local in solved[:-1]], [local.x[0] for local in solved[1:]]]
        ends, before = np.reshape(states, self._duals.shape), self._consensus
        relaxed = self.RELAXATION * ends + (1 - self.RELAXATION) * before
        self._consensus = relaxed.mean(axis=0)
        self._duals += self._penalty * (relaxed - self._consensus)
        if self.settings.adapt_penalty:
            primal = np.linalg.norm(ends - self._consensus)
            dual = self._penalty * np.linalg.norm(self._consensus - before)
            if primal > self.IMBALANCE * dual:
                self._penalty *= 2
            elif dual > self.IMBALANCE * primal:
                self._penalty /= 2
        return composed, 0


SCHEMES = {
    "ipopt": Schwarz,
    "schwarz": Schwarz,
    "multishoot": MultiShoot,
    "newton-shooting": NewtonShooting,
    "admm": Admm,
}
