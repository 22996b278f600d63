"""The fastest climb of a jet that drops its tanks on the way. Its model is made of spline tables.

The thrust and the aerodynamics are those of Bryson, Desai and Hoffman (1969).
"""

import casadi as ca
import numpy as np

import aotd

POUNDS = [  # in thousands, with a row for each Mach number and a column for each height
    [24.2, 24.0, 20.3, 17.3, 14.5, 12.2, 10.2, 5.7, 3.4, 0.1],
    [28.0, 24.6, 21.1, 18.1, 15.2, 12.8, 10.7, 6.5, 3.9, 0.2],
    [28.3, 25.2, 21.9, 18.7, 15.9, 13.4, 11.2, 7.3, 4.4, 0.4],
    [30.8, 27.2, 23.8, 20.5, 17.3, 14.7, 12.3, 8.1, 4.9, 0.8],
    [34.5, 30.3, 26.6, 23.2, 19.8, 16.8, 14.1, 9.4, 5.6, 1.1],
    [37.9, 34.3, 30.4, 26.8, 23.3, 19.8, 16.8, 11.2, 6.8, 1.4],
    [36.1, 38.0, 34.9, 31.3, 27.3, 23.6, 20.1, 13.4, 8.3, 1.7],
    [36.1, 36.6, 38.5, 36.1, 31.6, 28.1, 24.2, 16.2, 10.0, 2.2],
    [36.1, 35.2, 42.1, 38.7, 35.7, 32.0, 28.1, 19.3, 11.9, 2.9],
    [36.1, 33.8, 45.7, 41.3, 39.8, 34.6, 31.1, 21.7, 13.3, 3.1],
]
MACH = [0, 0.4, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8]
LIFT = [3.44] * 5 + [3.58, 4.44, 3.44, 3.01, 2.86, 2.44]
DRAG = [0.013] * 5 + [0.014, 0.031, 0.041, 0.039, 0.036, 0.035]
INDUCED = [0.54] * 5 + [0.75, 0.79, 0.78, 0.89, 0.93, 0.93]
DENSITY = [
    1.478,
    1.225,
    1.007,
    0.8194,
    0.6601,
    0.5258,
    0.4135,
    0.3119,
    0.2279,
    0.1665,
    0.1216,
    0.0889,
    0.0645,
]
SOUND = [347.9, 340.3, 332.5, 324.6, 316.5, 308.1, 299.5] + [295.1] * 5 + [296.4]

# Height, speed, the path's angle and mass: at the start, as guessed for the drop, and at the end
WAY = np.array([[100, 136, 0, 19030], [500, 290, 0, 18700], [2e4, 295, 0, 16500]])
BOUNDS, DURATIONS = ([100, 50, -1.5, 1e4], [2e4, 520, 1.5, 2e4]), [(5, 30, 100), (100, 300, 600)]
TANKS, DROP_MACH, MOST_ATTACK = [0, 0, 0, 500], 0.85, 0.14


def aircraft() -> ca.Function:
    """From the state and the angle of attack to the rates and the Mach number."""
    grid = [np.linspace(0, 1.8, 10), 304.8 * np.r_[0:31:5, 40, 50, 70]]
    engine = ca.interpolant("engine", "bspline", grid, 4448.222 * np.ravel(POUNDS, "F"))
    wing = ca.interpolant("wing", "bspline", [MACH], np.ravel([LIFT, DRAG, INDUCED], "F"))
    air = ca.interpolant(
        "air", "bspline", [np.arange(-2e3, 22001, 2e3)], np.ravel([DENSITY, SOUND], "F")
    )
    x, attack = ca.MX.sym("x", 4), ca.MX.sym("attack")
    (height, speed, angle, mass), (density, sound) = ca.vertsplit(x), ca.vertsplit(air(x[0]))
    mach, pressure = speed / sound, 24.62 * density * speed**2
    (slope, drag, induced), thrust = ca.vertsplit(wing(mach)), engine(ca.vertcat(mach, height))
    along = thrust * ca.cos(attack) - pressure * (drag + induced * slope * attack**2)
    across = thrust * ca.sin(attack) + pressure * slope * attack
    turn = (across / mass - 9.81 * ca.cos(angle)) / speed
    rates = (
        speed * ca.sin(angle),
        along / mass - 9.81 * ca.sin(angle),
        turn,
        -thrust / (9.81 * 1600),
    )
    return ca.Function("aircraft", [x, attack], [ca.vertcat(*rates), mach])


def stated() -> aotd.Ocp:
    ocp, model, start = aotd.Ocp(), aircraft(), WAY[0]
    legs = [ocp.phase(duration) for duration in DURATIONS]
    for number, leg in enumerate(legs):
        end = [*WAY[2, :3], None] if number else None
        x = leg.state("x", 4, start=start, end=end, bounds=BOUNDS, guess=WAY[number : number + 2])
        rates, mach = model(x, leg.control("attack", bounds=(-MOST_ATTACK, MOST_ATTACK)))
        leg.rate(x, rates)
        if not number:
            ocp.constrain(leg.at_end(mach), DROP_MACH, DROP_MACH)
            start = leg.at_end(x) - TANKS
    ocp.minimise(legs[0].duration + legs[1].duration)
    return ocp


def main() -> aotd.Result:
    print(result := stated().solve())
    path = result.to_pandas().rename(columns={"x[0]": "height in m", "x[1]": "speed in m/s"})
    axes = path.plot(
        "speed in m/s", "height in m", ylabel="height in m", legend=False, figsize=(6, 3.5)
    )
    axes.figure.savefig("climb.png", dpi=80, bbox_inches="tight")
    return result


if __name__ == "__main__":
    main()
