"""From a differential equation to a step."""

import casadi as ca

from aotd.base import validation


def rk4(ode: ca.Function, step: float, substeps: int = 1) -> ca.Function:
    """The dynamics (x, u[, p]) -> x after time `step`, for ẋ = ode(x, u[, p]) with u and p held."""
    validation.instance("ode", ode, ca.Function, "a casadi.Function of (x, u[, p])")
    if ode.n_in() not in (2, 3) or ode.n_out() != 1 or ode.size_out(0) != ode.size_in(0):
        raise ValueError(f"ode must map (x, u[, p]) to a vector shaped as x, but is {ode}")
    h = validation.real("step", step) / validation.integer("substeps", substeps, 1)
    start, *held = (
        ca.MX.sym(name, ode.sparsity_in(i)) for i, name in enumerate("xup"[: ode.n_in()])
    )
    x = start
    for _ in range(substeps):
        k1 = ode(x, *held)
        k2 = ode(x + h / 2 * k1, *held)
        k3 = ode(x + h / 2 * k2, *held)
        k4 = ode(x + h * k3, *held)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return ca.Function("rk4", [start, *held], [x])
