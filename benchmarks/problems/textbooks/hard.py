"""Problems that each break a plain transcription in a way of their own."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from aotd import Ocp


def _between(first: Any, last: Any) -> Callable[[float], Any]:
    return lambda s: np.add(first, s * np.subtract(last, first))


def notorious(ocp: Ocp) -> float:
    """Bock's fit through a mode that grows as exp(60 t). Exact readings make the cost zero."""
    k, run = ocp.unknown("k", bounds=(-10, 10), guess=0), ocp.phase(1)
    x = run.state("x", 2, start=[0, np.pi], bounds=([-10, -100], [10, 100]), guess=0)
    run.rate(x, [x[1], 60**2 * x[0] - (60**2 + k**2) * ca.sin(k * run.t)])
    readings = ca.vertcat(ca.sin(np.pi * run.t), np.pi * ca.cos(np.pi * run.t))
    ocp.minimise(run.sum_at(np.linspace(0, 1, 21), ca.sumsqr(x - readings)))
    return 0.0


def robertson(ocp: Ocp) -> float:
    """The Test Set for IVP Solvers: stiff kinetics to t = 1e11. The "cost" is the first species."""
    run = ocp.phase(1e11, method="radau")
    y = run.state("y", 3, start=[1, 0, 0])
    second, third = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    run.rate(y, [-second, second - third, third])
    ocp.minimise(run.at_end(y[0]))
    return 2.083340149701255e-8


def penicillin(ocp: Ocp) -> float:
    """Banga and others' fed-batch fermenter, which is stiff and singular. The value is Luus's."""
    run, first = ocp.phase(132, method="radau"), [1.5, 0, 0, 7]
    x = run.state(
        "x", 4, start=first, bounds=(0, [40, 50, 25, 10]), guess=_between(first, [30, 8.5, 0, 10])
    )
    inflow = run.control("feed", bounds=(0, 50), guess=10) / 500
    cells, drug, sugar, volume = ca.vertsplit(x)
    growth = 0.11 * sugar / (0.006 * cells + sugar)
    output = 0.0055 * sugar / (1e-4 + sugar + 10 * sugar**2)
    uptake = growth / 0.47 + output / 1.2 + 0.029 * sugar / (1e-4 + sugar)
    made = ca.vertcat(growth * cells, output * cells - 0.01 * drug, -uptake * cells)
    run.rate(x, [made + inflow / volume * (ca.DM([0, 0, 500]) - x[:3]), inflow])
    ocp.minimise(-run.at_end(drug * volume))
    return -87.948


def bushaw(ocp: Ocp) -> float:
    """Bushaw's oscillator comes to rest from an amplitude of 40, with 19 switches."""

    def spiral(s: float) -> Any:
        return 40 * (1 - s) * np.array([np.cos(20 * np.pi * s), -np.sin(20 * np.pi * s)])

    run = ocp.phase((1, 63, 200))
    x = run.state("x", 2, start=[40, 0], end=0, guess=spiral)
    run.rate(x, [x[1], run.control("u", bounds=(-1, 1)) - x[0]])
    ocp.minimise(run.duration)
    return 20 * np.pi


def space_station(ocp: Ocp) -> float:
    """Pietz's momentum dumping, whose limit has no room at the end. The value is GPOPS-II's."""
    inertia = ca.DM(
        [
            [28070191.1616, 482250.9936, -17167509.4448],
            [482250.9936, 95144639.344, 60260.4448],
            [-17167509.4448, 60260.4448, 76594401.336],
        ]
    )
    run, orbit = ocp.phase(1800), np.radians(0.06511)
    first = [-9.5380685844896e-6, -1.1363312657036e-3, 5.3472801108427e-6]
    spin = run.state("spin", 3, start=first, bounds=(-2e-3, 2e-3))
    first = [2.9963689649816e-3, 0.15334477761054, 3.8359805613992e-3]
    attitude = run.state("attitude", 3, start=first, bounds=(-1, 1))
    stored = run.state("stored", 3, start=5000, end=0, bounds=(-15_000, 15_000), guess=5000)
    torque, skew = run.control("torque", 3, bounds=(-150, 150)), ca.skew(attitude)
    frame = ca.DM.eye(3) + 2 * (skew @ skew - skew) / (1 + ca.sumsqr(attitude))
    gravity = 3 * orbit**2 * ca.cross(frame[:, 2], inertia @ frame[:, 2])
    coasting = ca.inv(inertia) @ (gravity - ca.cross(spin, inertia @ spin + stored))
    turn = (ca.DM.eye(3) + skew + attitude @ attitude.T) @ (spin + orbit * frame[:, 1]) / 2
    run.rate([spin, attitude, stored], [coasting - ca.inv(inertia) @ torque, turn, torque])
    run.constrain(ca.sumsqr(stored), 0, 1e8)
    ocp.constrain(run.at_end([coasting, turn]), 0, 0)
    ocp.minimise(run.integral(1e-6 * ca.sumsqr(torque)))
    return 3.58675


def hang_glider(ocp: Ocp) -> float:
    """Betts: the longest flight through a thermal, in metres."""
    flight, glide = ocp.phase((1, 100, 750)), [13.2275675, -1.28750052]
    place = flight.state(
        "place", 2, start=[0, 1000], end=[None, 900], guess=_between([0, 1000], [1250, 900])
    )
    speed = flight.state("speed", 2, start=glide, end=glide)
    lift, core = (
        flight.control("lift", bounds=(0, 1.4), guess=lambda s: s),
        (place[0] / 100 - 2.5) ** 2,
    )
    air = speed - ca.vertcat(0, 2.5 * (1 - core) * ca.exp(-core))
    force = lift * ca.vertcat(-air[1], air[0]) - (0.034 + 0.069662 * lift**2) * air
    push = 1.13 * 14 / (2 * 100) * ca.norm_2(air) * force
    flight.rate([place, speed], [speed, push - ca.DM([0, 9.80665])])
    ocp.minimise(-flight.at_end(place[0]))
    return -1248.03103


ALL = notorious, robertson, penicillin, bushaw, space_station, hang_glider
