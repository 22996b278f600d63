"""The sizes of a `Problem`'s variables and cost, once a solve on another mesh has shown them."""

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.instance import Instance
from aotd.scaling.choice import Nominals
from aotd.solution import Solution

NOISE = 1e-5  # of the largest size, or of one. Anything smaller may be zero but for the barrier.


def state_sizes(x: Floats) -> Floats:
    sizes = np.abs(x).max(axis=0)
    usual = min(sizes.max(), 1) or 1
    return np.where(sizes > NOISE * usual, sizes, usual)


def nominals(instance: Instance, guess: Solution) -> Nominals:
    """A change has the size of what it changes. The cost's size makes the costates about one."""
    made, states = instance.transcription, state_sizes(guess.x)
    controls = np.ones(guess.u.shape[1])
    for flow, places in zip(made.flows, made.layout.phases, strict=True):
        sizes = states[places.node]
        controls[places.changes] = sizes[[index for _, index in flow.changes]]
        controls[list(places.arrivals.values())] = sizes[list(places.arrivals)]
    cost = (np.abs(guess.multipliers).max(axis=0) * states).max()
    return Nominals(np.append(states, controls), cost if cost > 0 else 1.0)
