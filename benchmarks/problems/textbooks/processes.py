"""Reactors and fermenters."""

import casadi as ca

from aotd import Ocp


def stirred_reactor(ocp: Ocp) -> float:
    """Luus and Cormack's tank, which also has a local minimum at 0.2444."""
    run = ocp.phase(0.78)
    x, u = run.state("x", 2, start=0.09), run.control("u", guess=2)
    reaction = (x[1] + 0.5) * ca.exp(25 * x[0] / (x[0] + 2))
    run.rate(x, [reaction - (2 + u) * (x[0] + 0.25), 0.5 - x[1] - reaction])
    ocp.minimise(run.integral(ca.sumsqr(x) + 0.1 * u**2))
    return 0.133094


def batch_reactor(ocp: Ocp) -> float:
    """Ray: the temperature that yields most of the intermediate in A → B → C."""
    run = ocp.phase(1)
    x, heat = run.state("x", 2, start=[1, 0]), run.control("heat", bounds=(298, 398), guess=350)
    made = 4000 * ca.exp(-2500 / heat) * x[0] ** 2
    run.rate(x, [-made, made - 620_000 * ca.exp(-5000 / heat) * x[1]])
    ocp.minimise(-run.at_end(x[1]))
    return -0.6108


def tubular_reactor(ocp: Ocp) -> float:
    """Logsdon and Biegler, after Ray: two reactions compete for one feed."""
    run = ocp.phase(1)
    x, u = run.state("x", 2, start=[1, 0]), run.control("u", bounds=(0, 5))
    run.rate(x, [-(u + u**2 / 2) * x[0], u * x[0]])
    ocp.minimise(-run.at_end(x[1]))
    return -0.57354


def secreted_protein(ocp: Ocp) -> float:
    """Park and Ramirez's fed-batch fermenter, with Luus's value. Its feed has singular arcs."""
    run = ocp.phase(15)
    x = run.state("x", 5, start=[0, 0, 1, 5, 1], bounds=(0, None))
    feed, (secreted, total, cells, glucose, volume) = (
        run.control("feed", bounds=(0, 2), guess=0.5),
        ca.vertsplit(x),
    )
    growth = 21.87 * glucose / ((glucose + 0.4) * (glucose + 62.5))
    expression = glucose * ca.exp(-5 * glucose) / (0.1 + glucose)
    secretion = 4.75 * growth / (0.12 + growth) * (total - secreted)
    made = ca.vertcat(secretion, expression * cells, growth * cells, -7.3 * growth * cells)
    run.rate(x, [made + feed / volume * (ca.DM([0, 0, 0, 20]) - x[:4]), feed])
    ocp.minimise(-run.at_end(secreted * volume))
    return -32.687


def ethanol(ocp: Ocp) -> float:
    """Hong's fed-batch fermenter, with Luus's value for 63 hours."""
    run = ocp.phase(63)
    x = run.state("x", 4, start=[1, 150, 0, 10], bounds=(0, [None, None, None, 200]))
    feed, (cells, sugar, product, volume) = (
        run.control("feed", bounds=(0, 12), guess=3),
        ca.vertsplit(x),
    )
    growth = 0.408 / (1 + product / 16) * sugar / (0.22 + sugar)
    output = sugar / ((1 + product / 71.5) * (0.44 + sugar))
    made = cells * ca.vertcat(growth, -10 * growth, output)
    run.rate(x, [made + feed / volume * (ca.DM([0, 150, 0]) - x[:3]), feed])
    ocp.minimise(-run.at_end(product * volume))
    return -20841.1


def pinene(ocp: Ocp) -> float:
    """COPS 3.0: five rate constants, fitted to Fuguitt and Hawkins's measurements."""
    times = [0, 1230, 3060, 4920, 7800, 10680, 15030, 22620, 36420]
    readings = [
        *([100, 0, 0, 0, 0], [88.35, 7.3, 2.3, 0.4, 1.75], [76.4, 15.6, 4.5, 0.7, 2.8]),
        *([65.1, 23.1, 5.3, 1.1, 5.8], [50.4, 32.9, 6.0, 1.5, 9.3], [37.5, 42.7, 6.0, 1.9, 12.0]),
        *([25.9, 49.1, 5.9, 2.2, 17.0], [14.0, 57.4, 5.1, 2.6, 21.0], [4.5, 63.1, 3.8, 2.9, 25.7]),
    ]
    k, run = ocp.unknown("k", 5, bounds=(0, None)), ocp.phase(times[-1])
    y = run.state("y", 5, start=readings[0])
    flows = k * ca.vertcat(y[0], y[0], y[2], y[2], y[4])
    net = flows[3] - flows[4]
    run.rate(y, [-flows[0] - flows[1], flows[0], flows[1] - flows[2] - net, flows[2], net])
    ocp.minimise(run.sum_at(times, ca.sumsqr(y - run.data("readings", times, readings))))
    return 19.8721


ALL = stirred_reactor, batch_reactor, tubular_reactor, secreted_protein, ethanol, pinene
