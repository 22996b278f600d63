"""Benson's Delta III puts the most mass into a transfer orbit, in four burns. Units are SI."""

import casadi as ca
import numpy as np

import aotd

SOURCE, PUBLISHED = "yapss", -7529.712287
GRAVITY, EARTH, SPIN = 3.986012e14, 6378145.0, np.array([0, 0, 7.29211585e-5])
# The thrust and the mass flow of a booster, the first stage and the second
BOOSTER, FIRST, SECOND = np.array(
    [[628500, 17010 / 75.2], [1083100, 95550 / 261], [110094, 16820 / 700]]
)
BURNS = [  # duration, engines, and the mass that is dropped before
    (75.2, 6 * BOOSTER + FIRST, 0),
    (75.2, 3 * BOOSTER + FIRST, 6 * 2280),
    (110.6, FIRST, 3 * 2280),
    ((1, 700, 700), SECOND, 8830),
]
AXIS, ECCENTRICITY, (TILT, NODE, PERIGEE) = 24361140, 0.7308, np.radians([28.5, 269.8, 130.5])

node = np.array([np.cos(NODE), np.sin(NODE), 0])
normal = np.array([np.sin(TILT) * node[1], -np.sin(TILT) * node[0], np.cos(TILT)])
perigee = np.cos(PERIGEE) * node + np.sin(PERIGEE) * np.cross(normal, node)
momentum = np.sqrt(GRAVITY * AXIS * (1 - ECCENTRICITY**2)) * normal
pad, arrival = (
    EARTH * np.array([np.cos(TILT), 0, np.sin(TILT)]),
    AXIS * (1 - ECCENTRICITY) * perigee,
)

ocp, mass = aotd.Ocp(), 301454
for number, (duration, (thrust, flow), dropped) in enumerate(BURNS):
    burn, is_first, is_last = ocp.phase(duration), number == 0, number == 3
    r = burn.state(
        "position", 3, start=pad if is_first else None, guess=arrival if is_last else pad
    )
    v = burn.state(
        "velocity",
        3,
        start=np.cross(SPIN, pad) if is_first else None,
        guess=np.cross(momentum, arrival) / (arrival @ arrival) if is_last else None,
    )
    m = burn.state("mass", start=mass - dropped, bounds=(4164, 301454))
    heading = burn.control("heading", 3, bounds=(-1.1, 1.1), guess=[1, 0, 0])
    airflow, radius = v - ca.cross(ca.DM(SPIN), r), ca.norm_2(r)
    density = 1.225 * ca.exp((EARTH - radius) / 7200)
    drag = np.pi * density * ca.sqrt(ca.sumsqr(airflow) + 1e-6) * airflow
    burn.rate(r, v)
    burn.rate(v, (thrust * heading - drag) / m - GRAVITY * r / radius**3)
    burn.rate(m, -flow)
    burn.constrain(ca.sumsqr(heading), 1, 1)
    mass = burn.at_end(m)

# The orbit is fixed by its angular momentum, and by its eccentricity vector within its plane.
r, v = burn.at_end(r), burn.at_end(v)
eccentricity = ca.cross(v, ca.cross(r, v)) / GRAVITY - r / ca.norm_2(r)
in_plane = ca.DM([perigee, np.cross(normal, perigee)]) @ eccentricity
ocp.constrain(ca.cross(r, v), momentum, momentum, name="angular momentum")
ocp.constrain(in_plane, [ECCENTRICITY, 0], [ECCENTRICITY, 0], name="eccentricity")
ocp.minimise(-mass)

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("delta_iii.png")
