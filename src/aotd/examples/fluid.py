"""Distributed control of the viscous Burgers equation, by IMEX Euler on a uniform grid."""

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.examples.example import Example, ImplicitForm, functions
from aotd.problem import Problem

POINTS = 24
TIME_STEP = 0.004
VISCOSITY = 0.02  # κ
CONTROL_WEIGHT = 0.001  # ψ


def burgers(horizon: int = 10_000, seed: int = 1) -> Example:
    """Burgers' equation is brought to zero over this `horizon`. The `seed` draws its start."""
    return _example(horizon, seed, amplitudes=None)


def burgers_tracking(horizon: int = 10_000, seed: int = 1) -> Example:
    """It tracks 0.5 sin t · sin πξ + 0.3 cos 1.7t · sin 2πξ.

    horizon, seed: as for `burgers`.
    """
    t = TIME_STEP * np.arange(horizon + 1)
    return _example(horizon, seed, np.column_stack([0.5 * np.sin(t), 0.3 * np.cos(1.7 * t)]))


def _example(horizon: int, seed: int, amplitudes: Floats | None) -> Example:
    spacing = 1 / (POINTS + 1)
    modes = np.sin(np.pi * spacing * np.outer(np.arange(1, POINTS + 1), [1, 2, 3]))
    up, down, identity = np.eye(POINTS, k=1), np.eye(POINTS, k=-1), np.eye(POINTS)
    slope = (up - down) / (2 * spacing)
    mass = identity - TIME_STEP * VISCOSITY * (up - 2 * identity + down) / spacing**2
    diffuse = np.linalg.inv(mass)

    x, u = ca.SX.sym("x", POINTS), ca.SX.sym("u", POINTS)
    p = [] if amplitudes is None else [ca.SX.sym("amplitudes", 2)]
    explicit = x + TIME_STEP * (u - x * (ca.sparsify(ca.DM(slope)) @ x))
    error = ca.sumsqr(x - ca.DM(modes[:, :2]) @ p[0] if p else x)
    stage_cost = TIME_STEP / 2 * (error + CONTROL_WEIGHT * ca.sumsqr(u))
    model = functions(x, u, ca.DM(diffuse) @ explicit, stage_cost, error / 2, *p)

    rng = np.random.default_rng(seed)
    weights = [1 + 0.3 * rng.standard_normal(), 0.2 * rng.uniform(-1, 1), 0.2 * rng.uniform(-1, 1)]
    problem = Problem(*model, modes @ weights, horizon, amplitudes)
    states = np.empty((horizon + 1, POINTS))
    states[0] = state = problem.x0
    for k in range(1, horizon + 1):
        states[k] = state = diffuse @ (state - TIME_STEP * state * (slope @ state))
    implicit_form = ImplicitForm(mass, ca.Function("right_side", [x, u], [explicit]))
    return Example(problem, (states, np.zeros(POINTS)), implicit_form)
