"""Restoration: the same solver, on a problem whose cost is this one's infeasibility.

Extra controls are added to the dynamics and to the path constraints, and their squares are
minimised, near the iterate at first. It is stated in the solver's units.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.guess import Guess, rolled_out
from aotd.history import Iteration
from aotd.method.attempts import Attempts, Result, Start
from aotd.method.barrier import Stuck
from aotd.method.checkpoint import Checkpoint
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.options import Options
from aotd.problem import Constraint, Problem, parameter_rows, row_counts
from aotd.solution import Solution
from aotd.status import Ending, Status

RESTORATIONS, TIGHTENING = 6, 0.3
PROXIMAL_WEIGHTS = (1e-2, 1e-6, 1e-10, 1e-14)
ENOUGH = 0.1  # of the infeasibility that it began with, or that an earlier restoration reached
MOST_ITERATIONS = 300  # for each weight
CAREFUL_ITERATIONS = 100


class Restored(NamedTuple):
    guess: Guess
    ending: Ending | None  # None if the solve can go on


def rescue(
    solve: Callable[..., Solution],
    attempts: Attempts,
    result: Result,
    checkpoint: Checkpoint | None,
) -> Result:
    """Restore and go on, a few times at most. `solve` is for the elastic problem."""
    if careful := _careful_retry(attempts, result):
        return careful
    if not attempts.model.units.is_users:
        attempts = attempts.rescaled(result.iterate, is_answer=False)
    restoration = _Restoration(attempts, solve)
    for count in range(RESTORATIONS):
        if (restored := restoration.restored(result)).ending:
            return restoration.measured(restored)
        # A solve that is stuck again may be going in circles, so it must stay nearer to feasible.
        ceiling = restoration.stuck_theta * TIGHTENING**count if count else np.inf
        result = attempts.run(Start(restored.guess, ceiling=ceiling), checkpoint)
        if not isinstance(result.ending, Stuck):
            break
    return result


def _careful_retry(attempts: Attempts, stuck: Result) -> Result | None:
    """The chosen units may be to blame, or wild first steps, as where an equality has no slope."""
    is_scaled = not stuck.units.is_users
    if not (is_scaled or (isinstance(stuck.ending, Stuck) and stuck.ending.has_strayed)):
        return None
    found = attempts.in_users_units().tried(Start(stuck.guess, ceiling=0.0), CAREFUL_ITERATIONS)
    if found and found.has_converged and is_scaled:  # In tiny units, anything looks solved.
        plain = dataclasses.replace(attempts, rescue=None)
        found = plain.tried(attempts.warm_start(found), CAREFUL_ITERATIONS)
    return found if found and found.has_converged else None


class _Restoration:
    def __init__(self, attempts: Attempts, solve: Callable[..., Solution]) -> None:
        self._attempts, self._solve = attempts, solve
        self._units, self._least, self.stuck_theta = attempts.model.units, np.inf, np.inf
        problem = attempts.problem
        self._limits_states = any(row_counts(problem)) or any(
            np.isfinite(side).any() for side in problem.x_bounds or ()
        )
        with SYMBOLIC_LOCK:
            self._elastic = self._elastic_problem()

    def restored(self, stuck: Result) -> Restored:
        monitor, guess = self._attempts.monitor, stuck.iterate
        nx, nu = self._attempts.model.sizes
        misses = self._misses(guess)
        self.stuck_theta = float(np.abs(misses).sum())
        goal = ENOUGH * min(self.stuck_theta, self._least)
        for weight in PROXIMAL_WEIGHTS:
            if len(monitor.history) >= monitor.budget.iterations:
                return Restored(guess, Ending(Status.ITERATION_LIMIT))
            found = self._solve_elastic(
                guess, weight, len(guess.x) / np.sum(misses**2), stuck.entry
            )
            s = self._units.primal
            guess = Guess(np.zeros((1, nx)), found.x * s[:nx], found.u[:, :nu] * s[nx:])
            if found.status in (Status.TIME_LIMIT, Status.STOPPED):
                return Restored(guess, Ending(found.status))
            before, misses = misses, self._misses(guess)
            self._least = min(self._least, np.abs(misses).sum())
            if np.abs(misses).sum() <= goal or np.abs(misses).max() <= monitor.budget.tolerance:
                break
            is_least = found.success and np.sum(misses**2) > 0.9 * np.sum(before**2)
            if is_least and weight < 1e-6:
                # Defects alone can have a local minimum too, which says nothing of the constraints.
                problem, functions = self._attempts.problem, self._attempts.model.functions
                rolled = rolled_out(problem, functions, guess, problem.horizon)
                if rolled and np.abs(self._misses(rolled)).sum() <= ENOUGH * np.abs(misses).sum():
                    return Restored(rolled, None)
                if not self._limits_states:
                    return Restored(guess, Ending(Status.LINE_SEARCH_FAILED))
                return Restored(guess, Ending(Status.INFEASIBLE, self._culprit(found, misses)))
        return Restored(guess, None)

    def measured(self, restored: Restored) -> Result:
        """The result at a restored point that the solve does not go on from."""
        attempts, monitor, budget = (
            self._attempts,
            self._attempts.monitor,
            self._attempts.monitor.budget,
        )
        assert attempts.limits and restored.ending
        duals = np.zeros((len(restored.guess.x), attempts.limits.dual_width))
        monitor.budget = budget._replace(iterations=0)
        result = attempts.run(Start(restored.guess, duals))
        monitor.budget = budget
        return result._replace(ending=restored.ending)

    def _solve_elastic(
        self, near: Guess, proximal: float, weight: float, outer: Iteration
    ) -> Solution:
        attempts, monitor, nx = self._attempts, self._attempts.monitor, near.x.shape[1]
        z = near.rows(len(near.x), is_end=True)[:, nx:] / self._units.primal
        weights = np.broadcast_to([weight, weight * proximal], (len(z), 2))
        data = np.hstack([parameter_rows(attempts.problem), z, weights])
        controls = np.pad(z[:-1, nx:], ((0, 0), (0, self._elastic.n_u - near.u.shape[1])))
        x0 = np.where(np.isin(range(nx), self._elastic.free_x0), z[0, :nx], self._elastic.x0)
        seconds = monitor.budget.seconds
        options = Options(
            max_iterations=min(MOST_ITERATIONS, monitor.budget.iterations - len(monitor.history)),
            time_limit=seconds and max(seconds - monitor.seconds, 1e-9),
            scale=False,
            second_opinions=False,
        )

        def note(entry: Iteration) -> bool:
            for each in entry.passes:
                attempts.work.add(each)
            monitor.repeat(
                outer, step_length=entry.step_length, passes=entry.passes, barrier=np.nan
            )
            return monitor.is_stop_wanted

        problem = dataclasses.replace(self._elastic, x0=x0, parameters=data)
        return self._solve(problem, options, guess=(z[:, :nx], controls), callback=note)

    def _misses(self, guess: Guess) -> Floats:
        """By stage: the defects, then by how much each row lies outside its sides."""
        attempts, limits, nx = self._attempts, self._attempts.limits, guess.x.shape[1]
        assert limits
        point = guess.rows(len(guess.x), is_end=True) / self._units.point
        with np.errstate(all="ignore"):
            gradient, values, _ = attempts.model.first_order(
                point, parameter_rows(attempts.problem), True
            )
        rows, table = (
            np.hstack([point[:, nx + limits.bounded], values]),
            limits.by_stage(len(guess.u)),
        )
        return np.hstack([gradient[:, :nx], rows - np.clip(rows, *np.split(table, 2, axis=1))])

    def _culprit(self, found: Solution, misses: Floats) -> str:
        """The constraint with the largest multiplier in the elastic problem."""
        problem, nx, last = self._attempts.problem, found.x.shape[1], len(found.u)
        weight = len(found.x) / np.sum(misses**2)
        scale = (
            np.abs(found.multipliers).max() / max(np.abs(misses[:, :nx]).max(), 1e-300) or weight
        )
        pulls = {f"x_bounds on x[{i}]": found.x_bound_multipliers[:, i] for i in range(nx)}
        pulls |= dict(
            zip(_names("path_constraints", problem), found.path_multipliers.T, strict=True)
        )
        names = _names("terminal_constraints", problem)
        ends = scale * misses[-1, misses.shape[1] - self._units.rows.shape[1] :]
        pulls |= {name: np.append(np.zeros(last), y) for name, y in zip(names, ends, strict=False)}
        name = max(pulls, key=lambda name: np.abs(pulls[name]).sum())
        stages = np.flatnonzero(np.abs(pulls[name]) >= 0.1 * np.abs(pulls[name]).max())
        where = f"stages {stages[0]} to {stages[-1]}" if len(stages) > 1 else f"stage {stages[0]}"
        return f"The violation is largest in {name}, at {where}."

    def _elastic_problem(self) -> Problem:
        problem, functions, s = (
            self._attempts.problem,
            self._attempts.model.functions,
            self._units.primal,
        )
        (nx, nu), symbol, rows = functions.sizes, functions.symbol, functions.path.numel_out(0)
        x, u, p = functions.arguments()
        stretch, near, weights = (
            symbol.sym("e", nx + rows),
            symbol.sym("near", nx + nu),
            symbol.sym("w", 2),
        )
        stage = [x, ca.vertcat(u, stretch), ca.vertcat(p, near, weights)]
        given = s[:nx] * x, s[nx:] * u, p

        def cost(misses: ca.SX, distance: ca.SX) -> ca.SX:
            return (weights[0] * ca.sumsqr(misses) + weights[1] * ca.sumsqr(distance)) / 2

        ends, outside, path, at = functions.terminal(given[0], p), [], [], 0
        for each in problem.terminal_constraints or ():
            for lower, upper in zip(each.lower, each.upper, strict=True):
                nearest = lower if lower == upper else ca.fmin(ca.fmax(ends[at], lower), upper)
                outside.append((ends[at] - nearest) / self._units.rows[1, at])
                at += 1
        at = 0
        for each in problem.path_constraints or ():
            own = slice(at, at := at + each.lower.shape[-1])
            unit = self._units.rows[0, own]
            value = functions.path(*given)[own] / unit + stretch[nx:][own]
            path.append(
                Constraint(
                    ca.Function("path", stage, [value]), each.lower / unit, each.upper / unit
                )
            )
        u_bounds = problem.u_bounds and [
            np.pad(
                side / s[nx:], [(0, 0)] * (side.ndim - 1) + [(0, nx + rows)], constant_values=end
            )
            for side, end in zip(problem.u_bounds, (-np.inf, np.inf), strict=True)
        ]
        return Problem(
            ca.Function("dynamics", stage, [functions.dynamics(*given) / s[:nx] + stretch[:nx]]),
            ca.Function("stage_cost", stage, [cost(stretch, ca.vertcat(x, u) - near)]),
            ca.Function(
                "terminal_cost", stage[::2], [cost(ca.vertcat(0, *outside), x - near[:nx])]
            ),
            problem.x0 / s[:nx],
            problem.horizon,
            np.zeros(stage[2].numel()),
            x_bounds=problem.x_bounds and [side / s[:nx] for side in problem.x_bounds],
            u_bounds=u_bounds,
            path_constraints=path,
            free_x0=problem.free_x0,
        )


def _names(kind: str, problem: Problem) -> list[str]:
    return [
        f"{kind}[{index}] ({each.function.name()}), row {row}"
        for index, each in enumerate(getattr(problem, kind) or ())
        for row in range(each.lower.shape[-1])
    ]
