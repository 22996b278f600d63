"""Oscillators, vehicles and robots."""

import casadi as ca
import numpy as np

from aotd import Ocp, Phase

DEGREE = np.pi / 180


def _rayleigh(ocp: Ocp, end: float | None, reach: float | None) -> tuple[Phase, ca.SX, ca.SX]:
    run = ocp.phase(4.5)
    y, u = run.state("y", 2, start=-5, end=end), run.control("u", bounds=reach and (-reach, reach))
    run.rate(y, [y[1], 4 * u - y[0] + y[1] * (1.4 - 0.14 * y[1] ** 2)])
    ocp.minimise(run.integral(u**2 + y[0] ** 2))
    return run, y, u


def rayleigh_bounded(ocp: Ocp) -> float:
    """Betts, after Maurer and Augustin: a tunnel diode's oscillator, with a bounded control."""
    _rayleigh(ocp, end=0, reach=1)
    return 44.7209362


def rayleigh_mixed(ocp: Ocp) -> float:
    """Betts, after Maurer and Augustin: the same, with a limit that mixes state and control."""
    run, y, u = _rayleigh(ocp, end=None, reach=None)
    run.constrain(u + y[0] / 6, upper=0)
    return 44.8044433


def hanging_chain(ocp: Ocp) -> float:
    """COPS 3.0: the shape of a chain of length 4 between the heights 1 and 3."""
    span = ocp.phase(1)
    height, slope = span.state("height", start=1, end=3), span.control("slope", guess=2)
    span.rate(height, slope)
    ocp.constrain(span.integral(ca.sqrt(1 + slope**2)), 4, 4)
    ocp.minimise(span.integral(height * ca.sqrt(1 + slope**2)))
    return 5.0685


def fuller(ocp: Ocp) -> float:
    """Fuller's problem as Bocop states it. Its control switches infinitely often."""
    run = ocp.phase(3.5)
    x = run.state("x", 2, start=[0, 1], end=0)
    run.rate(x, [x[1], run.control("u", bounds=(-1, 1))])
    ocp.minimise(run.integral(x[0] ** 2))
    return 0.2683944


def aly(ocp: Ocp) -> float:
    """Aly's regulator, with a bang arc and then a singular one."""
    run = ocp.phase(5)
    x = run.state("x", 2, start=[0, 1])
    run.rate(x, [x[1], run.control("u", bounds=(-1, 1))])
    ocp.minimise(run.integral(ca.sumsqr(x) / 2))
    return 0.37699


def van_der_pol(ocp: Ocp) -> float:
    """Vassiliadis, Sargent and Pantelides: the oscillator with a floor under its speed."""
    run = ocp.phase(5)
    speed, place = run.state("speed", start=0, bounds=(-0.4, None)), run.state("place", start=1)
    u = run.control("u", bounds=(-0.3, 1))
    run.rate([speed, place], [(1 - place**2) * speed - place + u, speed])
    ocp.minimise(run.integral(speed**2 + place**2 + u**2))
    return 2.9537


def jacobson_lele(ocp: Ocp) -> float:
    """Jacobson and Lele: a speed stays under a parabola in time."""
    run = ocp.phase(1)
    x, u = run.state("x", 2, start=[0, -1]), run.control("u")
    run.rate(x, [x[1], u - x[1]])
    run.constrain(x[1] - 8 * (run.t - 0.5) ** 2, upper=-0.5)
    ocp.minimise(run.integral(ca.sumsqr(x) + 0.005 * u**2))
    return 0.16982


def orbit_raising(ocp: Ocp) -> float:
    """Bryson and Ho: the largest circular orbit that a low thrust reaches in a given time."""
    flight = ocp.phase(3.32)
    x = flight.state("x", 3, start=[1, 0, 1], end=[None, 0, None])
    way, (r, up, along) = flight.control("way", 2, guess=[0, 1]), ca.vertsplit(x)
    push = 0.1405 / (1 - 0.0749 * flight.t) * way
    flight.rate(x, [up, along**2 / r - 1 / r**2 + push[0], push[1] - up * along / r])
    flight.constrain(ca.sumsqr(way), 1, 1)
    ocp.constrain(flight.at_end(along - 1 / ca.sqrt(r)), 0, 0)
    ocp.minimise(-flight.at_end(r))
    return -1.52528


def zermelo(ocp: Ocp) -> float:
    """Bryson and Ho: a ship crosses a current that grows with the distance from an axis."""
    voyage = ocp.phase((1, 6, 20))
    place = voyage.state("place", 2, start=[3.66, -1.86], end=0)
    heading = voyage.control("heading", guess=lambda s: np.pi / 2 * (1 + s))
    voyage.rate(place, [ca.cos(heading) - place[1], ca.sin(heading)])
    ocp.minimise(voyage.duration)
    return 5.458


def container_crane(ocp: Ocp) -> float:
    """Sakawa and Shindo's crane, with Augustin and Maurer's price on the controls, as in Betts."""
    lift = ocp.phase(9)
    place = lift.state("place", 3, start=[0, 22, 0], end=[10, 14, 0])
    limit = np.array([2.5, 1, np.inf])
    speed = lift.state("speed", 3, start=[0, -1, 0], end=[2.5, 0, 0], bounds=(-limit, limit))
    u = lift.control("u", 2, bounds=([-2.83374, -0.80865], [2.83374, 0.71265]))
    swing = -(u[0] + 27.0756 * place[2] + 2 * speed[1] * speed[2]) / place[1]
    lift.rate([place, speed], [speed, u[0] + 17.2656 * place[2], u[1], swing])
    ocp.minimise(lift.integral(place[2] ** 2 + speed[2] ** 2 + 0.01 * ca.sumsqr(u)) / 2)
    return 0.0375194596


def two_link_arm(ocp: Ocp) -> float:
    """Weinreb and Bryson's arm, as Luus states it, moves in the least time."""
    move = ocp.phase((1, 3, 10))
    x = move.state("x", 4, start=[0, 0, 0.5, 0], end=[0, 0, 0.5, 0.522])
    u, s, c = move.control("u", 2, bounds=(-1, 1)), ca.sin(x[2]), ca.cos(x[2])
    first = s * (9 / 4 * c * x[0] ** 2 + 2 * x[1] ** 2) + 4 / 3 * (u[0] - u[1]) - 1.5 * c * u[1]
    second = 7 / 3 * u[1] - s * (3.5 * x[0] ** 2 + 9 / 4 * c * x[1] ** 2) - 1.5 * c * (u[0] - u[1])
    move.rate(x, [ca.vertcat(first, second) / (31 / 36 + 9 / 4 * s**2), x[1] - x[0], x[0]])
    ocp.minimise(move.duration)
    return 2.9823


def moon_lander(ocp: Ocp) -> float:
    """Meditch's soft landing on the least fuel, with PSOPT's numbers."""
    fall = ocp.phase((0.1, 1.5, 10))
    x = fall.state("x", 3, start=[1, -0.783, 1], end=[0, 0, None], bounds=([0, None, 0.01], None))
    thrust = fall.control("thrust", bounds=(0, 1.227))
    fall.rate(x, [x[1], thrust / x[2] - 1, -thrust / 2.349])
    ocp.minimise(fall.integral(thrust))
    return 1.4204


def mountain_car(ocp: Ocp) -> float:
    """Moore's car must back up one slope to climb the other. The time is Dymos's."""
    drive = ocp.phase((10, 150, 1000))
    x = drive.state("x", start=-0.5, end=0.5, bounds=(-1.2, 0.5))
    v = drive.state("v", start=0, bounds=(-0.07, 0.07), guess=lambda s: 0.07 * s)
    u = drive.control("u", bounds=(-1, 1), guess=lambda s: np.sin(2 * np.pi * s))
    drive.rate([x, v], [v, 0.001 * u - 0.0025 * ca.cos(3 * x)])
    ocp.constrain(drive.at_end(v), lower=0)
    ocp.minimise(drive.duration)
    return 102.479


def shuttle_with_heating(ocp: Ocp) -> float:
    """Betts: the shuttle's greatest cross range in degrees, under a limit on its wings' heating."""
    entry, edge = ocp.phase((500, 2000, 4000)), 89 * DEGREE
    x = entry.state(
        "x",
        5,
        start=[260_000, 0, 25_600, -DEGREE, 90 * DEGREE],
        end=[80_000, None, 2500, -5 * DEGREE, None],
        bounds=([0, -edge, 1, -edge, None], [None, edge, None, edge, None]),
    )
    attack = entry.control("attack", bounds=(-np.pi / 2, np.pi / 2), guess=17 * DEGREE)
    bank = entry.control("bank", bounds=(-edge, DEGREE), guess=lambda s: 75 * DEGREE * (s - 1))
    height, latitude, v, climb, azimuth = ca.vertsplit(x)
    r, density, a = 20_902_900 + height, 0.002378 * ca.exp(-height / 23_800), attack / DEGREE
    pressure, gravity = density * v**2 / 2 * 2690 / (203_000 / 32.174), 0.14076539e17 / r**2
    lift = pressure * (0.029244 * a - 0.20704)
    drag = pressure * (0.07854 - 0.61592e-2 * a + 0.621408e-3 * a**2)
    turn = v / r * ca.cos(climb)
    rates = [v * ca.sin(climb), turn * ca.cos(azimuth), -drag - gravity * ca.sin(climb)]
    rates.append((lift * ca.cos(bank) - gravity * ca.cos(climb)) / v + turn)
    rates.append(
        lift * ca.sin(bank) / (v * ca.cos(climb)) + turn * ca.sin(azimuth) * ca.tan(latitude)
    )
    entry.rate(x, rates)
    share = 1.0672181 - 0.19213774e-1 * a + 0.21286289e-3 * a**2 - 0.10117249e-5 * a**3
    entry.constrain(share * 17_700 * ca.sqrt(density) * (1e-4 * v) ** 3.07, upper=70)
    ocp.minimise(-entry.at_end(latitude) / DEGREE)
    return -30.6255


ALL = (
    *(rayleigh_bounded, rayleigh_mixed, hanging_chain, fuller, aly, van_der_pol, jacobson_lele),
    *(orbit_raising, zermelo, container_crane, two_link_arm, moon_lander, mountain_car),
    shuttle_with_heating,
)
