"""Zhao's dynamic soaring: the weakest wind shear that keeps a glider on a closed loop, in feet."""

import casadi as ca
import numpy as np

import aotd

SOURCE, PUBLISHED = "yapss", 0.0635869566
GRAVITY, LOADING, STEEPEST = 32.2, 0.002378 * 45.09703 / (2 * 5.6), np.radians(75)


def circuit(s):
    turn = 2 * np.pi * s
    return [600 * (np.cos(turn) - 1), -200 * np.sin(turn), 420 * (1 - np.cos(turn))]


ocp = aotd.Ocp()
shear = ocp.unknown("shear", guess=0.08)
loop = ocp.phase(duration=(10, 24, 30))
box = [-1500, -1000, 0], [1500, 1000, 1000]
place = loop.state("place", 3, start=0, end=0, bounds=box, guess=circuit)
v = loop.state("speed", bounds=(10, 350), guess=150)
climb = loop.state("climb", bounds=(-STEEPEST, STEEPEST))
heading = loop.state("heading", bounds=np.radians([-225, 225]), guess=lambda s: 2 * np.pi * s)
lift = loop.control("lift", bounds=(0, 1.5), guess=0.5)
bank = loop.control("bank", bounds=(-STEEPEST, STEEPEST), guess=np.pi / 4)

q, level, rise = LOADING * v**2, ca.cos(climb), ca.sin(climb)
east, north, gust = ca.sin(heading), ca.cos(heading), shear * v * rise
loop.rate(place, [v * level * east + shear * place[2], v * level * north, v * rise])
loop.rate(v, -q * (0.00873 + 0.045 * lift**2) - GRAVITY * rise - gust * level * east)
loop.rate(climb, (q * lift * ca.cos(bank) - GRAVITY * level + gust * rise * east) / v)
loop.rate(heading, (q * lift * ca.sin(bank) - gust * north) / (v * level))
loop.constrain(q * lift / GRAVITY, -2, 5, name="load factor")
motion, turn = [v, climb, heading], [0, 0, 2 * np.pi]
ocp.constrain(loop.at_end(motion) - loop.at_start(motion), turn, turn)
ocp.minimise(shear)

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("dynamic_soaring.png")
