"""The constrained problems that the barrier method was built on.

Sources: COPS 3.0 (Dolan, Moré and Munson 2004); mintOC (Sager 2012); Bryson and Ho, Applied Optimal
Control (1975). The smoother follows Rao, Rawlings and Mayne (2003).
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

import aotd
from aotd import examples
from aotd.examples import Example
from aotd.examples.example import functions
from benchmarks.problems.modelling import GRAVITY, symbols
from benchmarks.problems.sampling import INF, at, sampled


def _lotka_volterra(prey_catch: list[float], predator_catch: list[float]) -> Any:
    return lambda x, u: [
        x[0] * (1 - x[1] - ca.dot(ca.DM(prey_catch), u)),
        x[1] * (x[0] - 1 - ca.dot(ca.DM(predator_catch), u)),
    ]


def _imbalance(x: Any, u: Any) -> Any:
    return ca.sumsqr(x - 1)


def double_integrator(x: Any, u: Any) -> list[Any]:
    return [x[1], u]


def fishing(horizon: int = 3000) -> Example:
    rates = _lotka_volterra([0.4], [0.2])
    return sampled(rates, 12, horizon, [0.5, 0.7], 0.5, running=_imbalance, u_bounds=(0, 1))


def three_fleets(horizon: int = 1200) -> Example:
    rates, simplex = (
        _lotka_volterra([0.2, 0.4, 0.01], [0.1, 0.2, 0.1]),
        (lambda x, u: ca.sum1(u), 1, 1),
    )
    return sampled(
        rates, 12, horizon, [0.5, 0.7], [0.2] * 3, running=_imbalance, path=simplex, u_bounds=(0, 1)
    )


def bryson_denham(horizon: int = 1000) -> Example:
    limits: dict[str, Any] = {"end": at({0: 0, 1: -1}), "x_bounds": (None, [1 / 9, INF])}
    return sampled(
        double_integrator, 1, horizon, [0, 1], 0, running=lambda x, u: u**2 / 2, **limits
    )


def hanging_chain(horizon: int = 2000) -> Example:
    s = np.linspace(0, 1, horizon + 1)[:, None]
    return sampled(
        lambda x, u: [u, ca.sqrt(1 + u**2)],
        *(1, horizon, [1, 0], 8 * s[:-1] - 2),
        running=lambda x, u: x[0] * ca.sqrt(1 + u**2),
        states=np.hstack([1 - 2 * s + 4 * s**2, 4 * s]),
        end=at({0: 3, 1: 4}),
    )


def goddard(horizon: int = 1000) -> Example:
    def rates(x: Any, u: Any) -> list[Any]:
        height, speed, mass = x[0], x[1], x[2]
        drag = 310 * speed**2 * ca.exp(-500 * (height - 1))
        return [speed, (u - drag) / mass - 1 / height**2, -2 * u]

    s = np.linspace(0, 1, horizon + 1)
    return sampled(
        *(rates, None, horizon, [1, 0, 1, 1], 1.75),
        final=lambda x: -x[0],
        states=np.column_stack([s**0, s * (1 - s), 1 - 0.4 * s, s**0]),
        end=at({2: 0.6}),
        x_bounds=([1, 0, 0.6, 0.01], [INF, INF, 1, INF]),
        u_bounds=(0, 3.5),
    )


def robot_arm(horizon: int = 800) -> Example:
    def rates(x: Any, u: Any) -> list[Any]:
        inertia = (x[0] ** 3 + (5 - x[0]) ** 3) / 3
        return [x[3:6], u[0] / 5, u[1] / (inertia * ca.sin(x[2]) ** 2), u[2] / inertia]

    x0, turn, s = [4.5, 0, np.pi / 4, 0, 0, 0, 1], 2 * np.pi / 3, np.linspace(0, 1, horizon + 1)
    return sampled(
        *(rates, None, horizon, x0, [0] * 3),
        final=lambda x: x[6],
        states=x0 + np.outer(turn * s**2, np.eye(7)[1]) + np.outer(2 * turn * s, np.eye(7)[4]),
        end=at(dict(enumerate([4.5, turn, np.pi / 4, 0, 0, 0]))),
        x_bounds=([0, -np.pi, 0, -INF, -INF, -INF, 0.1], [5, np.pi, np.pi] + [INF] * 4),
        u_bounds=(-1, 1),
    )


def quadrotor(horizon: int = 600) -> Example:
    def rates(x: Any, u: Any) -> list[Any]:
        lift = u[0] * ca.cos(x[6])
        return [
            x[3:6],
            lift * ca.sin(x[7]),
            -u[0] * ca.sin(x[6]),
            lift * ca.cos(x[7]) - GRAVITY,
            u[1:],
        ]

    def clearances(x: Any, u: Any) -> Any:
        pillars = (2.5, 0.4), (5, -0.4), (7.5, 0.4)
        return ca.vertcat(*(ca.sumsqr(x[:2] - ca.DM(centre)) for centre in pillars))

    goal, tilt = [10, 0, 2, 0, 0, 0, 0, 0], [0.3, 0.3]
    return sampled(
        *(rates, 6, horizon, [0, 0, 1, 0, 0, 0, 0, 0], [GRAVITY, 0, 0]),
        running=lambda x, u: ca.sumsqr(u[1:]) + 0.1 * ((u[0] - GRAVITY) ** 2 + ca.sumsqr(x[3:6])),
        states=goal,
        path=(clearances, 0.49, None),
        end=at(dict(enumerate(goal))),
        x_bounds=([-INF, -INF, 0, -INF, -INF, -INF, *np.negative(tilt)], [INF] * 6 + tilt),
        u_bounds=([2, -1, -1], [15, 1, 1]),
    )


def smoothing(horizon: int = 5000) -> Example:
    (x, u), seen = symbols(2, 2), ca.SX.sym("seen")
    drift = ca.vertcat(x[0] * (1 - x[1]), x[1] * (x[0] - 1 - 0.1 * x[1]))
    step = aotd.rk4(ca.Function("ode", [x, u], [drift + u]), 0.02).expand()
    rng, state, readings = np.random.default_rng(0), ca.DM([0.3, 1.5]), []
    for noise, first, second in rng.standard_normal((horizon + 1, 3)):
        readings.append(float(state[0]) + 0.1 * noise)
        state = step(state, [0.3 * first, 0.3 * abs(second)])
    misfit = 2 * (x[0] - seen) ** 2
    model = functions(x, u, step(x, u), misfit + 0.02 * ca.sumsqr(u / 0.3), misfit, seen)
    bounds: dict[str, Any] = {
        "x_bounds": (0, None),
        "u_bounds": ([-INF, 0], None),
        "free_x0": [0, 1],
    }
    return Example(aotd.Problem(*model, [1, 1], horizon, readings, **bounds), (None, None))


def battery(horizon: int = 8760) -> Example:
    """Arbitrage by the hour with 1 MW and 4 MWh, on made-up prices."""
    hour = np.pi * np.arange(horizon + 1)
    shocks = np.random.default_rng(0).standard_normal(horizon + 24)
    prices = 60 + 8 * np.convolve(shocks, 0.85 ** np.arange(24), "valid")
    prices -= 20 * np.cos((hour - 2 * np.pi) / 6) + 10 * np.cos(hour / 12)
    prices += 8 * np.sin(hour / 84) + 15 * np.cos(hour / 4380)
    (x, u), price = symbols(1, 2), ca.SX.sym("price")
    cost = price * (u[0] - u[1]) + 2 * u[1] + 0.01 * ca.sumsqr(u)
    model = functions(x, u, 0.9995 * x + 0.95 * u[0] - u[1] / 0.95, cost, ca.SX(0), price)
    reserve = aotd.Constraint(ca.Function("reserve", [x], [x]), 2)
    bounds: dict[str, Any] = {
        "x_bounds": (0, 4),
        "u_bounds": (0, 1),
        "terminal_constraints": reserve,
    }
    return Example(aotd.Problem(*model, 2, horizon, prices, **bounds), (None, None))


def bounded_burgers(horizon: int = 10_000) -> Example:
    example = examples.burgers_tracking(horizon)
    return example._replace(problem=dataclasses.replace(example.problem, u_bounds=(-0.8, 0.8)))


def too_far(horizon: int = 1000) -> Example:
    """Infeasible: from rest to rest in 2 s, a unit acceleration covers a distance of 1."""
    limits: dict[str, Any] = {"end": at({0: 1.2, 1: 0}), "u_bounds": (-1, 1)}
    return sampled(double_integrator, 2, horizon, [0, 0], 0, running=lambda x, u: u**2, **limits)


# name -> (what makes it hard, its factory)
CONSTRAINED: dict[str, tuple[str, Callable[..., Example]]] = {
    "fishing": ("bang, bang, singular", fishing),
    "three fleets": ("a stage equality", three_fleets),
    "Bryson-Denham": ("a second-order state bound", bryson_denham),
    "hanging chain": ("terminal equalities alone", hanging_chain),
    "Goddard": ("free time, a singular arc", goddard),
    "robot arm": ("least time", robot_arm),
    "quadrotor": ("nonconvex obstacles", quadrotor),
    "smoothing": ("a free initial state", smoothing),
    "battery": ("nearly a linear program", battery),
    "bounded Burgers": ("24 saturating controls", bounded_burgers),
}
