"""Frequency control of the New England 39-bus network."""

import json
from importlib import resources

import casadi as ca
import numpy as np

from aotd.examples.example import Example, functions
from aotd.problem import Problem

TIME_STEP = 0.1
STATE_WEIGHT = 10.0
CONTROL_WEIGHT = 0.05


def network() -> dict[str, np.ndarray]:
    data = json.loads(resources.files("aotd.examples").joinpath("ne39.json").read_text())
    return {name: np.array(values) for name, values in data.items() if name != "credit"}


def swing(horizon: int = 1000, seed: int = 1, as_printed: bool = False) -> Example:
    """A power grid's frequency control over this `horizon`. The `seed` draws its start.

    It is the model behind the paper's tables or, with `as_printed`, that of its text.
    """
    grid = network()
    count = len(grid["inertia"])
    angle, frequency, u = (ca.SX.sym(name, count) for name in ("angle", "frequency", "u"))
    x = ca.vertcat(angle, frequency)

    flow = ca.SX.zeros(count)
    for i, j in zip(*np.triu_indices(count, 1), strict=True):
        line = ca.sin(angle[i] - angle[j])
        flow[i] += grid["susceptance"][i, j] * line
        flow[j] -= grid["susceptance"][j, i] * line
    radians, injection, half = (1.0, u, 1.0) if as_printed else (2 * np.pi, -u, 0.5)
    acceleration = (injection - frequency * grid["damping"] - flow) / grid["inertia"]
    successor = x + TIME_STEP * ca.vertcat(radians * frequency, acceleration)
    state_cost = half * STATE_WEIGHT * ca.sumsqr(x)
    control_cost = half * CONTROL_WEIGHT * ca.dot(u * grid["control_cost"], u)

    phase = 2 * np.pi * np.arange(count) / count
    x0 = np.append(0.25 * np.sin(phase), 0.1 * np.cos(phase))
    x0 += 0.15 * np.random.default_rng(seed).standard_normal(2 * count)
    model = functions(x, u, successor, state_cost + control_cost, state_cost)
    problem = Problem(*model, x0, horizon)
    states = np.zeros((horizon + 1, 2 * count))
    states[0] = x0
    return Example(problem, (states, np.zeros(count)))
