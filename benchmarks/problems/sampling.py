"""Shorthands for writing a constrained problem from its differential equation."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

import aotd
from aotd.examples import Example
from aotd.examples.example import functions
from aotd.integrate import rk4_step

INF = np.inf

Formula = Callable[..., Any]


def sampled(
    rates: Formula,
    duration: float | None,
    horizon: int,
    x0: Sequence[float],
    control: Any,
    *,
    running: Formula = lambda x, u: 0,
    final: Formula = lambda x: 0,
    states: Any = None,
    path: tuple[Formula, Any, Any] | None = None,
    end: tuple[Formula, Any, Any] | None = None,
    **bounds: Any,
) -> Example:
    """RK4 on the state and the running cost. Without a `duration`, the last state is a free one.

    The guess holds `control`; its states are `states`, which may be the end of a straight line.
    """
    x, u = ca.SX.sym("x", len(x0)), ca.SX.sym("u", np.shape(np.atleast_1d(control))[-1])

    def with_cost(state: Any) -> Any:
        return ca.vertcat(*rates(state[:-1], u), *[0] * (duration is None), running(state[:-1], u))

    after = rk4_step(with_cost, ca.vertcat(x, 0), (duration or x[-1]) / horizon)
    problem = aotd.Problem(
        *functions(x, u, after[:-1], after[-1], ca.SX(final(x))),
        x0,
        horizon,
        path_constraints=path and _constraint("path", [x, u], *path),
        terminal_constraints=end and _constraint("end", [x], *end),
        free_x0=[len(x0) - 1] * (duration is None),
        **bounds,
    )
    if np.ndim(states) < 2:
        states = np.linspace(x0, x0 if states is None else states, horizon + 1)
    return Example(problem, (states, control))


def at(values: dict[int, float]) -> tuple[Formula, Any, Any]:
    """These states end at these values."""
    return lambda x: x[list(values)], [*values.values()], [*values.values()]


def _constraint(name: str, inputs: list[Any], formula: Formula, *sides: Any) -> aotd.Constraint:
    return aotd.Constraint(ca.Function(name, inputs, [formula(*inputs)]), *sides)
