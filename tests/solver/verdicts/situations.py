"""Small models from users' situations: a cart, a spacecraft, a power system and a heated house."""

import dataclasses

import casadi as ca
import numpy as np

import aotd
from aotd import Constraint, Problem


def function(arguments, *values, name="f"):
    return ca.Function(name, list(arguments), [ca.vertcat(*map(ca.SX, values))])


def limited_cart(row, upper, speed=0.0):
    """It heads for a point 10 m away, with row(position, speed) ≤ upper."""
    x, u = ca.SX.sym("x", 2), ca.SX.sym("u")
    return Problem(
        function([x, u], x[0] + 0.1 * x[1] + 0.005 * u, x[1] + 0.1 * u),
        function([x, u], (x[0] - 10) ** 2 + 0.1 * u**2),
        function([x], 0),
        [0, speed],
        40,
        u_bounds=(-2, 2),
        path_constraints=Constraint(function([x, u], row(x[0], x[1]), name="limit"), None, upper),
    )


def docking(distance, radius, seconds=3600, stages=60):
    """It must end within `radius` of the origin. Also returns the least effort that does so."""
    x, u, step = ca.SX.sym("x", 4), ca.SX.sym("u", 2), seconds / stages
    problem = Problem(
        aotd.rk4(function([x, u], x[2:], u), step),
        function([x, u], step * ca.sumsqr(u)),
        function([x], 0),
        [distance, 0, 0, 0],
        stages,
        terminal_constraints=Constraint(function([x], ca.sumsqr(x[:2])), None, radius**2),
    )
    return problem, 3 * (distance - radius) ** 2 / (seconds**3 * (1 - 1 / (4 * stages**2)))


def dispatch(hours, per_megawatt=1.0, most_shed=np.inf):
    """A linear program with a battery. The sun is a clipped sine, so at dawn it is about 1e-16."""
    rng, hour = np.random.default_rng(0), np.arange(hours + 1)
    season = np.cos(2 * np.pi * hour / 8760)

    def daily(delay):
        return np.sin(2 * np.pi * (hour - delay) / 24)

    price = 50 + 20 * daily(0) + 15 * season + 8 * rng.standard_normal(hours + 1)
    load = 60 + 20 * daily(3) + 10 * season + 3 * rng.standard_normal(hours + 1)
    sun = np.maximum(daily(6), 0) * rng.uniform(0.3, 1, hours + 1)
    capacities = np.tile([40, 40, 50, 60, np.nan, most_shed], (hours, 1))
    capacities[:, 4] = 90 * sun[:-1]

    x, u, p = ca.SX.sym("x"), ca.SX.sym("u", 6), ca.SX.sym("p", 2)
    charge, discharge, coal, gas, solar, shed = ca.vertsplit(u)
    surplus = discharge - charge + coal + gas + solar + shed - p[1]
    return Problem(
        function([x, u], x + (0.9 * charge - discharge / 0.9)),
        function([x, u, p], (30 * coal + (p[0] + 30) * gas + 3000 * shed) / per_megawatt),
        function([x], 0),
        100 * per_megawatt,
        hours,
        np.column_stack([price, load * per_megawatt]),
        x_bounds=(0, 200 * per_megawatt),
        u_bounds=(0, capacities * per_megawatt),
        path_constraints=Constraint(function([x, u, p], surplus, name="balance"), 0, 0),
    )


def with_coal_budget(problem, most):
    """Its bounds are rounded, so that the budget alone is narrow."""
    x, u = ca.SX.sym("x"), ca.SX.sym("u", 6)
    rounded = dataclasses.replace(problem, u_bounds=(0, problem.u_bounds[1].round(6)))
    return aotd.recipes.budget(rounded, function([x, u], u[2]), (None, most))


def cold_house(discomfort_price):
    """A day in quarters of an hour, in kelvins and watts. The second parameter is heat's price."""
    x, u, p, hour = ca.SX.sym("x", 3), ca.SX.sym("u", 2), ca.SX.sym("p", 3), np.arange(97) / 4
    (room, radiator, wall), (heat, discomfort), zero = ca.vertsplit(x), ca.vertsplit(u), 273.15
    radiated, lost = 300 * (radiator - room), 500 * (room - wall)
    rates = (radiated - lost) / 5e6, (heat - radiated) / 1.5e6, (lost + 200 * (p[0] - wall)) / 3e7
    outside = zero + 2 + 5 * np.sin(np.pi * (hour - 9) / 12)
    wanted = zero + np.where((hour > 7) & (hour < 22), 20, 16)
    return Problem(
        aotd.rk4(function([x, u, p], *rates), 900),
        function([x, u, p], p[1] * heat / 4e3 + discomfort_price * discomfort),
        function([x], 0),
        zero + np.array([15, 30, 14]),
        96,
        np.column_stack([outside, 0.25 - 0.1 * np.sin(np.pi * hour / 12), wanted]),
        x_bounds=(zero, zero + 70),
        u_bounds=(0, [8000, None]),
        path_constraints=Constraint(function([x, u, p], room + discomfort - p[2]), 0, None),
    )


def parking():
    """A unicycle at rest must end 2 m to its left. At first, no control moves it that way."""
    x, u, goal = ca.SX.sym("x", 3), ca.SX.sym("u", 2), [0, 2, 0]
    return Problem(
        aotd.rk4(function([x, u], u[0] * ca.cos(x[2]), u[0] * ca.sin(x[2]), u[1]), 0.2),
        function([x, u], 0.2 * ca.sumsqr(u)),
        function([x], 0),
        [0, 0, 0],
        50,
        u_bounds=(-1, 1),
        terminal_constraints=Constraint(function([x], x), goal, goal),
    )


def steering(stages=200):
    """Particle steering from COPS (Dolan, Moré and Munson), with its guess."""
    x, u, end = ca.SX.sym("x", 5), ca.SX.sym("u"), [5, 45, 0]
    rates = x[4] * ca.vertcat(x[2:4], 100 * ca.cos(u), 100 * ca.sin(u), 0)
    problem = Problem(
        aotd.rk4(function([x, u], rates), 1 / stages),
        function([x, u], 0),
        function([x], x[4]),
        [0, 0, 0, 0, 1],
        stages,
        x_bounds=([None] * 4 + [0.01], None),
        u_bounds=(-np.pi / 2, np.pi / 2),
        terminal_constraints=Constraint(function([x], x[1:4]), end, end),
        free_x0=[4],
    )
    return problem, (np.linspace(problem.x0, [0, *end, 1], stages + 1), 0)
