"""Each adds states to a problem, and leaves its bounds and constraints in force."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from aotd.base import validation
from aotd.inputs import bounds, data, signatures
from aotd.integrate import rk4_step
from aotd.problem import Constraint, Problem, parameter_rows

UNBOUNDED = None, None


def free_time(problem: Problem, step: float, limits: Any, substeps: int = 1) -> Problem:
    """Read `dynamics` as ẋ and `stage_cost` as a rate, and make the length of a stage an unknown.

    The new last state is the duration, within `limits`; `step` times the horizon is its guess.
    The `problem`'s two functions are integrated by `substeps` of RK4, so a `stage_cost` of 1 asks
    for the least time.
    """
    wider = _Wider(problem, 1)
    h = wider.extra / (problem.horizon * validation.integer("substeps", substeps, 1))

    def rates(state: Any) -> Any:
        x = state[:-1]
        return ca.vertcat(wider.call(problem.dynamics, x), wider.call(problem.stage_cost, x))

    state = ca.vertcat(wider.x, 0)
    for _ in range(substeps):
        state = rk4_step(rates, state, h)
    duration = validation.real("step", step) * problem.horizon
    return wider.problem(wider.extra, duration, True, limits, successor=state[:-1], cost=state[-1])


def rate_limit(problem: Problem, limits: Any, before: Any = None) -> Problem:
    """The `problem` with u_k − u_{k−1} kept within `limits`.

    New states hold u_{k−1}. `before` is u_{−1}, which is free if it is None.
    """
    wider = _Wider(problem, problem.n_u)
    change = Constraint(wider.stage("rate", wider.u - wider.extra), *_pair(limits))
    start = 0.0 if before is None else data.finite_array("before", before).ravel()
    return wider.problem(wider.u, start, before is None, UNBOUNDED, path=[change])


def budget(problem: Problem, spending: ca.Function, limits: Any) -> Problem:
    """The `problem` with the sum of spending(x, u[, p]) over all stages kept within `limits`.

    New states add it up.
    """
    spending = signatures.plain("spending", spending, "xu")
    wider = _Wider(problem, spending.numel_out(0))
    total = Constraint(wider.end("budget", wider.extra), *_pair(limits))
    return wider.problem(
        wider.extra + wider.call(spending), 0.0, False, UNBOUNDED, terminal=[total]
    )


def periodic(problem: Problem, states: Sequence[int] | None = None) -> Problem:
    """The `problem` with these `states`, or all, free at the start and equal at the end.

    New states remember them.
    """
    chosen = list(
        bounds.indices("states", range(problem.n_x) if states is None else states, problem.n_x)
    )
    wider = _Wider(
        dataclasses.replace(problem, free_x0=sorted({*problem.free_x0, *chosen})), len(chosen)
    )
    gap, sides = wider.x[chosen] - wider.extra, np.full((problem.horizon, len(chosen)), np.inf)
    sides[0] = 0
    first = Constraint(wider.stage("remembered", gap), -sides, sides)
    last = Constraint(wider.end("periodic", gap), 0, 0)
    return wider.problem(
        wider.extra, problem.x0[chosen], True, UNBOUNDED, path=[first], terminal=[last]
    )


def _pair(limits: Any) -> tuple[Any, Any]:
    if not isinstance(limits, tuple | list) or len(limits) != 2:
        raise TypeError(f"limits must be a pair (lower, upper), but is {limits!r:.80}")
    return limits[0], limits[1]


class _Wider:
    """Symbols for a problem with some more states."""

    def __init__(self, problem: Problem, count: int) -> None:
        validation.instance("problem", problem, Problem, "an aotd.Problem")
        self._problem, self._state = problem, ca.MX.sym("x", problem.n_x + count)
        self.x, self.extra = self._state[: problem.n_x], self._state[problem.n_x :]
        self.u, self._p = (
            ca.MX.sym("u", problem.n_u),
            ca.MX.sym("p", parameter_rows(problem).shape[1]),
        )

    def call(self, function: ca.Function, x: Any = None, is_terminal: bool = False) -> Any:
        given = [self.x if x is None else x, *[self.u] * (not is_terminal), self._p]
        return ca.vec(function(*given[: function.n_in()]))

    def stage(self, name: str, value: Any) -> ca.Function:
        return ca.Function(name, [self._state, self.u, self._p], [value])

    def end(self, name: str, value: Any) -> ca.Function:
        return ca.Function(name, [self._state, self._p], [value])

    def problem(
        self,
        following: Any,
        start: Any,
        is_free: bool,
        limits: Any,
        path: Sequence[Constraint] = (),
        terminal: Sequence[Constraint] = (),
        successor: Any = None,
        cost: Any = None,
    ) -> Problem:
        """Given the new states' next value, their first, whether that is free, and their bounds."""
        old, count = self._problem, self.extra.numel()
        successor = self.call(old.dynamics) if successor is None else successor
        x_bounds = []
        for pair in zip(
            bounds.sides("x_bounds", old.x_bounds or UNBOUNDED, old.horizon + 1, old.n_x),
            bounds.sides("limits", limits, None, count),
            strict=True,
        ):
            x_bounds.append(
                np.hstack([pair[0], np.broadcast_to(pair[1], (*pair[0].shape[:-1], count))])
            )
        kept_path = [
            dataclasses.replace(c, function=self.stage(c.function.name(), self.call(c.function)))
            for c in old.path_constraints or ()
        ]
        kept_terminal = [
            dataclasses.replace(
                c, function=self.end(c.function.name(), self.call(c.function, None, True))
            )
            for c in old.terminal_constraints or ()
        ]
        return dataclasses.replace(
            old,
            dynamics=self.stage("dynamics", ca.vertcat(successor, following)),
            stage_cost=self.stage(
                "stage_cost", self.call(old.stage_cost) if cost is None else cost
            ),
            terminal_cost=self.end("terminal_cost", self.call(old.terminal_cost, None, True)),
            x0=np.append(old.x0, np.broadcast_to(start, count)),
            x_bounds=x_bounds,
            path_constraints=[*kept_path, *path],
            terminal_constraints=[*kept_terminal, *terminal],
            free_x0=[*old.free_x0, *range(old.n_x, old.n_x + count * is_free)],
        )
