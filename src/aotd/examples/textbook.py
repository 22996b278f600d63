"""Two small problems."""

import casadi as ca

from aotd.examples.example import Example, functions
from aotd.integrate import rk4
from aotd.problem import Problem


def pendulum(horizon: int = 2000) -> Example:
    """Swing-up of a damped pendulum, over a `horizon` of steps of 0.01."""
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    ode = ca.Function("ode", [x, u], [ca.vertcat(x[1], u - 9.81 * ca.sin(x[0]) - 0.1 * x[1])])
    error = (x[0] - ca.pi) ** 2 + 0.1 * x[1] ** 2
    model = functions(x, u, rk4(ode, 0.01)(x, u), 0.01 * (error + 0.01 * u**2), 10 * error)
    return Example(Problem(*model, [0, 0], horizon))


def chain(horizon: int = 5000) -> Example:
    """A scalar problem over this `horizon`, whose stage cost is concave in the control."""
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    stage_cost = 2 * ca.cos(x - 1) ** 2 + 8 * (x - 1) ** 2 - (u - 1) ** 2
    return Example(Problem(*functions(x, u, x + u + 1, stage_cost, 8 * x**2), 0, horizon))
