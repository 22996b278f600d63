"""How far the stages' errors carry the states, over all phases.

An unstable model would magnify any error, though a slight change of the controls could undo that.
So the errors travel under a feedback, whose changes count as errors too. It may also move what else
the solver chooses: the unknowns, and the states whose starts are free.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.kernels.propagation import feedback, largest_errors
from aotd.modelling.refinement.local_errors import LocalErrors
from aotd.modelling.statement.records import Entry
from aotd.modelling.transcription.instance import Instance
from aotd.solution import Solution

PRICE = 1e3  # of a change of the controls, beside an error of the states


class Carried(NamedTuple):
    shares: list[Floats]  # of the largest error that the mesh causes, for each stage of each phase
    left: float  # the largest that the solve's leftovers cause
    unguided: float  # the largest that the mesh causes without the feedback


class Propagation:
    """All is in units of the sizes."""

    def __init__(
        self, instance: Instance, solution: Solution, local: list[LocalErrors], sizes: Floats
    ) -> None:
        made, count = instance.transcription, instance.horizon
        phases = list(zip(made.models, made.layout.phases, instance.spans, local, strict=True))
        states = sorted({place for model, places, *_ in phases for place in places.node[model.x]})
        unknowns = made.layout.constants[: len(made.statement.unknowns)]
        free = [[i for i, e in enumerate(m.entries[m.x]) if _starts_freely(e)] for m in made.models]
        width = len(unknowns) + max(
            len(m.entries[m.u]) + len(f) for m, f in zip(made.models, free, strict=True)
        )
        self._stages = [slice(span.start, span.stop - 1) for span in instance.spans]
        self._steps = np.zeros((count, len(states), width + len(states)))
        self._defects, self._weights = np.zeros((count, len(states), 2)), np.full(count, 1 / count)
        for (model, places, span, own), mesh, pushed in zip(
            phases, instance.meshes, free, strict=True
        ):
            rows, nx, lengths = np.arange(span.start, span.stop - 1), model.x.stop, np.diff(mesh)
            at, scale = np.searchsorted(states, places.node[model.x]), sizes[places.node[model.x]]
            units = sizes[places.node[model.x] + places.node[model.u] + unknowns]
            steps = own.steps[..., : len(units)] * units / scale[:, None]
            steps = np.concatenate([steps, lengths[:, None, None] * np.eye(nx)[:, pushed]], axis=2)
            self._steps[np.ix_(rows, at, [*(width + at), *range(steps.shape[2] - nx)])] = steps
            self._defects[np.ix_(rows, at)] = own.defects / scale[:, None]
            self._weights[rows] += lengths / len(phases)
            if span.start:
                link = _link(instance, solution, span.start - 1, states, sizes)
                link[[at[index] for index in places.arrivals if index < nx]] = 0
                self._steps[span.start - 1, :, width:] = link
        self._steps[~np.isfinite(self._steps)] = 0
        self._defects = np.nan_to_num(self._defects, nan=1).clip(-1, 1)

    def of(self, counted: Collection[int]) -> Carried:
        """The errors that stem from these phases."""
        defects, (count, n, width) = np.zeros_like(self._defects), self._steps.shape
        for number in counted:
            defects[self._stages[number]] = self._defects[self._stages[number]]
        gains, effects, worst = np.empty((count, width - n, n)), np.empty(count), np.zeros(2)
        feedback(self._steps, defects, self._weights, PRICE, gains, effects)
        largest_errors(self._steps, gains, defects, worst)
        largest_errors(self._steps, 0 * gains, defects, unguided := np.zeros(2))
        if not np.isfinite(effects.sum()):
            effects[:] = 1
        shares = worst[0] * effects / (effects.sum() or 1)
        return Carried([shares[self._stages[number]] for number in counted], worst[1], unguided[0])


def _starts_freely(entry: Entry) -> bool:
    while entry.predecessor:
        entry = entry.predecessor
    return entry.start is None and (entry.jump is None or entry.phase == 0)


def _link(
    instance: Instance, solution: Solution, stage: int, states: list[int], sizes: Floats
) -> Floats:
    """Its slopes, by differences."""
    x, moves = solution.x[stage], 1e-6 * np.diag(sizes)[states]
    given = x + np.vstack([0 * sizes, moves]), solution.u[stage], instance.parameters[stage]
    after = instance.transcription.stage(*given)[0][:, states]
    return (after[1:] - after[0]).T / (1e-6 * sizes[states, None])
