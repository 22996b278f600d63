"""A problem's bounds and constraints, as the rows that `kernels.barrier` works on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.model.units import Units
from aotd.problem import Problem, row_counts
from aotd.solution import SideMultipliers, Solution


class BoundTable(NamedTuple):
    bounded: Integers  # the entries of (x, u) that have a bound at some stage
    table: Floats  # in the solver's units: a row per stage, or for the first, middle and last
    is_uniform: bool
    units: Floats  # of each row, before the last stage and at it

    @classmethod
    def of(
        cls,
        problem: Problem,
        units: Units,
        settled: Sequence[int] = (),
        pinned: Sequence[tuple[int, int]] = (),
    ) -> "BoundTable":
        """The `settled` path constraints are left out at stage 0, and the `pinned` bounds at N."""
        nx, nz = problem.n_x, len(units.primal)
        groups: list[tuple[Any, int, slice]] = [  # a pair of sides, its first column, its stages
            (problem.x_bounds, 0, slice(None)),
            (problem.u_bounds, nx, slice(-1)),
        ]
        for constraints, stages in (
            (problem.path_constraints, slice(-1)),
            (problem.terminal_constraints, slice(-1, None)),
        ):
            column = nz
            for each in constraints or ():
                groups.append(((each.lower, each.upper), column, stages))
                column += each.lower.shape[-1]
        groups = [group for group in groups if group[0] is not None]
        is_uniform = all(side.ndim == 1 for pair, _, _ in groups for side in pair)

        shape = 3 if is_uniform else problem.horizon + 1, 2, nz + units.rows.shape[1]
        table = np.empty(shape)
        table[:, 0], table[:, 1] = -np.inf, np.inf
        for pair, column, stages in groups:
            for index, side in enumerate(pair):
                table[stages, index, column : column + side.shape[-1]] = side
        fixed = [i for i in range(nx) if i not in problem.free_x0]
        table[0, :, fixed + [nz + row for row in settled]] = -np.inf, np.inf

        bounded = np.flatnonzero(np.isfinite(table[..., :nz]).any(axis=(0, 1)))
        for side, state in pinned:
            table[-1, side, state] = np.inf if side else -np.inf
        table = table[..., np.append(bounded, np.arange(nz, shape[2]))]
        row_units = np.hstack([[units.primal[bounded]] * 2, units.rows])
        table[:-1] /= row_units[0]
        table[-1] /= row_units[1]
        return cls(
            bounded, np.ascontiguousarray(table).reshape(shape[0], -1), is_uniform, row_units
        )

    @property
    def rows(self) -> int:
        return self.units.shape[1]

    @property
    def dual_width(self) -> int:
        return 3 * self.rows - len(self.bounded)

    def by_stage(self, horizon: int) -> Floats:
        """The table, with a row per stage."""
        return np.repeat(self.table, [1, horizon - 1, 1], axis=0) if self.is_uniform else self.table

    def multipliers(self, problem: Problem, duals: Floats, cost_unit: float) -> dict[str, Floats]:
        """A `Solution`'s fields, from the duals of the whole horizon."""
        y = duals[:, self.rows : 2 * self.rows] - duals[:, : self.rows]
        y[:-1] *= cost_unit / self.units[0]
        y[-1] *= cost_unit / self.units[1]
        of_bounds, rows = np.zeros((len(y), problem.n_x + problem.n_u)), y[:, len(self.bounded) :]
        of_bounds[:, self.bounded] = y[:, : len(self.bounded)]
        path, terminal = row_counts(problem)
        return {
            "x_bound_multipliers": of_bounds[:, : problem.n_x],
            "u_bound_multipliers": of_bounds[:-1, problem.n_x :],
            "path_multipliers": rows[:-1, :path].copy(),
            "terminal_multipliers": rows[-1, :terminal].copy(),
        }

    def duals_of(
        self, problem: Problem, earlier: Solution | SideMultipliers, cost_unit: float
    ) -> Floats | None:
        """The reverse, but for the slacks. None if the solution is one of other constraints."""
        path, terminal = row_counts(problem)
        shape = earlier.path_multipliers.shape[1], len(earlier.terminal_multipliers)
        if shape != (path, terminal):
            return None
        stages, bounded = np.arange(problem.horizon + 1), len(self.bounded)
        own = np.minimum(stages[:-1], len(earlier.u_bound_multipliers) - 1)
        of_bounds = np.zeros((len(stages), problem.n_x + problem.n_u))
        of_bounds[:, : problem.n_x] = earlier.x_bound_multipliers[
            np.minimum(stages, len(earlier.u_bound_multipliers))
        ]
        of_bounds[:-1, problem.n_x :] = earlier.u_bound_multipliers[own]
        duals = np.zeros((len(stages), self.dual_width))
        y = duals[:, self.rows : 2 * self.rows]
        y[:, :bounded] = of_bounds[:, self.bounded]
        y[:-1, bounded : bounded + path] = earlier.path_multipliers[own]
        y[-1, bounded : bounded + terminal] = earlier.terminal_multipliers
        y[:-1] *= self.units[0] / cost_unit
        y[-1] *= self.units[1] / cost_unit
        return duals

    def converted(self, duals: Floats, source: "BoundTable", cost_ratio: float) -> Floats:
        """Multipliers in these units, from `source`, whose cost unit is `cost_ratio` of ours."""
        factors = np.tile(cost_ratio * self.units / source.units, 2)
        multipliers = duals[:, : 2 * self.rows] * factors[0]
        multipliers[-1] = duals[-1, : 2 * self.rows] * factors[1]
        return np.pad(multipliers, ((0, 0), (0, self.rows - len(self.bounded))))
