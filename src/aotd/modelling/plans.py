"""The meshes and guesses from which one round is tried, in turn, until a solve succeeds."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling import meshes
from aotd.modelling.guesses import Guesses
from aotd.modelling.rollout import rolled_out
from aotd.modelling.transcription import Transcription
from aotd.status import Ending, Status

RETRIES, FINER = 2, 4  # A coarse mesh may be all that makes a solve fail, or a problem infeasible.
COARSE = 20_000  # stages, beyond which that is no longer tried
WORTH_A_DRAFT = 8  # A fixed mesh with so many times a first mesh's stages is solved on that first.


class Plan(NamedTuple):
    meshes: list[Floats]
    guesses: Guesses
    is_warm: bool  # whether it takes the earlier trajectory's multipliers


class Planner(NamedTuple):
    transcription: Transcription
    max_stages: int

    @property
    def refined(self) -> list[int]:
        """The phases whose meshes are not fixed."""
        return [leg.number for leg in self.transcription.statement.legs if leg.stages is None]

    def stages(self, own: list[Floats]) -> int:
        """Those that count against the limit."""
        return sum(len(own[number]) - 1 for number in self.refined)

    @np.errstate(all="ignore")
    def first(self, guesses: Guesses) -> Plan:
        found = []
        for number, flow in enumerate(self.transcription.flows):
            earlier = guesses.earlier and guesses.earlier.tracks[number]
            if flow.leg.stages:
                found.append(meshes.even(flow, flow.leg.stages, is_fixed=True))
            elif earlier and flow.scheme.first_stages < len(earlier.mesh) <= self._share + 1:
                found.append(meshes.inherited(flow, earlier))
            else:
                found.append(self._coarse(number, guesses, self._share))
        return Plan(found, guesses, is_warm=guesses.earlier is not None)

    @np.errstate(all="ignore")
    def stiffness(self, guesses: Guesses) -> Ending | None:
        """If a phase's scheme needs more stages than the limit, only to be stable."""
        for simulator in (self.transcription.simulators[number] for number in self.refined):
            if (needed := meshes.stable_count(simulator, guesses)) > self.max_stages:
                label = simulator.flow.leg.label
                seen = f"At the guess, RK4 needs {needed:,} stages to be stable in {label}."
                return Ending(Status.STAGE_LIMIT, seen)
        return None

    @np.errstate(all="ignore")
    def draft(self, plan: Plan) -> Plan | None:
        """With coarse meshes in place of the fine fixed ones, if there are any."""
        found = list(plan.meshes)
        for leg in () if plan.is_warm else self.transcription.statement.legs:
            if leg.stages:
                coarse = self._coarse(leg.number, plan.guesses, leg.stages)
                if WORTH_A_DRAFT * len(coarse) <= leg.stages:
                    found[leg.number] = coarse
        return (
            plan._replace(meshes=found)
            if sum(map(len, found)) < sum(map(len, plan.meshes))
            else None
        )

    def fallbacks(self, plan: Plan) -> Iterator[Plan]:
        """A cold start, a simulation, and finer meshes."""
        if plan.is_warm:
            yield plan._replace(is_warm=False)
        with np.errstate(all="ignore"):
            rolled = rolled_out(self.transcription, plan.guesses)
        if rolled:
            yield self.first(Guesses(self.transcription, rolled))._replace(is_warm=False)
        current = list(plan.meshes)
        for _ in range(RETRIES):
            for number in self.refined:
                counts = np.full(len(current[number]) - 1, FINER)
                current[number] = meshes.cut(current[number], counts)
            if 0 < self.stages(current) <= min(self.max_stages, COARSE):
                yield Plan(list(current), plan.guesses, is_warm=False)

    @property
    def _share(self) -> int:
        return max(self.max_stages // max(len(self.refined), 1), 1)

    def _coarse(self, number: int, guesses: Guesses, most: int) -> Floats:
        simulator = self.transcription.simulators[number]
        stable = meshes.stable_count(simulator, guesses)
        count = max(simulator.flow.scheme.first_stages, stable * (stable <= self.max_stages))
        return meshes.even(simulator.flow, min(count, most))
