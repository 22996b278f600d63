"""The model at the stages that decide the solver's units."""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.guess import Guess
from aotd.model.prepared import Model, SecondOrder
from aotd.problem import Problem, parameter_rows
from aotd.stages.bounds import BoundTable

EVEN_SAMPLES = 4


def sampled_stages(problem: Problem, guess: Guess, bounds: BoundTable | None) -> list[int]:
    """A few at even distances, and each at which a column of the data is least or greatest."""
    last = problem.horizon - 1
    stages = {k * last // (EVEN_SAMPLES - 1) for k in range(EVEN_SAMPLES)}
    tables = [guess.x, guess.u]
    if problem.parameters is not None and problem.parameters.ndim == 2:
        tables.append(problem.parameters)
    if bounds and not bounds.is_uniform:
        tables.append(bounds.table)
    for table in (table[: last + 1] for table in tables if len(table) > 1):
        stages.update(table.argmin(axis=0).tolist(), table.argmax(axis=0).tolist())
    return sorted(stages)


class Samples(NamedTuple):
    """The last of them is the terminal stage. Sides have the columns of `BoundTable`."""

    model: Model
    z: Floats
    parameters: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(
        cls, problem: Problem, model: Model, guess: Guess, bounds: BoundTable | None
    ) -> "Samples":
        """Of the guess, moved into its bounds."""
        stages = np.array([*sampled_stages(problem, guess, bounds), problem.horizon])
        z = np.hstack([part[np.minimum(stages, len(part) - 1)] for part in guess[1:]])
        lower = upper = np.empty((len(z), 0))
        if bounds:
            places = np.sign(stages) + (stages == problem.horizon) if bounds.is_uniform else stages
            lower, upper = np.split(bounds.table[places], 2, axis=1)
            sides = (side[:, : len(bounds.bounded)] for side in (lower, upper))
            z[:, bounds.bounded] = np.clip(z[:, bounds.bounded], *sides)
        return cls(model, z, parameter_rows(problem)[stages], lower, upper)

    def evaluated(self) -> SecondOrder:
        """Sample k is row 2k. A copy of it follows, so that its defect is x − f."""
        point = np.zeros((2 * len(self.z) - 1, self.model.sizes.width))
        point[:, self.model.sizes.primal] = np.repeat(self.z, 2, axis=0)[:-1]
        parameters = np.repeat(self.parameters, 2, axis=0)[:-1]
        with np.errstate(all="ignore"):
            return self.model.second_order(point, parameters, True)

    def costs(self) -> Floats:
        point = np.pad(self.z, ((0, 0), (self.model.sizes.states, 0)))
        with np.errstate(all="ignore"):
            return self.model.first_order(point, self.parameters, True).costs

    def moved(self, lengths: Floats) -> "Samples":
        """By half to all of these lengths, unevenly, so that no two moves cancel."""
        shares = np.arange(self.z.size).reshape(self.z.shape) * 0.5**0.5 % 0.5
        return self._replace(z=self.z + lengths * (1 - shares))


def largest(samples: Floats) -> Floats:
    """Of each column's finite magnitudes."""
    return np.abs(samples).max(axis=0, where=np.isfinite(samples), initial=0)
