"""A guess by simulation. The integrator's own steps show where the mesh must be fine."""

import itertools
from collections.abc import Callable

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.trajectory import POINTS, PhaseTrajectory, Trajectory, column_of
from aotd.modelling.transcription.guesses import ENDS, Guesses
from aotd.modelling.transcription.simulation import Simulator

TOLERANCE, MOST_STEPS = 1e-5, 2000


def rolled_out(guesses: Guesses, check_time: Callable[[], None]) -> Trajectory | None:
    """Under the guessed controls and constants. None if the integrator gives up."""
    transcription = guesses.transcription
    unknowns = list(map(column_of, transcription.statement.unknowns))
    found = Trajectory([], unknowns, guesses.constants[: len(unknowns)], np.empty(0))
    for number, simulator in enumerate(transcription.simulators):
        # The phases so far decide where a state goes on from, or jumps to.
        first = Guesses(transcription, found).first_node(number, guesses.nodes(number, ENDS)[0])
        if (part := _part(simulator, guesses, first, check_time)) is None:
            return None
        found.phases.append(part)
    return found


def _part(
    simulator: Simulator, guesses: Guesses, first: Floats, check_time: Callable[[], None]
) -> PhaseTrajectory | None:
    from scipy.integrate import OdeSolution, Radau  # It takes a while to load, and is seldom used.

    model, constants, latest = simulator.model, guesses.constants, first[None].copy()
    number, x, u = model.phase.number, model.x, model.u
    duration = guesses.duration(number)

    def completed(fractions: Floats, states: Floats, nodes: Floats) -> Floats:
        nodes[:, x] = states
        if model.entries[u]:
            nodes[:, u] = guesses.nodes(number, fractions)[:, u]
        return simulator.consistent(nodes, constants, fractions)

    def rates(fraction: float, states: Floats) -> Floats:
        node = completed(fractions := np.array([fraction]), states, latest)
        np.copyto(latest, node, where=np.isfinite(node))
        return duration * simulator.rates(node, constants, fractions)[0]

    mesh, pieces, nodes = [0.0], [], []
    try:
        floor = TOLERANCE**2 * (np.abs(first[x]).max() or 1)
        integrator = Radau(rates, 0, first[x], 1, 1 / model.scheme.first_stages, TOLERANCE, floor)
        for _ in itertools.takewhile(lambda _: integrator.status == "running", range(MOST_STEPS)):
            check_time()
            integrator.step()
            mesh.append(integrator.t)
            pieces.append(integrator.dense_output())
            nodes.append(latest[0].copy())
    except (ValueError, RuntimeError):  # It has met a NaN, or the phase has no states.
        return None
    if integrator.status != "finished":
        return None
    fractions = (np.array(mesh[:-1])[:, None] + np.outer(np.diff(mesh), POINTS)).ravel()
    points = completed(
        fractions, OdeSolution(mesh, pieces)(fractions).T, np.repeat(nodes, 4, axis=0)
    )
    arrays = np.array(mesh), points.reshape(len(nodes), 4, -1), np.empty((len(mesh), 0))
    return PhaseTrajectory(
        0.0, duration, list(map(column_of, model.entries)), {}, *arrays, np.ones(len(nodes))
    )
