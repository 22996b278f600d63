"""Unconstrained problems, from their textbook equations."""

import functools
from collections.abc import Callable

import casadi as ca
import numpy as np

import aotd
from aotd import examples
from aotd.examples import Example
from aotd.examples.example import functions
from benchmarks.problems.modelling import GRAVITY, continuous, discrete, symbols


def unstable_linear() -> Example:
    x, u = symbols(3, 1)
    A = ca.DM([[1.2, 0.1, 0], [0, 1.1, 0.1], [0, 0, 1.05]])
    successor = A @ x + ca.vertcat(0, 0, 0.1 * u)
    return discrete(x, u, successor, (ca.sumsqr(x) + u**2, ca.sumsqr(x)), [1, -1, 2], 10_000)


def lorenz() -> Example:
    x, u = symbols(3, 1)
    rates = [10 * (x[1] - x[0]), x[0] * (28 - x[2]) - x[1] + u, x[0] * x[1] - 8 / 3 * x[2]]
    error = ca.sumsqr(x - ca.vertcat(72**0.5, 72**0.5, 27))
    return continuous(x, u, rates, (error + 0.1 * u**2, error), [-8, 7, 27], 0.01, 3000)


def van_der_pol() -> Example:
    x, u = symbols(2, 1)
    rates = [(1 - x[1] ** 2) * x[0] - x[1] + u, x[0]]
    return continuous(x, u, rates, (ca.sumsqr(x) + u**2, 0), [0, 1], 0.005, 4000)


def cart_pole() -> Example:
    x, u = symbols(4, 1)
    cart, bob, length = 1.0, 0.3, 0.5
    sin, cos, inertia = ca.sin(x[1]), ca.cos(x[1]), cart + bob * ca.sin(x[1]) ** 2
    push = (u + bob * sin * (length * x[3] ** 2 + GRAVITY * cos)) / inertia
    rates = [x[2], x[3], push, -(push * cos + GRAVITY * sin) / length]
    error = x[0] ** 2 + 2 * (x[1] - ca.pi) ** 2 + 0.1 * ca.sumsqr(x[2:])
    return continuous(x, u, rates, (error + 0.05 * u**2, 10 * error), [0] * 4, 0.02, 1000)


def acrobot() -> Example:
    x, u = symbols(4, 1)
    cos, sin = ca.cos(x[1]), ca.sin(x[1])
    inertia = ca.blockcat([[3.5 + cos, 1.25 + cos / 2], [1.25 + cos / 2, 1.25]])
    lower = GRAVITY / 2 * ca.sin(x[0] + x[1])
    forces = ca.vertcat(
        sin * x[3] * (x[2] + x[3] / 2) - 1.5 * GRAVITY * ca.sin(x[0]) - lower,
        u - sin * x[2] ** 2 / 2 - lower,
    )
    error = (x[0] - ca.pi) ** 2 + x[1] ** 2 + 0.1 * ca.sumsqr(x[2:])
    rates = [x[2], x[3], ca.solve(inertia, forces)]
    return continuous(x, u, rates, (error + 0.1 * u**2, 100 * error), [0] * 4, 0.02, 500)


def planar_quadrotor() -> Example:
    x, u = symbols(6, 2)
    thrust = GRAVITY + u[0] + u[1]
    rates = [x[3:], -thrust * ca.sin(x[2]), thrust * ca.cos(x[2]) - GRAVITY, 20 * (u[0] - u[1])]
    error = ca.sumsqr(x[:3]) + 0.1 * ca.sumsqr(x[3:])
    costs = error + 0.1 * ca.sumsqr(u), 10 * error
    return continuous(x, u, rates, costs, [5, -3, 2, 0, 0, 0], 0.01, 3000)


def unicycle_tracking() -> Example:
    (x, u), p, t = symbols(3, 2), ca.SX.sym("p", 2), 0.02 * np.arange(5001)
    successor = x + 0.02 * ca.vertcat(u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1])
    error = ca.sumsqr(x[:2] - p)
    model = functions(x, u, successor, error + 0.01 * ca.sumsqr(u), error, p)
    figure_of_eight = np.column_stack([2 * np.sin(0.3 * t), np.sin(0.6 * t)])
    return Example(aotd.Problem(*model, [0, -0.5, 0.3], 5000, figure_of_eight))


def car_with_obstacle() -> Example:
    x, u = symbols(4, 2)
    rates = [x[3] * ca.cos(x[2]), x[3] * ca.sin(x[2]), x[3] * ca.sin(u[0]) / 2.5, u[1]]
    error = ca.sumsqr(x[:2] - ca.vertcat(10, 1))
    bump = 50 * ca.exp(-ca.sumsqr(x[:2] - ca.vertcat(5, 0.2)) / 2)
    costs = 0.1 * error + bump + ca.sumsqr(u), 10 * error + x[3] ** 2
    return continuous(x, u, rates, costs, [0, 0, 0, 1], 0.02, 1000)


def double_well() -> Example:
    x, u = symbols(2, 1)
    rates = [x[1], x[0] - x[0] ** 3 - 0.2 * x[1] + u]
    potential = (x[0] ** 2 - 4) ** 2
    return continuous(x, u, rates, (potential + u**2, potential), [0.1, 0], 0.02, 3000)


def reactor() -> Example:
    x, u = symbols(2, 1)
    reaction = 7.2e10 * ca.exp(-8750 / x[1]) * x[0]
    rates = [1 - x[0] - reaction, 350 - x[1] + 209.2 * reaction + 2.092 * (300 + u - x[1])]
    error = 100 * (x[0] - 0.5) ** 2 + (x[1] - 350) ** 2
    return continuous(x, u, rates, (error + 0.1 * u**2, error), [0.877, 324.5], 0.005, 4000)


def mixed_units() -> Example:
    x, u = symbols(2, 1)
    position, speed, force = x[0] / 1e4, x[1] * 1e3, u / 1e3
    rates = [1e4 * speed, (force - position - position**3) / 1e3]
    error = position**2 + speed**2
    return continuous(x, u, rates, (error + force**2, error), [2e4, 0], 0.01, 5000)


def finely_sampled() -> Example:
    x, u = symbols(2, 1)
    costs = ca.sumsqr(x) + u**2, ca.sumsqr(x)
    return continuous(x, u, [x[1], u - ca.sin(x[0])], costs, [2, 0], 2e-4, 50_000)


def bilinear() -> Example:
    x, u = symbols(2, 2)
    rates = [x[1] + x[0] * u[0], 0.5 * x[0] + (1 + x[1] / 4) * u[1]]
    running = ca.sumsqr(x) + ca.sumsqr(u) + 1.5 * ca.dot(x, u)
    return continuous(x, u, rates, (running, ca.sumsqr(x)), [2, -1], 0.01, 5000)


def effort_only() -> Example:
    x, u = symbols(3, 1)
    rates = [x[1], u - 0.1 * x[1] * ca.sqrt(1 + x[1] ** 2), x[1] ** 2]
    terminal = 100 * ((x[0] - 10) ** 2 + x[1] ** 2) + 0.1 * x[2]
    return continuous(x, u, rates, (u**2, terminal), [0, 0, 0], 0.002, 5000)


def predator_prey() -> Example:
    x, u = symbols(2, 1)
    rates = [x[0] * (1 - x[1] - 0.4 * u), x[1] * (x[0] - 1 - 0.2 * u)]
    return continuous(x, u, rates, (ca.sumsqr(x - 1) + 0.1 * u**2, 0), [0.5, 0.7], 0.01, 3000)


def economic_growth() -> Example:
    x, u = symbols(1, 1)
    costs = -ca.log(0.5 + u), -5 * ca.log(x)
    return discrete(x, u, 0.9 * x + x**0.3 - (0.5 + u), costs, 0.5, 3000)


def rigid_body() -> Example:
    x, u = symbols(7, 3)
    scalar, vector, rate, inertia = x[0], x[1:4], x[4:], ca.DM([1, 2, 3])
    rates = [
        -ca.dot(vector, rate) / 2,
        (scalar * rate + ca.cross(vector, rate)) / 2,
        (u - ca.cross(rate, inertia * rate)) / inertia,
    ]
    error = ca.sumsqr(vector) + ca.sumsqr(rate)
    x0 = [0.5, 0.5, -0.5, 0.5, 1, -1, 0.5]
    return continuous(x, u, rates, (error + ca.sumsqr(u), error), x0, 0.02, 3000)


def saturated_pendulum() -> Example:
    x, u = symbols(2, 1)
    rates = [x[1], 6 * ca.tanh(u) - GRAVITY * ca.sin(x[0]) - 0.1 * x[1]]
    error = (x[0] - ca.pi) ** 2 + 0.1 * x[1] ** 2
    return continuous(x, u, rates, (error + 0.5 * u**2, 10 * error), [0, 0], 0.02, 1000)


def smooth_absolute_value() -> Example:
    x, u = symbols(2, 1)
    distance = ca.sqrt(0.01 + ca.sumsqr(x))
    costs = distance + ca.sqrt(0.01 + u**2) + 1e-3 * u**2, distance
    return continuous(x, u, [x[1], u], costs, [10, 0], 0.02, 3000)


def chain_from_afar() -> Example:
    problem, rng = examples.chain().problem, np.random.default_rng(1)
    return Example(problem, (rng.uniform(-1e5, 1e5, 5001), rng.uniform(-1e5, 1e5, 5000)))


# name -> (what makes it hard, its factory)
COLLECTION: dict[str, tuple[str, Callable[[], Example]]] = {
    "swing": ("the paper's, as run", examples.swing),
    "swing, as printed": ("slow decay", functools.partial(examples.swing, as_printed=True)),
    "Burgers": ("the paper's", examples.burgers),
    "chain": ("concave in u", examples.chain),
    "chain, from afar": ("guess within ±1e5", chain_from_afar),
    "pendulum": ("swing-up", examples.pendulum),
    "unstable linear": ("a rollout overflows", unstable_linear),
    "Lorenz": ("chaotic", lorenz),
    "Van der Pol": ("no terminal cost", van_der_pol),
    "cart-pole": ("underactuated", cart_pole),
    "acrobot": ("underactuated", acrobot),
    "planar quadrotor": ("starts tilted by 115°", planar_quadrotor),
    "unicycle": ("moving reference", unicycle_tracking),
    "car": ("nonconvex obstacle", car_with_obstacle),
    "double well": ("nonconvex cost", double_well),
    "reactor": ("Arrhenius, badly scaled", reactor),
    "mixed units": ("scales 1e7 apart", mixed_units),
    "finely sampled": ("decays over 1e4 stages", finely_sampled),
    "bilinear": ("cross terms in x and u", bilinear),
    "effort only": ("no curvature in x", effort_only),
    "predator and prey": ("multiplicative control", predator_prey),
    "economic growth": ("log and root leave their domain", economic_growth),
    "rigid body": ("an uncontrollable invariant", rigid_body),
    "saturated pendulum": ("tanh of the control", saturated_pendulum),
    "smooth absolute value": ("Newton overshoots", smooth_absolute_value),
}
