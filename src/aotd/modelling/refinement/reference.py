"""The true step of each stage, from short steps on a grid that shares nothing with the mesh.

Each substep starts on the trajectory's cubic, so all are taken at once. Their misses are then
joined through the linearised steps, with the integrals as further states.
"""

import functools
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.modelling.trajectory import PhaseTrajectory, cubic_weights, is_jump
from aotd.modelling.transcription.simulation import MATRIX_NUMBERS, Simulator
from aotd.modelling.transcription.switches import GOLDEN

PHASE_SUBSTEPS, STAGE_SUBSTEPS = 512, 3  # at the least
POLE, RESIDUE = (
    2 + 2**0.5 * 1j,
    -1 + 5j / 2**0.5,
)  # of the (1, 2) Padé form of exp, which is L-stable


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
    stages, starts, ends = substeps = _substeps(simulator, part)
    first = part.points[stages, 0]
    changes = part.points[stages] - first[:, None]

    def fractions(share: float) -> Floats:
        return part.mesh[stages] + (starts + share * (ends - starts)) * lengths[stages]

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
    misses = np.hstack([misses[:, : model.z.stop], stepped.integrals])
    width, middles = misses.shape[1], fractions(0.5)
    durations = (ends - starts) * lengths[stages] * part.duration
    columns = width + first.shape[1] - model.z.stop + len(constants)
    steps = np.tile(np.eye(width, columns), (len(lengths), 1, 1))
    joined, inside = np.zeros((len(lengths), width)), np.zeros(len(lengths))
    places = _places(substeps)
    order, chunk = (
        np.argsort(places, kind="stable"),
        max(MATRIX_NUMBERS // (1 + width * columns), 1),
    )
    for rows in np.split(order, range(chunk, len(order), chunk)) if width else ():
        slopes = simulator.slopes(path(0.5)[rows], constants, middles[rows])
        linear = _linear_steps(slopes, durations[rows], model.z)
        # The first substeps of all stages, then the second ones, and so on
        for own in np.split(np.arange(len(rows)), 1 + np.flatnonzero(np.diff(places[rows]))):
            at, step = stages[rows[own]], linear[own]
            joined[at] = (step[..., :width] @ joined[at, :, None])[..., 0] + misses[rows[own]]
            following = step[..., :width] @ steps[at]
            following[..., width:] += step[..., width:]
            errors = np.abs(joined[at, : model.z.stop]) / sizes[: model.z.stop]
            steps[at], inside[at] = following, np.maximum(inside[at], errors.max(axis=1, initial=0))
    return Reference(joined, inside, steps, stages, path(1), fractions(1))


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


def _places(substeps: Substeps) -> Integers:
    """Of each, within its stage."""
    return np.arange(len(substeps.stages)) - np.searchsorted(substeps.stages, substeps.stages)


def _linear_steps(slopes: Floats, durations: Floats, z: slice) -> Floats:
    """[A B] of E v̇ = [J G] (v, w) over each duration. It needs no inverse of the algebraic part."""
    count, width, _ = slopes.shape
    is_differential = np.ones(width)
    is_differential[z] = 0
    # Nothing depends on the integrals.
    scaled = np.concatenate(
        [slopes[..., : z.stop], np.zeros((count, width, width - z.stop)), slopes[..., z.stop :]],
        axis=2,
    )
    scaled[~np.isfinite(scaled)] = 0
    scaled *= np.where(is_differential > 0, durations[:, None], 1)[..., None]
    matrices, sides = POLE * np.diag(is_differential) - scaled[..., :width], scaled / POLE
    sides[..., :width] = np.diag(is_differential)
    try:
        return 2 * (RESIDUE * np.linalg.solve(matrices, sides)).real
    except np.linalg.LinAlgError:
        return 2 * (RESIDUE * (np.linalg.pinv(matrices) @ sides)).real
