"""Small statements whose answers are known in closed form."""

from types import SimpleNamespace

import pandas as pd

import aotd


def regulator(stages=None, method="rk4", start=1, **settings):
    """min ∫ x² + u² over one second, with ẋ = u. Its cost is start² · tanh 1."""
    ocp = aotd.Ocp(**settings)
    phase = ocp.phase(1, stages, method)
    x, u = phase.state("x", start=start), phase.control("u")
    phase.rate(x, u)
    ocp.minimise(phase.integral(x**2 + u**2))
    return SimpleNamespace(ocp=ocp, phase=phase, x=x, u=u)


def cart(duration=(0.1, 1, 10), stages=None, method="rk4", **settings):
    """From rest to rest over 1 m, pushing with up to 2 and braking with up to 1. It needs √3 s."""
    ocp = aotd.Ocp(**settings)
    phase = ocp.phase(duration, stages, method)
    q, v = phase.state("q", start=0, end=1), phase.state("v", start=0, end=0)
    u = phase.control("u", bounds=(-1, 2))
    phase.rate([q, v], [v, u])
    ocp.minimise(phase.duration)
    return SimpleNamespace(ocp=ocp, phase=phase, q=q, v=v, u=u)


def hop(methods=("rk4", "rk4"), names=(None, None)):
    """A ball drops 1 m under a gravity of 2, bounces at half its speed, and rises to 0.25 m."""
    ocp = aotd.Ocp()
    fall = ocp.phase((0.1, 2, 5), method=methods[0], name=names[0])
    height, speed = fall.state("height", start=1, end=0), fall.state("speed", start=0)
    fall.rate([height, speed], [speed, -2])
    rise = ocp.phase((0.1, 2, 5), method=methods[1], name=names[1])
    up, climb = rise.state("height"), rise.state("speed", start=-fall.at_end(speed) / 2, end=0)
    rise.rate([up, climb], [climb, -2])
    ocp.minimise(rise.at_end(up))
    return SimpleNamespace(ocp=ocp, fall=fall, rise=rise, height=height, speed=speed, climb=climb)


def wall(method="rk4", weight=0.5):
    """Bryson and Denham's mass turns round within 1/9 m. Its cost is 8 times the weight."""
    ocp = aotd.Ocp()
    phase = ocp.phase(1, method=method)
    x, v = phase.state("x", start=0, end=0, bounds=(None, 1 / 9)), phase.state("v", start=1, end=-1)
    phase.rate([x, v], [v, u := phase.control("u")])
    ocp.minimise(phase.integral(weight * u**2))
    return SimpleNamespace(ocp=ocp, phase=phase, x=x, v=v, u=u)


def tariff():
    """A store takes in 1 within three dated hours, at the prices 3, 1 and 2. That costs 1.4."""
    ocp = aotd.Ocp(origin=pd.Timestamp("2026-01-01", tz="UTC"), unit="h")
    phase, limit = ocp.phase(3), ocp.parameter("limit", 0.6)
    power = phase.control("power", bounds=(0, None), hold=1)
    phase.rate(phase.state("charge", start=0, end=1), power)
    phase.constrain(power, None, limit, name="fuse")
    ocp.minimise(phase.integral(phase.data("price", [0, 1, 2], [3, 1, 2], hold=True) * power))
    return SimpleNamespace(ocp=ocp, phase=phase, power=power, limit=limit)
