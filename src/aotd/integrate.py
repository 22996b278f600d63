"""From a differential equation to a step."""

from collections.abc import Callable
from typing import Any

import casadi as ca

from aotd.base import validation
from aotd.inputs import signatures


def rk4(ode: ca.Function, step: float, substeps: int = 1) -> ca.Function:
    """The dynamics (x, u[, p]) -> x after time `step`, for ẋ = ode(x, u[, p]) with u and p held.

    It takes so many `substeps` of the classical Runge–Kutta method.
    """
    ode = signatures.plain("ode", ode, "xu")
    if ode.size_out(0) != ode.size_in(0):
        raise ValueError(f"ode must map (x, u[, p]) to a vector shaped as x, but is {ode}")
    h = validation.real("step", step) / validation.integer("substeps", substeps, 1)
    start, *held = (
        ca.MX.sym(name, ode.sparsity_in(i)) for i, name in enumerate("xup"[: ode.n_in()])
    )
    x = start
    for _ in range(substeps):
        x = rk4_step(lambda state: ode(state, *held), x, h)
    return ca.Function("rk4", [start, *held], [x])


def rk4_step(rate: Callable[[Any], Any], x: Any, h: Any) -> Any:
    k1 = rate(x)
    k2 = rate(x + h / 2 * k1)
    k3 = rate(x + h / 2 * k2)
    k4 = rate(x + h * k3)
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
