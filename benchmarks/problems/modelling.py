"""Shorthands for writing a small model."""

from typing import Any

import casadi as ca

import aotd
from aotd.examples import Example
from aotd.examples.example import functions

GRAVITY = 9.81


def symbols(states: int, controls: int) -> tuple[Any, Any]:
    return ca.SX.sym("x", states), ca.SX.sym("u", controls)


def discrete(
    x: Any, u: Any, successor: Any, costs: tuple[Any, Any], x0: Any, horizon: int
) -> Example:
    """`costs` holds the stage cost and the terminal one."""
    return Example(
        aotd.Problem(*functions(x, u, successor, costs[0], ca.SX(costs[1])), x0, horizon)
    )


def continuous(
    x: Any, u: Any, rates: list[Any], costs: tuple[Any, Any], x0: Any, step: float, horizon: int
) -> Example:
    """RK4 on ẋ = rates. `costs` holds the running and the terminal one."""
    successor = aotd.rk4(ca.Function("ode", [x, u], [ca.vertcat(*rates)]), step)(x, u)
    return discrete(x, u, successor, (step * costs[0], costs[1]), x0, horizon)
