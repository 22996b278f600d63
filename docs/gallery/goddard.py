"""Goddard's rocket rises as high as it can. Between full thrust and none lies a singular arc."""

import casadi as ca

import aotd

SOURCE, PUBLISHED = "COPS 3.0", -1.01283

ocp = aotd.Ocp()
ascent = ocp.phase(duration=(0.01, 1, None))
height = ascent.state("height", start=1, bounds=(1, None))
speed = ascent.state("speed", start=0, bounds=(0, None), guess=lambda s: s * (1 - s))
mass = ascent.state("mass", start=1, end=0.6, bounds=(0.6, 1))
thrust = ascent.control("thrust", bounds=(0, 3.5), guess=1.75)
drag = 310 * speed**2 * ca.exp(-500 * (height - 1))
ascent.rate(height, speed)
ascent.rate(speed, (thrust - drag) / mass - 1 / height**2)
ascent.rate(mass, -2 * thrust)
ocp.minimise(-ascent.at_end(height))

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("goddard.png")
