"""The meshes and the guess of each round."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.decomposition import memory
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.modelling.refinement import meshes
from aotd.modelling.refinement.rollout import rolled_out
from aotd.modelling.trajectory import Trajectory, is_jump, stage_count
from aotd.modelling.transcription.functions import Transcription
from aotd.modelling.transcription.guesses import Guesses
from aotd.status import Ending, Status

GRADING, LEAST_GRADING = 2.0, 2.0**-7
FINER = 4  # parts into which each stage of an infeasible mesh is cut
COARSE = 20_000  # stages, beyond which that is no longer done
WORTH_A_DRAFT = 8  # A fixed mesh with so many times a first mesh's stages is solved on that first.
EXPLOSIVE = math.log(1e10)  # a mode's growth over a phase, which the Riccati recursion cannot bear
NUMBERS_PER_COLUMN = 40  # that a solve and its estimate hold for a stage, roughly


class Plan(NamedTuple):
    meshes: list[Floats]
    guesses: Guesses
    is_warm: bool = False  # whether it takes the earlier trajectory's multipliers
    error: float = 0.0  # of that trajectory, where it is known
    grading: float = GRADING  # with which its stages were cut

    @property
    def transcription(self) -> Transcription:
        return self.guesses.transcription

    @property
    def stages(self) -> int:
        return sum(map(stage_count, self.meshes))

    @property
    def is_draft(self) -> bool:
        """Whether a coarse mesh stands in for a fixed one."""
        pairs = zip(self.transcription.statement.phases, self.meshes, strict=True)
        return any(stage_count(mesh) < (phase.stages or 0) for phase, mesh in pairs)


class Planner(NamedTuple):
    refined: list[int]  # the phases whose meshes are not fixed
    max_stages: int  # of those together
    check_time: Callable[[], None]

    @np.errstate(all="ignore")
    def first(self, guesses: Guesses, may_draft: bool = True) -> Plan:
        made, found = guesses.transcription, []
        _require_memory(made)
        for number, model in enumerate(made.models):
            self.check_time()
            earlier, fixed = guesses.earlier and guesses.earlier.phases[number], model.phase.stages
            fewest = meshes.fewest_stages(made, number)
            if fixed:
                has_room = (
                    may_draft and not earlier and fixed > WORTH_A_DRAFT * model.scheme.first_stages
                )
                draft = self._coarse(number, guesses, fixed) if has_room else np.empty(0)
                is_drafted = 0 < WORTH_A_DRAFT * len(draft) <= fixed
                found.append(
                    draft if is_drafted else meshes.even(made, number, fixed, is_fixed=True)
                )
            elif earlier and fewest <= stage_count(earlier.mesh) <= self._share:
                found.append(meshes.inherited(made, number, earlier))
            else:
                found.append(self._coarse(number, guesses, self._share))
        return Plan(found, guesses, is_warm=guesses.earlier is not None)

    @np.errstate(all="ignore")
    def stiffness(self, guesses: Guesses) -> Ending | None:
        """If a phase's scheme needs more stages than the limit, only to be stable."""
        for number in self.refined:
            if (needed := guesses.stable_count(number)) > self.max_stages:
                label = guesses.transcription.statement.phases[number].label
                seen = f"At the guess, RK4 needs {needed:,} stages to be stable in {label}."
                return Ending(Status.STAGE_LIMIT, seen)
        return None

    def finer(self, plan: Plan, solved: Trajectory, error: float) -> Plan:
        """Its stages are cut as they demand, as far as the limit allows.

        An error that hardly falls has moved on to a longer stage, where the solver gains by it. The
        cuts then reach further.
        """
        grading = (
            max(plan.grading / 4, LEAST_GRADING) if 0 < plan.error < 2 * error else plan.grading
        )
        made, found = plan.transcription, self._undrafted(plan)
        parts = [solved.phases[number] for number in self.refined]
        more = [meshes.parts(part.mesh, part.demands, grading) - 1 for part in parts]
        wanted, room = sum(map(np.sum, more)), max(self.max_stages - self._counted(found), 0)
        if wanted > room:
            more = [np.diff(np.cumsum(each) * room // wanted, prepend=0) for each in more]
        for number, part, added in zip(self.refined, parts, more, strict=True):
            found[number], phase = meshes.cut(part.mesh, added + 1), made.statement.phases[number]
            samples = phase.sample_fractions(part.begin, part.duration)
            if not phase.has_fixed_times and 0 < len(samples) <= room - wanted:
                found[number] = meshes.with_samples(found[number], part, added, samples)
        return Plan(found, Guesses(made, solved), True, error, grading)

    def cut(self, plan: Plan, reached: Trajectory | None) -> Plan | None:
        """Every stage is cut. The solve starts from this point, or else from the stated guess."""
        found = self._undrafted(plan)
        if FINER * self._counted(found) <= min(self.max_stages, COARSE):
            for number in self.refined:
                found[number] = meshes.cut(
                    found[number], np.where(is_jump(found[number]), 1, FINER)
                )
        following = Plan(found, Guesses(plan.transcription, reached))
        return following if following.stages > plan.stages else None

    @np.errstate(all="ignore")
    def restart(self, plan: Plan) -> Plan | None:
        """With Radau, and from a simulation unless the model grows too fast for one.

        Radau bears that growth and any stiffness, and keeps its inner points within the bounds. A
        guess that cannot be simulated may be too wild for the first mesh, which is then cut.
        """
        made, guesses = plan.transcription, plan.guesses
        explicit = [number for number in self.refined if not made.models[number].scheme.is_implicit]
        rolled = rolled_out(guesses, self.check_time)
        seen = Guesses(made, rolled) if rolled else guesses
        is_explosive = any(seen.growth(number) > EXPLOSIVE for number in explicit)
        if not (rolled or is_explosive or plan.is_draft or plan.is_warm):
            return self.cut(plan, guesses.earlier)
        guesses = guesses if is_explosive else seen
        if explicit:
            with SYMBOLIC_LOCK:
                made = Transcription(made.statement, self.check_time, explicit)
        return self.first(Guesses(made, guesses.earlier), may_draft=False)._replace(is_warm=False)

    @property
    def _share(self) -> int:
        return max(self.max_stages // max(len(self.refined), 1), 1)

    def _counted(self, own: list[Floats]) -> int:
        return sum(stage_count(own[number]) for number in self.refined)

    def _undrafted(self, plan: Plan) -> list[Floats]:
        made = plan.transcription
        return [
            meshes.even(made, phase.number, phase.stages, is_fixed=True) if phase.stages else mesh
            for phase, mesh in zip(made.statement.phases, plan.meshes, strict=True)
        ]

    def _coarse(self, number: int, guesses: Guesses, most: int) -> Floats:
        made, stable = guesses.transcription, guesses.stable_count(number)
        count = max(meshes.fewest_stages(made, number), stable * (stable <= self.max_stages))
        return meshes.even(made, number, min(count, most))


def _require_memory(made: Transcription) -> None:
    stages = sum((phase.stages or 0) + 2 * len(phase.jumps()) for phase in made.statement.phases)
    layout = made.layout
    columns = len(layout.states) + len(layout.controls) + len(layout.rows)
    memory.require(8 * NUMBERS_PER_COLUMN * columns * stages, f"A mesh of {stages:,} stages")
