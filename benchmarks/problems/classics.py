"""More constrained problems, from the literature. Each docstring names its source."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from aotd.examples import Example
from benchmarks.problems.constrained import double_integrator
from benchmarks.problems.modelling import GRAVITY
from benchmarks.problems.sampling import INF, at, sampled


def fuller() -> Example:
    """Fuller (1960), with the data of mintOC."""
    limits: dict[str, Any] = {"end": at({0: 0.01, 1: 0}), "u_bounds": (-1, 1)}
    return sampled(
        double_integrator, 1, 1000, [0.01, 0], 0, running=lambda x, u: 1e4 * x[0] ** 2, **limits
    )


def catalyst_mixing(horizon: int = 1000) -> Example:
    """COPS 3.0."""

    def rates(x: Any, u: Any) -> list[Any]:
        exchange = u * (10 * x[1] - x[0])
        return [exchange, -exchange - (1 - u) * x[1]]

    return sampled(rates, 1, horizon, [1, 0], 0, final=lambda x: x[0] + x[1] - 1, u_bounds=(0, 1))


def aly_chan() -> Example:
    """Aly and Chan (1973): singular throughout."""
    return sampled(
        *(double_integrator, np.pi / 2, 1000, [0, 1], 0),
        running=lambda x, u: (x[1] ** 2 - x[0] ** 2) / 2,
        u_bounds=(-1, 1),
    )


def robbins() -> Example:
    """Robbins (1980): a state bound of third order, which is touched infinitely often."""
    return sampled(
        *(lambda x, u: [x[1], x[2], u], 10, 1000, [1, -2, 0], 0),
        running=lambda x, u: 3 * x[0] + u**2 / 2,
        end=at({0: 0, 1: 0, 2: 0}),
        x_bounds=([0, -INF, -INF], None),
    )


def fourth_order() -> Example:
    """Jacobson, Lele and Speyer (1971)."""
    x0 = [0, 15 / 12, -15 / 12, 15 / 16]
    return sampled(
        *(lambda x, u: [x[1:], u], 10, 1000, x0, 0),
        running=lambda x, u: u**2 / 2,
        end=at({0: 0, 1: -15 / 12, 2: -15 / 12, 3: -15 / 16}),
        x_bounds=(None, [1, INF, INF, INF]),
    )


def jacobson_lele() -> Example:
    """Jacobson and Lele (1969): a bound that moves with time, which is the last state."""
    return sampled(
        *(lambda x, u: [x[1], u - x[1], 1], 1, 1000, [0, -1, 0], 0),
        running=lambda x, u: ca.sumsqr(x[:2]) + 0.005 * u**2,
        path=(lambda x, u: x[1] - 8 * (x[2] - 0.5) ** 2, None, -0.5),
    )


def rayleigh() -> Example:
    """Maurer and Augustin (2001): a mixed constraint on the state and the control."""
    return sampled(
        lambda x, u: [x[1], 4 * u - x[0] + x[1] * (1.4 - 0.14 * x[1] ** 2)],
        *(4.5, 1500, [-5, -5], 0),
        running=lambda x, u: u**2 + x[0] ** 2,
        path=(lambda x, u: u + x[0] / 6, None, 0),
    )


def repeated_van_der_pol(horizon: int = 1000) -> Example:
    """CasADi's own example, with its state bound and its terminal equality each stated twice."""
    return sampled(
        *(lambda x, u: [(1 - x[1] ** 2) * x[0] - x[1] + u, x[0]], 10, horizon, [0, 1], 0),
        running=lambda x, u: ca.sumsqr(x) + u**2,
        path=(lambda x, u: ca.vertcat(x[0], 2 * x[0]), [-0.25, -0.5], None),
        end=(lambda x: ca.vertcat(x, x[0] + x[1]), 0, 0),
        x_bounds=([-0.25, -INF], None),
        u_bounds=(-1, 1),
    )


def particle_steering(horizon: int = 800) -> Example:
    """COPS 3.0."""
    return sampled(
        lambda x, u: [x[2], x[3], 100 * ca.cos(u), 100 * ca.sin(u)],
        *(None, horizon, [0, 0, 0, 0, 1], 0),
        final=lambda x: x[4],
        states=[0, 5, 45, 0, 1],
        end=at({1: 5, 2: 45, 3: 0}),
        x_bounds=([-INF] * 4 + [0], None),
        u_bounds=(-np.pi / 2, np.pi / 2),
    )


def brachistochrone() -> Example:
    """Bryson and Ho (1975), section 3.11: the bead must stay above a slope."""
    return sampled(
        lambda x, u: [x[2] * ca.cos(u), x[2] * ca.sin(u), GRAVITY * ca.sin(u)],
        *(None, 800, [0, 0, 0, 1], 0.5),
        final=lambda x: x[3],
        states=[1, 0.5, 3, 1],
        path=(lambda x, u: x[1] - x[0] / 2, None, 0.1),
        end=at({0: 1}),
        x_bounds=([-INF] * 3 + [0.01], None),
        u_bounds=(-np.pi / 2, np.pi / 2),
    )


def moon_landing() -> Example:
    """Meditch (1964): the least fuel for a soft landing."""
    return sampled(
        *(lambda x, u: [x[1], u - 1.5], None, 1000, [10, -2, 4], 1),
        running=lambda x, u: u,
        states=[0, 0, 4],
        end=at({0: 0, 1: 0}),
        x_bounds=([0, -INF, 0.1], None),
        u_bounds=(0, 3),
    )


def orbit_raising() -> Example:
    """Moyer and Pinkham (1964), with the thrust's direction as a unit vector."""

    def rates(x: Any, u: Any) -> list[Any]:
        radius, radial, tangential, thrust = x[0], x[1], x[2], 0.1405 / (1 - 0.0749 * x[3]) * u
        outward = tangential**2 / radius - 1 / radius**2
        return [radial, outward + thrust[0], thrust[1] - radial * tangential / radius, 1]

    return sampled(
        *(rates, 3.32, 800, [1, 0, 1, 0], [0, 1]),
        final=lambda x: -x[0],
        states=[1.5, 0, 0.8, 3.32],
        path=(lambda x, u: ca.sumsqr(u), 1, 1),
        end=(lambda x: ca.vertcat(x[1], x[2] ** 2 * x[0] - 1), 0, 0),
    )


def hang_glider() -> Example:
    """COPS 3.0: the longest flight through an updraft, in metres and seconds."""

    def rates(x: Any, u: Any) -> list[Any]:
        spread = (x[0] / 100 - 2.5) ** 2
        climb = x[3] - 2.5 * (1 - spread) * ca.exp(-spread)
        push = 0.5 * 1.13 * 14 * ca.sqrt(x[2] ** 2 + climb**2) / 100
        drag = 0.034 + 0.069662 * u**2
        return [
            x[2],
            x[3],
            -push * (u * climb + drag * x[2]),
            push * (u * x[2] - drag * climb) - GRAVITY,
        ]

    return sampled(
        *(rates, None, 800, [0, 1000, 13.23, -1.288, 100], 0.7),
        final=lambda x: -x[0],
        states=[1323, 900, 13.23, -1.288, 100],
        end=at({1: 900, 2: 13.23, 3: -1.288}),
        x_bounds=([0, -INF, 0, -INF, 1], None),
        u_bounds=(0, 1.4),
    )


def batch_reactor() -> Example:
    """Ray (1981): the temperature, in kelvin, that makes the most of an intermediate product."""

    def rates(x: Any, u: Any) -> list[Any]:
        made = 4000 * ca.exp(-2500 / u) * x[0] ** 2
        return [-made, made - 620_000 * ca.exp(-5000 / u) * x[1]]

    return sampled(rates, 1, 1000, [1, 0], 340, final=lambda x: -x[1], u_bounds=(298, 398))


def container_crane() -> Example:
    """Sakawa and Shindo (1982)."""

    def rates(x: Any, u: Any) -> list[Any]:
        swing = -(u[0] + 27.0756 * x[2] + 2 * x[4] * x[5]) / x[1]
        return [9 * x[3:], 9 * (u[0] + 17.2656 * x[2]), 9 * u[1], 9 * swing]

    goal, speeds = [10, 14, 0, 2.5, 0, 0], np.array([INF, INF, INF, 2.5, 1, INF])
    return sampled(
        *(rates, 1, 800, [0, 22, 0, 0, -1, 0], [0, 0]),
        running=lambda x, u: 4.5 * (x[2] ** 2 + x[5] ** 2),
        states=goal,
        end=at(dict(enumerate(goal))),
        x_bounds=(-speeds, speeds),
        u_bounds=([-2.83374, -0.80865], [2.83374, 0.71265]),
    )


def dubins() -> Example:
    """Dubins' car (1957), on the shortest way round a disc."""
    return sampled(
        *(lambda x, u: [ca.cos(x[2]), ca.sin(x[2]), u], None, 600, [0, 0, 0, 10], 0),
        final=lambda x: x[3],
        states=[10, 0, 0, 10],
        path=(lambda x, u: (x[0] - 5) ** 2 + (x[1] + 0.3) ** 2, 2.25, None),
        end=at({0: 10, 1: 0, 2: 0}),
        x_bounds=([-INF] * 3 + [1], None),
        u_bounds=(-1, 1),
    )


def least_fuel() -> Example:
    """Athans and Falb (1966), chapter 8: a linear program, whose answer is bang, off, bang."""
    return sampled(
        *(lambda x, u: [x[1], u[0] - u[1]], 10, 2000, [10, 0], [0, 0]),
        running=lambda x, u: u[0] + u[1],
        end=at({0: 0, 1: 0}),
        u_bounds=(0, 1),
    )


CLASSICS: dict[str, tuple[str, Callable[..., Example]]] = {
    "Fuller": ("chattering", fuller),
    "catalyst mixing": ("a singular arc", catalyst_mixing),
    "Aly-Chan": ("singular throughout", aly_chan),
    "Robbins": ("a third-order state bound", robbins),
    "fourth order": ("a fourth-order state bound", fourth_order),
    "Jacobson-Lele": ("a moving bound", jacobson_lele),
    "mixed Rayleigh": ("a mixed constraint", rayleigh),
    "repeated Van der Pol": ("repeated constraints", repeated_van_der_pol),
    "particle steering": ("least time", particle_steering),
    "brachistochrone": ("a path constraint, free time", brachistochrone),
    "moon landing": ("ends on its bound", moon_landing),
    "orbit raising": ("a nonconvex equality", orbit_raising),
    "hang glider": ("engineering units", hang_glider),
    "batch reactor": ("engineering units", batch_reactor),
    "container crane": ("starts and ends on bounds", container_crane),
    "Dubins": ("a nonconvex path constraint", dubins),
    "least fuel": ("a linear program", least_fuel),
}
