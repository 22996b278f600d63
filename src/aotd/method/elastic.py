"""The elastic problem, whose cost is another problem's infeasibility.

Extra controls are added to the dynamics and to the path constraints, and their squares are
minimised, with a pull towards a given point. It is stated in the solver's units.
"""

import dataclasses

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats, Workspace
from aotd.decomposition.iterate import naming_stages
from aotd.guess import Guess
from aotd.method.attempts import Attempts, Result
from aotd.method.samples import largest, sampled_stages
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.problem import Constraint, Problem, parameter_rows, row_names


def misses(attempts: Attempts, guess: Guess) -> Floats:
    """By stage, in the solver's units: the defects, then how far each row is outside its sides."""
    limits, nx, last = attempts.limits, attempts.problem.n_x, attempts.problem.horizon
    assert limits
    point = guess.rows(last + 1, is_end=True) / attempts.model.units.point
    with np.errstate(all="ignore"), naming_stages(0, last):
        found = attempts.model.first_order(point, parameter_rows(attempts.problem), True)
    rows = np.hstack([point[:, nx + limits.bounded], found.values])
    lower, upper = np.split(limits.by_stage(last), 2, axis=1)
    return np.hstack([found.gradient[:, :nx], rows - np.clip(rows, lower, upper)])


class Elastic:
    """`aim` chooses the point that it pulls towards. The other methods refer to the latest aim."""

    def __init__(self, attempts: Attempts) -> None:
        self._attempts, self._units = attempts, attempts.model.units
        self._gains, self._weight = np.ones(attempts.problem.n_u), 1.0
        with SYMBOLIC_LOCK:
            self.problem = self._plain = self._stated()

    def aim(self, near: Guess, squares: float, proximal: float, evens_controls: bool) -> Guess:
        """Set `problem`, and return its guess. Misses of so many squares cost ½ per stage."""
        problem, nx, plain = self._attempts.problem, near.x.shape[1], self._plain
        self._weight = len(near.x) / squares
        self._gains = self._even_gains(near) if evens_controls else np.ones(problem.n_u)
        z = near.rows(len(near.x), is_end=True)[:, nx:] / self._primal_units
        settings = np.tile([self._weight, self._weight * proximal, *self._gains], (len(z), 1))
        gains = np.pad(self._gains, (0, plain.n_u - problem.n_u), constant_values=1)
        self.problem = dataclasses.replace(
            plain,
            x0=np.where(np.isin(range(nx), plain.free_x0), z[0, :nx], plain.x0),
            parameters=np.hstack([parameter_rows(problem), z, settings]),
            u_bounds=plain.u_bounds and [side / gains for side in plain.u_bounds],
        )
        controls = np.pad(z[:-1, nx:], ((0, 0), (0, plain.n_u - problem.n_u)))
        return Guess(np.zeros((1, nx)), z[:, :nx].copy(), controls)

    def translated(self, point: Guess) -> Guess:
        """One of its points, as a guess for the original problem."""
        (nx, nu), s = self._attempts.model.sizes, self._primal_units
        return Guess(np.zeros((1, nx)), point.x * s[:nx], point.u[:, :nu] * s[nx:])

    def culprit(self, found: Result) -> str:
        """Names the constraint with the largest multipliers at its solution."""
        problem, pulls = self._attempts.problem, {}
        if found.limits:
            y = found.limits.multipliers(self.problem, found.duals, 1.0)
            names = [f"x_bounds on x[{i}]" for i in range(problem.n_x)]
            names += row_names(problem, "path_constraints")
            columns = [*y["x_bound_multipliers"].T, *y["path_multipliers"].T]
            pulls = dict(zip(names, map(np.abs, columns), strict=True))
        last = misses(self._attempts, self.translated(found.iterate))[-1]
        ends = self._weight * np.abs(last[len(last) - self._attempts.model.rows :])
        for name, pull in zip(row_names(problem, "terminal_constraints"), ends, strict=False):
            pulls[name] = np.append(np.zeros(problem.horizon), pull)
        name = max(pulls, key=lambda name: pulls[name].sum())
        stages = np.flatnonzero(pulls[name] >= 0.1 * pulls[name].max())
        where = f"stages {stages[0]} to {stages[-1]}" if len(stages) > 1 else f"stage {stages[0]}"
        return f"The violation is largest in {name}, at {where}."

    @property
    def _primal_units(self) -> Floats:
        return self._units.primal * np.append(np.ones(self._units.states), self._gains)

    def _even_gains(self, near: Guess) -> Floats:
        """Units in which each control has an effect of one, or else spans its range.

        In its given unit, a weak control could look like none.
        """
        problem, model, nx = self._attempts.problem, self._attempts.model, self._units.states
        stages = [*sampled_stages(problem, near, None), problem.horizon]
        point = near.rows(len(near.x), is_end=True)[stages] / self._units.point
        with np.errstate(all="ignore"), naming_stages(0, problem.horizon):
            found = model.second_order(point, parameter_rows(problem)[stages], False, Workspace())
        effects = np.abs(model.patterns.jacobian_constant).max(axis=0)
        np.maximum.at(effects, model.patterns.jacobian_index[1], largest(found.blocks.jacobian))
        np.maximum.at(effects, model.patterns.row_index[1], largest(found.row_slopes))
        lower, upper = problem.u_bounds or (-np.inf, np.full(problem.n_u, np.inf))
        ranges = np.atleast_2d(upper - lower).max(axis=0) / self._units.primal[nx:]
        gains = np.minimum(1 / np.where(effects > 0, effects, 1)[nx:], ranges)
        return 2 ** np.floor(np.log2(np.maximum(gains, 1)))

    def _stated(self) -> Problem:
        problem, functions = self._attempts.problem, self._attempts.model.functions
        s = self._units.primal
        (nx, nu), symbol, rows = functions.sizes, functions.symbol, functions.path.numel_out(0)
        x, u, p = functions.arguments()
        stretch, near = symbol.sym("e", nx + rows), symbol.sym("near", nx + nu)
        weights, gains = symbol.sym("w", 2), symbol.sym("gains", nu)
        stage = [x, ca.vertcat(u, stretch), ca.vertcat(p, near, weights, gains)]
        given = s[:nx] * x, s[nx:] * (gains * u), p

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
