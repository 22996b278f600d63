"""Unconstrained problems that come with no guess."""

from collections.abc import Callable

import casadi as ca
import numpy as np

from aotd.examples import Example
from benchmarks.problems.modelling import GRAVITY, continuous, discrete, symbols


def duffing() -> Example:
    x, u = symbols(2, 1)
    rates = [x[1], x[0] - x[0] ** 3 - 0.05 * x[1] + u]
    error = (x[0] - 1) ** 2 + 0.1 * x[1] ** 2
    return continuous(x, u, rates, (error + u**2, error), [-1, 0], 0.02, 3000)


def ball_and_beam() -> Example:
    x, u = symbols(4, 1)
    rates = [x[1], 0.7143 * (x[0] * x[3] ** 2 - GRAVITY * ca.sin(x[2])), x[3], u]
    error = ca.sumsqr(x)
    return continuous(x, u, rates, (error + 0.1 * u**2, error), [3, 0, 0.5, 0], 0.01, 3000)


def levitation() -> Example:
    x, u = symbols(3, 1)
    rates = [x[1], GRAVITY - 0.002 * (x[2] / x[0]) ** 2, -100 * x[2] + 10 * u]
    error = 1e4 * (x[0] - 0.02) ** 2 + x[1] ** 2
    costs = error + 1e-3 * (u - 14) ** 2, error
    return continuous(x, u, rates, costs, [0.03, 0, 1.4], 0.001, 3000)


def roessler() -> Example:
    x, u = symbols(3, 1)
    rates = [-x[1] - x[2], x[0] + 0.2 * x[1] + u, 0.2 + x[2] * (x[0] - 5.7)]
    return continuous(x, u, rates, (ca.sumsqr(x) + u**2, ca.sumsqr(x)), [8, -3, 2], 0.02, 3000)


def fitzhugh_nagumo() -> Example:
    x, u = symbols(2, 1)
    rates = [x[0] - x[0] ** 3 / 3 - x[1] + u, 0.08 * (x[0] + 0.7 - 0.8 * x[1])]
    return continuous(x, u, rates, ((x[0] - 1) ** 2 + u**2, 0), [-1.2, -0.6], 0.05, 4000)


def brusselator() -> Example:
    x, u = symbols(2, 1)
    rates = [1 + x[0] ** 2 * x[1] - (4 + u) * x[0], (3 + u) * x[0] - x[0] ** 2 * x[1]]
    error = ca.sumsqr(x - ca.DM([1, 3]))
    return continuous(x, u, rates, (error + u**2, error), [3, 0.5], 0.01, 4000)


def parking() -> Example:
    x, u = symbols(3, 2)
    rates = [u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1]]
    error = x[0] ** 2 + 10 * x[1] ** 2 + x[2] ** 2
    return continuous(x, u, rates, (error + ca.sumsqr(u), 10 * error), [0.1, 2, 0.1], 0.02, 1500)


def trailer() -> Example:
    x, u = symbols(4, 2)
    rates = [u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1], u[0] * ca.sin(x[2] - x[3]) / 2]
    error = ca.sumsqr(x)
    return continuous(x, u, rates, (error + ca.sumsqr(u), 10 * error), [5, 3, 1, 0.5], 0.05, 600)


def orbit_transfer() -> Example:
    x, u = symbols(3, 2)
    rates = [x[1], x[2] ** 2 / x[0] - 1 / x[0] ** 2 + u[0], -x[1] * x[2] / x[0] + u[1]]
    error = (x[0] - 1.5) ** 2 + x[1] ** 2 + (x[2] - 1.5**-0.5) ** 2
    return continuous(x, u, rates, (100 * ca.sumsqr(u), 1e3 * error), [1, 0, 1], 0.01, 3000)


def crane() -> Example:
    x, u = symbols(4, 1)
    rates = [x[1], u, x[3], -GRAVITY / 2 * ca.sin(x[2]) - u / 2 * ca.cos(x[2])]
    error = (x[0] - 10) ** 2 + x[1] ** 2 + 10 * x[2] ** 2 + x[3] ** 2
    return continuous(x, u, rates, (error + 0.1 * u**2, error), [0] * 4, 0.01, 3000)


def two_tanks() -> Example:
    x, u = symbols(2, 1)
    outflow, error = 0.5 * ca.sqrt(x), (x[1] - 0.2) ** 2
    rates = [u - outflow[0], outflow[0] - outflow[1]]
    return continuous(x, u, rates, (error + (u - 0.22) ** 2, error), [2, 1.5], 0.05, 3000)


def bioreactor() -> Example:
    x, u = symbols(2, 1)
    growth, error = 0.4 * x[1] / (0.1 + x[1] + 0.5 * x[1] ** 2), (x[0] - 1.4) ** 2
    rates = [(growth - u) * x[0], u * (4 - x[1]) - growth * x[0] / 0.4]
    return continuous(x, u, rates, (error + (u - 0.2) ** 2, error), [0.5, 1], 0.02, 3000)


def two_link_arm() -> Example:
    x, u = symbols(4, 2)
    cos, sin, forearm = ca.cos(x[1]), ca.sin(x[1]), x[0] + x[1]
    inertia = ca.blockcat([[3 + 2 * cos, 1 + cos], [1 + cos, 1]])
    load = ca.vertcat(
        -sin * (2 * x[2] * x[3] + x[3] ** 2) + 19.6 * ca.cos(x[0]) + 9.8 * ca.cos(forearm),
        sin * x[2] ** 2 + 9.8 * ca.cos(forearm),
    )
    tip = ca.vertcat(ca.cos(x[0]) + ca.cos(forearm), ca.sin(x[0]) + ca.sin(forearm))
    error = 10 * ca.sumsqr(tip - ca.DM([-0.5, 1.2])) + 0.1 * ca.sumsqr(x[2:])
    rates, costs = [x[2:], ca.solve(inertia, u - load)], (error + 1e-3 * ca.sumsqr(u), error)
    return continuous(x, u, rates, costs, [-1.2, 0.3, 0, 0], 0.01, 1000)


def henon() -> Example:
    x, u = symbols(2, 1)
    successor = ca.vertcat(1 - 1.4 * x[0] ** 2 + x[1] + u, 0.3 * x[0])
    error = ca.sumsqr(x - ca.DM([0.631, 0.189]))
    return discrete(x, u, successor, (error + u**2, error), [-1, 0.3], 5000)


def logistic() -> Example:
    x, u = symbols(1, 1)
    return discrete(x, u, 3.9 * x * (1 - x) + u, ((x - 0.5) ** 2 + 5 * u**2, 0), 0.1, 5000)


def rosenbrock() -> Example:
    x, u = symbols(2, 2)
    valley = 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2
    return discrete(x, u, x + 0.1 * u, (valley + ca.sumsqr(u), valley), [-1.2, 1], 3000)


def quartic() -> Example:
    x, u = symbols(2, 1)
    return continuous(x, u, [x[1], u], (x[0] ** 4 + u**4, 0), [2, 1], 0.01, 3000)


def barrier() -> Example:
    x, u = symbols(2, 1)
    costs = ca.sumsqr(x) - 0.01 * ca.log(1 - u**2), ca.sumsqr(x)
    return continuous(x, u, [x[1], u], costs, [5, 0], 0.01, 3000)


def free_control() -> Example:
    x, u = symbols(2, 1)
    return continuous(x, u, [x[1], u], (ca.sumsqr(x), ca.sumsqr(x)), [1, 0], 0.01, 3000)


def hypersensitive() -> Example:
    x, u = symbols(1, 1)
    return continuous(x, u, [u - x**3], (x**2 + u**2, 1e3 * (x - 1.5) ** 2), 1, 0.05, 20_000)


def rayleigh() -> Example:
    x, u = symbols(2, 1)
    rates = [x[1], -x[0] + x[1] * (1.4 - 0.14 * x[1] ** 2) + 4 * u]
    return continuous(x, u, rates, (x[0] ** 2 + u**2, 0), [-5, -5], 0.005, 2000)


def kuramoto() -> Example:
    x, u = symbols(8, 2)
    rates = [0.1 * (i - 3.5) + ca.sum1(ca.sin(x - x[i])) / 8 for i in range(8)]
    rates[0] += u[0]
    rates[-1] += u[1]
    costs = ca.sum1(1 - ca.cos(x)) + ca.sumsqr(u), 0
    return continuous(x, u, rates, costs, np.linspace(-2, 2.5, 8), 0.05, 1000)


def allen_cahn() -> Example:
    x, u = symbols(20, 2)
    padded, error = ca.vertcat(u[0], x, u[1]), ca.sumsqr(x - 1) / 20
    rates = [4 * (padded[2:] - 2 * x + padded[:-2]) + x - x**3]
    return continuous(x, u, rates, (error + 0.1 * ca.sumsqr(u - 1), error), [-1] * 20, 0.05, 1000)


def mountain_car() -> Example:
    x, u = symbols(2, 1)
    successor = ca.vertcat(x[0] + x[1], x[1] + 0.001 * u - 0.0025 * ca.cos(3 * x[0]))
    costs = 0.01 * u**2, 100 * (x[0] - 0.5) ** 2 + 1e3 * x[1] ** 2
    return discrete(x, u, successor, costs, [-0.5, 0], 500)


def zermelo() -> Example:
    x, u = symbols(2, 1)
    rates = [ca.cos(u) + 0.5 * ca.sin(x[1]), ca.sin(u)]
    costs = 0.01 * u**2, 10 * ca.sumsqr(x - ca.DM([6, 5]))
    return continuous(x, u, rates, costs, [0, 0], 0.005, 1500)


def furuta() -> Example:
    x, u = symbols(4, 1)
    sin, cos = ca.sin(x[1]), ca.cos(x[1])
    arm, rod, coupling, weight = 0.0033, 0.0039, 0.0025, 0.098
    inertia = ca.blockcat([[arm + rod * sin**2, coupling * cos], [coupling * cos, rod]])
    forces = ca.vertcat(
        u - 2 * rod * sin * cos * x[2] * x[3] + coupling * sin * x[3] ** 2,
        rod * sin * cos * x[2] ** 2 + weight * sin,
    )
    error = x[0] ** 2 + 5 * x[1] ** 2 + 0.01 * ca.sumsqr(x[2:])
    rates = [x[2:], ca.solve(inertia, forces)]
    return continuous(x, u, rates, (error + 10 * u**2, error), [0, 3.14, 0, 0], 0.01, 800)


def soft_bounds() -> Example:
    x, u = symbols(2, 1)
    excess = ca.fmax(ca.vertcat(u - 1, -u - 1, -x[1] - 1), 0)
    costs = ca.sumsqr(x) + 0.01 * u**2 + 1e3 * ca.sumsqr(excess), ca.sumsqr(x)
    return continuous(x, u, [x[1], u], costs, [5, 0], 0.01, 3000)


def redundant_controls() -> Example:
    x, u = symbols(2, 2)
    torque = u[0] + u[1]
    rates = [x[1], torque - ca.sin(x[0])]
    return continuous(x, u, rates, (ca.sumsqr(x) + torque**2, 0), [2, 0], 0.01, 2000)


def steep_cost() -> Example:
    x, u = symbols(2, 1)
    costs = ca.cosh(3 * x[0]) + x[1] ** 2 + ca.cosh(u), 0
    return continuous(x, u, [x[1], u], costs, [4, 0], 0.01, 3000)


# name -> (what makes it hard, its factory)
UNGUESSED: dict[str, tuple[str, Callable[[], Example]]] = {
    "Duffing": ("crosses between wells", duffing),
    "ball and beam": ("underactuated", ball_and_beam),
    "levitation": ("unstable, badly scaled", levitation),
    "Rössler": ("chaotic", roessler),
    "FitzHugh-Nagumo": ("two time scales", fitzhugh_nagumo),
    "Brusselator": ("a limit cycle", brusselator),
    "parking": ("nonholonomic", parking),
    "trailer": ("nonholonomic", trailer),
    "orbit transfer": ("only a terminal target", orbit_transfer),
    "crane": ("underactuated", crane),
    "two tanks": ("roots near zero", two_tanks),
    "bioreactor": ("a pole near the path", bioreactor),
    "two-link arm": ("a target for the tip", two_link_arm),
    "Hénon": ("a chaotic map", henon),
    "logistic": ("a chaotic map", logistic),
    "Rosenbrock": ("a curved valley", rosenbrock),
    "quartic": ("no curvature at the answer", quartic),
    "barrier": ("a log bounds u", barrier),
    "free control": ("no cost on u", free_control),
    "hypersensitive": ("boundary layers", hypersensitive),
    "Rayleigh": ("a limit cycle", rayleigh),
    "Kuramoto": ("8 oscillators, 2 controls", kuramoto),
    "Allen-Cahn": ("a front, boundary control", allen_cahn),
    "mountain car": ("too weak to climb directly", mountain_car),
    "Zermelo": ("u is an angle", zermelo),
    "Furuta": ("swing-up", furuta),
    "soft bounds": ("curvature jumps", soft_bounds),
    "redundant controls": ("a singular Hessian", redundant_controls),
    "steep cost": ("cosh", steep_cost),
}
