"""Solves on one mesh after another, until the estimated error is within the accuracy."""

import math

import numpy as np

from aotd.modelling.refinement import conflicts, estimates, meshes, messages
from aotd.modelling.refinement.outcome import Errors, Outcome, Solved
from aotd.modelling.refinement.plans import Plan, Planner
from aotd.modelling.refinement.rounds import Attempt, Rounds
from aotd.modelling.transcription.guesses import Guesses
from aotd.status import Ending, Status

PATIENCE = 200  # iterations without progress, while the restart is left
LEAST_TOLERANCE = 1e-12
MISLEADING = 0.1  # an estimated error


class Refinement:
    """Each method that plans the next round raises the `Ending` if there is to be none."""

    def __init__(self, planner: Planner, rounds: Rounds, accuracy: float, guesses: Guesses) -> None:
        self._guesses = guesses
        self.planner, self.rounds, self.accuracy = planner, rounds, accuracy
        self.tolerance = rounds.options.tolerance  # of a solve
        if planner.refined:
            self.tolerance = min(self.tolerance, max(accuracy / 10, LEAST_TOLERANCE))
        self.shown: Attempt | None = None  # the most accurate solved one, or else the latest
        self.first_failure: Attempt | None = None

    def run(self) -> Outcome:
        plan = self.planner.first(guesses := self._guesses)
        try:
            if not guesses.earlier and (stiffness := self.planner.stiffness(guesses)):
                self.shown = self.rounds.attempt(plan, self.tolerance, patience=0)
                raise stiffness
            while True:
                attempt = self._attempt(plan)
                if attempt.solution.success:
                    plan = self._refined(plan, self._estimated(attempt))
                elif attempt.solution.status is Status.INFEASIBLE and not self._is_misled(plan):
                    plan = self._cut(plan, attempt)
                else:
                    plan = self._restarted(plan, attempt)
                self._check_limits()
        except Ending as ending:
            return self._outcome(ending)

    @property
    def _is_solved(self) -> bool:
        return bool(self.shown and self.shown.estimate)

    @property
    def _may_restart(self) -> bool:
        return not (self._is_solved or self.first_failure)

    def _is_misled(self, plan: Plan) -> bool:
        """Whether it started from a solution that its own coarse mesh may have made up."""
        return plan.error > MISLEADING and not self.first_failure

    def _attempt(self, plan: Plan) -> Attempt:
        attempt = self.rounds.attempt(
            plan,
            self.tolerance,
            PATIENCE if self._may_restart or self._is_misled(plan) else math.inf,
        )
        self.shown = self.shown if self._is_solved else attempt
        return attempt

    @np.errstate(all="ignore")
    def _estimated(self, attempt: Attempt) -> Attempt:
        """With its errors, and its stages' demands."""
        instance, solution, ending, trajectory, _ = attempt
        found, parts = (
            estimates.estimate(instance, solution, trajectory, self.accuracy),
            [*trajectory.phases],
        )
        for number, demanded in zip(
            self.planner.refined, meshes.demands(found.refined, self.accuracy), strict=True
        ):
            parts[number] = parts[number]._replace(demands=demanded)
        if self.rounds.verbose:
            print(f"Estimated errors: {messages.listed(found.errors)}", flush=True)
        return Attempt(instance, solution, ending, trajectory._replace(phases=parts), found)

    def _refined(self, plan: Plan, attempt: Attempt) -> Plan:
        found, best = attempt.estimate, self.shown and self.shown.estimate
        assert found
        is_accurate = found.refined_error <= self.accuracy and not plan.is_draft
        if is_accurate or not best or max(found.errors) <= max(best.errors):
            self.shown = attempt
        if jump := messages.movable_jump(attempt, self.planner.refined):
            raise jump
        if is_accurate:
            raise messages.in_users_words(attempt)
        before = self.tolerance
        if self.planner.refined and found.left > self.accuracy / 2:
            self.tolerance = max(before * self.accuracy / (10 * found.left), LEAST_TOLERANCE)
        following = self.planner.finer(plan, attempt.trajectory, found.mesh_error)
        if following.stages == plan.stages and self.tolerance >= before:
            raise messages.shortfall(attempt, self.planner.refined, self.accuracy)
        return following

    def _cut(self, plan: Plan, attempt: Attempt) -> Plan:
        """The first remedy. A coarse mesh may be all that makes a problem infeasible."""
        point = attempt.instance, attempt.solution, attempt.trajectory
        if attempt.solution.iterations == 0:
            raise Ending(Status.INFEASIBLE, conflicts.broken_start(*point[::2]), "")
        if not (conflict := conflicts.named(*point)):
            return self._restarted(plan, attempt._replace(ending=messages.unmet_equations()))
        is_sure = not plan.is_draft and estimates.is_conclusive(*point)
        if not is_sure and (following := self.planner.cut(plan, attempt.trajectory)):
            return following
        if self.planner.refined and not is_sure:
            raise messages.too_coarse(attempt, conflict)
        self.shown = attempt
        raise messages.infeasible(attempt, conflict, is_sure)

    def _restarted(self, plan: Plan, attempt: Attempt) -> Plan:
        """The second remedy, used once, for any other failure before a sound mesh is solved."""
        status, first = attempt.solution.status, self.first_failure
        if (self._may_restart or self._is_misled(plan)) and status not in messages.STOPS:
            self.first_failure = attempt
            self._check_limits()
            stated = Plan(plan.meshes, self._guesses) if self._is_solved else plan
            if following := self.planner.restart(stated):
                return following
            if status is Status.ITERATION_LIMIT:
                return Plan(plan.meshes, Guesses(plan.transcription, attempt.trajectory), True)
        elif first and not self._is_solved and status not in (*messages.STOPS, Status.UNBOUNDED):
            # Its own guess tells the user more than ours, unless it only ran out of patience.
            self.shown = attempt = (
                attempt if first.solution.status is Status.ITERATION_LIMIT else first
            )
        raise messages.in_users_words(attempt)

    def _check_limits(self) -> None:
        if self.rounds.is_stop_wanted:
            raise messages.limit(Status.STOPPED)
        if self.rounds.iterations_left <= 0:
            raise messages.limit(Status.ITERATION_LIMIT)
        self.rounds.check_time()

    def _outcome(self, ending: Ending) -> Outcome:
        if (shown := self.shown) is None:  # The time ran out before the first solve.
            raise ending
        with np.errstate(all="ignore"):
            text = messages.whole(ending, shown, self.rounds.done[-1].stages)
        errors = shown.estimate.errors if shown.estimate else Errors()
        return Outcome(
            ending.status,
            text,
            shown.solution.cost,
            errors,
            tuple(self.rounds.done),
            shown.trajectory,
            Solved(*shown[:2], shown.trajectory) if ending.status is Status.CONVERGED else None,
        )
