"""One worker's stages and windows, and what every kind of pass does with them."""

import copy
import functools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers, Workspace
from aotd.decomposition import memory
from aotd.decomposition.batches import Batch, Batches, cores_of, runs
from aotd.decomposition.windows import Window
from aotd.kernels import cores
from aotd.local import LocalSolver, flops
from aotd.local.curvature import Curvature
from aotd.local.sweeps import NOTHING
from aotd.model.diagnosis import is_numerical_failure
from aotd.stages.iterate import Iterate
from aotd.stages.segment import Origin, Patch, Segment
from aotd.stages.sums import Lengths
from aotd.stages.trial import Trial
from aotd.systems.direction import CoreSums
from aotd.systems.newton import Amendment, Newton

TRIAL_BYTES = 2**25


class Effort(NamedTuple):
    """Of some local solves, up to the first that failed."""

    iterations: int = 0
    flops: int = 0
    seconds: float = 0.0
    longest_seconds: float = 0.0  # of one window
    solved: bool = True


def combined(efforts: Sequence[Effort]) -> Effort:
    """Workers may stop at their own first failure, so the counts end at the first of all."""
    if len(efforts) == 1:
        return efforts[0]
    iterations, charges, seconds, longest, solved = zip(Effort(), *efforts, strict=True)
    stop = None if all(solved) else solved.index(False) + 1
    return Effort(sum(iterations[:stop]), sum(charges[:stop]), sum(seconds), max(longest), not stop)


class Report(NamedTuple):
    effort: Effort
    sums: Floats  # before the seams are closed
    patches: list[Patch]  # the stages of the direction that other workers need


class Shard:
    """Each table has a row for each of its windows."""

    def __init__(
        self, iterate: Iterate, solver: LocalSolver | None, sharers: int, origin: Origin
    ) -> None:
        self.iterate, self.solver = copy.copy(iterate), solver
        self.held = origin.segment(iterate.horizon, iterate.model.units, iterate.dual_width)
        self.windows: list[Window] = []
        self.kind, self.curvature, self.guesses = Newton, Curvature(), NOTHING
        self.is_still: list[bool] = []  # whether each core's direction is zero
        self.power_start: Floats | None = None
        # Off the tape a longer run gains nothing, and an error is to name its window.
        self._batches = Batches(self.iterate, sharers, iterate.model.is_on_tape and not solver)
        self._trial_stages = TRIAL_BYTES // memory.trial_bytes(iterate) * iterate.model.is_on_tape
        self._workspace, self.spare_workspace = Workspace(), Workspace()
        self._trial: tuple[slice, Trial, cores.Cores] | None = None
        self._whole_trial: Lengths | None = None  # of the step that it holds for all cores
        self._measured = self._tried = NOTHING  # the cores' sums at the iterate, and after a step
        self.solved: Sequence[Window | None] = ()  # whose cores stand in the direction
        self.amendment: Amendment | None = None
        self._uncorrected: Segment | None = None

    def __getstate__(self) -> dict[str, Any]:
        unmeasured = dict.fromkeys(["_measured", "_tried"], NOTHING)
        return self.__dict__ | unmeasured | dict.fromkeys(["_trial", "_whole_trial", "power_start"])

    def read(self, parts: list[range]) -> list[Segment]:
        return [self.held.part(part.start, part.stop) for part in parts]

    def read_iterate(self, stages: range) -> tuple[Floats, Floats]:
        segment = self.held.part(stages.start, stages.stop)
        return segment.point, segment.duals

    def assign(
        self, windows: Integers, held: range, missing: list[Segment], wanted: list[range]
    ) -> None:
        """Take these windows, and hold these stages, of which `missing` brings the new ones."""
        before, self.windows = self.windows, list(map(Window._make, windows.tolist()))
        if [w.knot for w in before] != [w.knot for w in self.windows]:
            count, (nx, nu) = len(windows), self.iterate.sizes
            self.power_start, self._measured, self.is_still = None, NOTHING, [False] * count
            self.sums, self.knot_steps = (
                np.zeros((count, len(CoreSums._fields))),
                np.zeros((count, 2 * nx)),
            )
            self.reaches = np.zeros(count, np.int64)  # of the slopes beyond coupled cores
            self._seams = np.zeros((count, 2, 2 * nx + nu))
            self._seam_jacobians = np.zeros((count, self.iterate.model.widths[1]))
        self.held, self._wanted, self._trial = self.held.moved_to(held, missing), wanted, None
        self._is_alone = self.windows[0].next_knot - self.windows[0].knot == self.iterate.horizon
        self._trial_runs = list(runs(self.windows, [False] * len(windows), self._trial_stages))
        self._batches.unbind()

    def change(self, method: Callable[..., None], *arguments: Any) -> None:
        """Have the iterate change the stages, or how it treats them."""
        method(self.iterate, self.held, *arguments)
        self._measured = NOTHING
        self._forget_solves()

    def pose(self, kind: type[Newton]) -> None:
        self.kind = kind
        self._batches.unbind()
        self._forget_solves()

    def examine(self, question: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Each core's answer. It is given with its next knot, and with the stage after that."""
        cores = ((self.held.part(w.knot, w.next_knot + 2), w.next_knot) for w in self.windows)
        return [question(self.iterate, *core, *arguments) for core in cores]

    def evaluate(self, lengths: Lengths) -> Floats | None:
        """The cores' sums at this step along the direction. None if the model gave up there."""
        iterate, count = self.iterate, len(self.windows)
        self._tried, self._whole_trial = NOTHING, None
        sums, parts = np.empty((count, len(iterate.sums._fields))), self._trial_runs
        if any(self.is_still) and len(self._measured):
            known = (np.array(self.is_still) & ~self._has_moving_knot()).tolist()
            sums[:], parts = self._measured, list(runs(self.windows, known, self._trial_stages))
        try:
            for own in parts:
                trial, own_cores = self._trial_of(own)
                iterate.measure(trial.there, trial.evaluated(lengths), own_cores, sums[own])
                self._whole_trial = lengths if own.stop - own.start == count else None
        except RuntimeError as error:
            if lengths.primal and is_numerical_failure(error):
                return None
            raise
        self._tried, self._measured = sums, self._measured if lengths.primal else sums
        return sums

    def advance(self, lengths: Lengths) -> None:
        """To the step that was evaluated last."""
        start, stop = self.held.first, self.held.stages.stop
        if self._trial and self._whole_trial == lengths and self.iterate.dual_width:
            self._trial[1].accept()
            done = [self._trial[1].here.stages]
        else:
            still = zip(self.windows, self.is_still, strict=True)
            done = [range(w.knot, w.next_knot) for w, is_still in still if is_still]
        for stages in (*done, range(stop, stop)):
            if start < stages.start:
                self.iterate.advance(self.held.part(start, stages.start), lengths)
            start = stages.stop
        self._measured, self._tried = self._tried, NOTHING
        self._forget_solves()

    def batches(self, skipped: Sequence[bool], is_needed_twice: bool) -> Iterable[Batch]:
        return self._batches.each(self.kind, self.held, self.windows, skipped, is_needed_twice)

    def factorised(self) -> Iterator[Batch]:
        """All batches, with the factors of the latest pass."""
        for batch in self.batches((), True):
            if not batch.is_factorised:
                batch.factorise(batch.hessian(self.curvature), self.guesses)
            yield batch

    def begin(self, curvature: Curvature, resting: list[bool], guesses: Floats = NOTHING) -> None:
        """A pass. A window that rests takes the step zero, without a solve."""
        self.curvature, self.guesses = curvature, guesses
        self.amendment = self._uncorrected = self._whole_trial = None
        for index, window in enumerate(self.windows) if any(resting) else ():
            if resting[index] and not self.is_still[index]:
                stop = window.next_knot + (window.next_knot == self.iterate.horizon)
                if (direction := self.held.part(window.knot, stop).direction).any():
                    direction[:] = 0  # Pages that were never written take no memory.
                self.sums[index] = self.knot_steps[index] = self._seams[index] = 0
        self.is_still = resting

    def amend(self, length: float) -> None:
        """The next solves correct the step of this length, or without one refine the direction."""
        latest, self._whole_trial, self.solved = self.held.with_own_direction(), None, ()
        if self._uncorrected is None or not length:
            self._base_knot_steps = self.knot_steps.copy()
        if length:
            self._uncorrected = self._uncorrected or latest
        self.amendment = Amendment(self._uncorrected or latest, latest if length else None, length)

    def revert(self) -> None:
        """Back to the direction before any correction."""
        if self._uncorrected:
            Patch.of(self._uncorrected).lay_on(self.held)
        self._whole_trial = None

    def keep(self, batch: Batch, product: Floats | None = None) -> int | None:
        """Write its steps into the direction. Returns its first window whose step is not finite."""
        system, own, step, nx = batch.system, batch.own, batch.steps[0], self.iterate.sizes.states
        direction, sums, found = system.segment.direction, self.sums[own], system.derivatives
        given = step, batch.steps[1], found.blocks.jacobian, found.gradient, product, nx
        base, rows = direction[:0], self.knot_steps[own]
        if self.amendment:
            base = self.amendment.base.direction[batch.start - self.held.first :]
            rows[:] = self._base_knot_steps[own]
        kept = direction, rows, sums, self._seams[own], self._seam_jacobians[own]
        if (failure := cores.keep(batch.cores, *given, base, *kept)) >= 0:
            return failure
        system.summarise(batch.cores, step, product, sums)
        return None

    def clock(self) -> float:
        """For the windows' shares of T∥. A single window has none to tell apart."""
        return 0.0 if self._is_alone else time.thread_time()

    def effort(self, batch: Batch, began: float, failure: int | None, is_new: bool) -> Effort:
        """Of a batch's factorisation if it `is_new`, and else of a substitution.

        A failure ends the solve if the model is to blame.
        """
        if failure is not None:
            batch.system.require_finite(batch.windows[failure].start, batch.windows[failure].end)
        lengths = batch.lengths if failure is None else batch.lengths[: failure + 1]
        stages, seconds = sum(lengths), self.clock() - began
        charge, longest = stages * self._stage_flops[is_new], seconds * max(lengths) / stages
        return Effort(len(lengths), charge, seconds, longest, failure is None)

    def report(self, efforts: list[Effort]) -> Report:
        patches = list(map(Patch.of, self.read(self._wanted))) if self._wanted else []
        return Report(combined(efforts), self.sums.copy(), patches)

    def compose(self, patches: list[Patch]) -> Floats:
        """Take the other workers' stages of the direction, and close the seams."""
        for patch in patches:
            patch.lay_on(self.held)
        sums, iterate, held = self.sums.copy(), self.iterate, self.held
        for index in (
            np.flatnonzero(self.is_still & self._has_moving_knot()) if any(self.is_still) else ()
        ):
            stage = self.windows[index].next_knot - 1
            found = iterate.second_order(held.part(stage, stage + 2), stage)
            self._seam_jacobians[index] = found.blocks.jacobian[0]
        seams = self._seams, self._seam_jacobians, *iterate.model.patterns[:2], self.knot_steps
        cores.close(
            cores_of(self.windows, held.first, iterate.horizon), *seams, held.direction, sums
        )
        return sums

    @functools.cached_property
    def _stage_flops(self) -> tuple[int, int]:
        """Of a substitution and a factorisation. Each entry of the patterns counts as nonzero."""
        sizes, (varying, constant, hessian, _) = self.iterate.sizes, self.iterate.model.patterns
        nonzeros = 2 * (sizes.states + np.count_nonzero(constant) + varying.shape[1])
        return flops.by_stage(sizes, int(nonzeros) + hessian.shape[1])

    def _has_moving_knot(self) -> Any:
        knots = [window.next_knot - self.held.first for window in self.windows]
        return self.held.direction[knots].any(axis=1)

    def _trial_of(self, own: slice) -> tuple[Trial, cores.Cores]:
        if not (self._trial and self._trial[0] == own):
            windows, iterate = self.windows[own], self.iterate
            here = self.held.part(windows[0].knot, windows[-1].next_knot + 1)
            own_cores = cores_of(windows, here.first, iterate.horizon)
            self._trial = own, Trial(iterate, here, self._workspace), own_cores
        return self._trial[1:]

    def _forget_solves(self) -> None:
        self.amendment = self._uncorrected = self._whole_trial = None
        self.solved = ()
        self._batches.forget()
