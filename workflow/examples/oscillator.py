"""A factory for config/custom.yaml: bring a Duffing oscillator to rest."""

import casadi as ca
import numpy as np

import aotd


def duffing(horizon: int, seed: int, stiffness: float) -> aotd.Problem:
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    ode = ca.Function("ode", [x, u], [ca.vertcat(x[1], u - x[0] - stiffness * x[0] ** 3)])
    return aotd.Problem(
        dynamics=aotd.rk4(ode, 0.1),
        stage_cost=ca.Function("stage_cost", [x, u], [ca.sumsqr(x) + u**2]),
        terminal_cost=ca.Function("terminal_cost", [x], [ca.sumsqr(x)]),
        x0=np.random.default_rng(seed).uniform(-1, 1, 2),
        horizon=horizon,
    )
