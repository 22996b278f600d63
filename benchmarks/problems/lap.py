"""The quickest lap of a made-up circuit, along its centre line's length."""

import casadi as ca
import numpy as np

from aotd import Ocp

LENGTH, MASS = 2000.0, 800.0


def circuit(ocp: Ocp) -> ca.SX:
    """Its limits on grip and power mix states and controls. It returns the share of grip in use."""
    lap = ocp.phase(LENGTH)
    bend = 0.003 + 0.02 * ca.sin(4 * np.pi * lap.t / LENGTH) ** 3
    bend += 0.025 * ca.exp(-(((lap.t - 900) / 60) ** 2))
    x = lap.state("x", 3, bounds=([-4, -0.8, 3], [4, 0.8, 90]), guess=[0, 0, 15])
    force, steering = (
        lap.control("force", bounds=(-12e3, 6e3)),
        lap.control("steering", bounds=(-0.2, 0.2)),
    )
    offset, heading, speed = ca.vertsplit(x)
    pace = (1 - offset * bend) / (speed * ca.cos(heading))  # seconds per metre
    rates = ca.vertcat(speed * ca.sin(heading), speed * steering, (force - 0.8 * speed**2) / MASS)
    lap.rate(x, pace * rates - ca.vertcat(0, bend, 0))
    grip = ((force / MASS) ** 2 + (speed**2 * steering) ** 2) / 14**2
    lap.constrain([grip, force * speed / 250e3], upper=1)
    ocp.constrain(lap.at_end(x) - lap.at_start(x), 0, 0)
    ocp.minimise(lap.integral(pace))
    return grip
