"""The true step of each stage, from short steps on a grid that shares nothing with the mesh.

Each substep starts on the trajectory's cubic, so all are taken at once. Their misses are then
joined through the linearised steps, with the integrals as further states.
"""

import functools
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels.substeps import join
from aotd.modelling.trajectory import PhaseTrajectory, cubic_weights, is_jump
from aotd.modelling.transcription.simulation import MATRIX_NUMBERS, Simulator
from aotd.modelling.transcription.switches import GOLDEN

PHASE_SUBSTEPS, STAGE_SUBSTEPS = 512, 3  # at the least


class Substeps(NamedTuple):
    stages: Integers
    starts: Floats  # as shares of their stages
    ends: Floats


class Reference(NamedTuple):
    """Its rows are the states, the algebraic variables and the integrals."""

    misses: Floats  # of each stage's true end from the stored one; of an integral, its true value
    inside: Floats  # each stage's largest miss on the way, in units of the sizes
    steps: Floats  # the derivatives of its end by those rows, the controls and the constants
    probed_stages: Integers  # The last three are the substeps' ends.
    probed_nodes: Floats
    probed_fractions: Floats


def of(simulator: Simulator, part: PhaseTrajectory, constants: Floats, sizes: Floats) -> Reference:
    model, lengths = simulator.model, np.diff(part.mesh)
    stages, starts, ends = _substeps(simulator, part)
    first = part.points[stages, 0]
    changes = (part.points - part.points[:, :1])[stages]
    offsets, spans = part.mesh[stages] + starts * lengths[stages], (ends - starts) * lengths[stages]

    def fractions(share: float) -> Floats:
        return offsets + share * spans

    @functools.cache
    def moved(share: float) -> Floats:
        """From the stage's first node."""
        return np.einsum("kp,kpc->kc", cubic_weights(starts + share * (ends - starts)), changes)

    @functools.cache
    def path(share: float) -> Floats:
        nodes, is_explicit = first + moved(share), share == 0 and not model.scheme.is_implicit
        return simulator.consistent(nodes, constants, fractions(0)) if is_explicit else nodes

    stepped = simulator.step(path, constants, fractions(0), fractions(1))
    misses = stepped.changes - (moved(1) - moved(0))
    misses[:, model.z] += (path(0) - first - moved(0))[:, model.z]
    misses = np.ascontiguousarray(np.hstack([misses[:, : model.z.stop], stepped.integrals]))
    width, middles = misses.shape[1], fractions(0.5)
    durations = spans * part.duration
    columns = width + first.shape[1] - model.z.stop + len(constants)
    steps = np.tile(np.eye(width, columns + 1), (len(lengths), 1, 1))
    room = np.empty((width, width + columns), complex), np.empty(steps.shape[1:])
    inside, chunk = np.zeros(len(lengths)), max(MATRIX_NUMBERS // (1 + width * columns), 1)
    for rows in (slice(start, start + chunk) for start in range(0, len(stages), chunk)):
        slopes = simulator.slopes(path(0.5)[rows], constants, middles[rows])
        given = stages[rows], slopes, durations[rows], misses[rows], model.x.stop
        join(*given, sizes[: model.z.stop], steps, inside, *room)
    return Reference(steps[..., -1], inside, steps[..., :-1], stages, path(1), fractions(1))


def _substeps(simulator: Simulator, part: PhaseTrajectory) -> Substeps:
    """They also end at each sample of the data, where no node does."""
    counts = np.ceil(PHASE_SUBSTEPS * np.diff(part.mesh) - 1e-6).clip(STAGE_SUBSTEPS).astype(int)
    counts[is_jump(part.mesh)] = 1
    stages = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(stages)) - np.repeat(np.cumsum(counts) - counts, counts)
    shifts = 0.6 * (np.arange(len(stages)) * GOLDEN % 1 - 0.5)
    starts = (places + shifts * (places > 0)) / counts[stages]
    if part.signals:
        sampled, shares = part.located(
            simulator.model.phase.sample_fractions(part.begin, part.duration)
        )
        is_inside = np.abs(shares - 0.5) < 0.5 - 1e-6
        stages, starts = np.append(stages, sampled[is_inside]), np.append(starts, shares[is_inside])
        order = np.lexsort((starts, stages))
        stages, starts = stages[order], starts[order]
    return Substeps(stages, starts, np.where(np.diff(stages, append=-1), 1, np.roll(starts, -1)))
