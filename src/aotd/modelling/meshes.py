"""The first meshes, and where the next ones get more nodes. A mesh is fractions of a phase."""

import math

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.modelling.estimates import StageErrors
from aotd.modelling.flow import Flow
from aotd.modelling.guesses import Guesses
from aotd.modelling.simulation import Simulator
from aotd.modelling.trajectory import Track

SHORTEST = 1e-12  # of a phase
AIM = 0.4  # of the accuracy
MOST_PARTS = 8  # into which one round cuts a stage
STABLE = 2.0  # h|λ|, for RK4
AMPLE = 0.25  # Two stages that demand so few parts can be one.


def stable_count(simulator: Simulator, guesses: Guesses) -> int:
    """The stages that the phase's scheme needs to be stable along most of the guess."""
    flow, fractions = simulator.flow, np.linspace(0, 1, 17)
    if flow.scheme.is_implicit:
        return 1
    nodes = guesses.nodes(flow.leg.number, fractions)
    radii = np.abs(simulator.eigenvalues(nodes, guesses.constants, fractions)).max(1, initial=0)
    radius = np.median(radii) if radii.size else 0
    return math.ceil(min(radius * guesses.duration(flow.leg.number) / STABLE, 1e18))


def even(flow: Flow, count: int, is_fixed: bool = False) -> Floats:
    return with_knots(flow, np.linspace(0, 1, count + 1), is_fixed)


def inherited(flow: Flow, track: Track) -> Floats:
    """An earlier mesh, thinned where it was ample, lest a loop of solves let it grow for ever."""
    is_ample = np.maximum(track.demands[:-1], track.demands[1:]) < AMPLE
    is_ample[1::2] = False
    if len(is_ample) - is_ample.sum() < flow.scheme.first_stages:
        return with_knots(flow, track.mesh)
    return with_knots(flow, np.delete(track.mesh, 1 + np.flatnonzero(is_ample)))


def with_knots(flow: Flow, mesh: Floats, is_fixed: bool = False) -> Floats:
    """With nodes at the times of its sums and, unless the mesh is fixed, at those of its data."""
    leg = flow.leg
    times = [value.times for value in flow.sums]
    if leg.has_fixed_times and not is_fixed:
        times += [signal.times for signal in leg.signals.values()]
    if not sum(map(len, times)):
        return mesh
    knots = (np.concatenate(times) - leg.begins[0]) / leg.duration.lower
    knots = np.unique([0, 1, *knots[(knots > SHORTEST) & (knots < 1 - SHORTEST)]])
    knots = knots[np.diff(knots, prepend=-1) > SHORTEST]
    # A node makes way for a knot nearby, which would otherwise leave a sliver of a stage.
    following = np.searchsorted(knots, mesh).clip(1, len(knots) - 1)
    distances = np.minimum(knots[following] - mesh, mesh - knots[following - 1])
    room = SHORTEST if is_fixed else np.gradient(mesh) / 4
    return np.union1d(knots, mesh[distances > room])


def demands(errors: list[StageErrors], accuracy: float) -> list[Floats]:
    """Into how many parts to cut each stage of these phases, for the fewest stages in all."""
    drift, cost, interpolation, violation = np.hstack(errors) / (AIM * accuracy)
    # The cost's order is only two at a switch or on a constraint, where its error is largest.
    found = _shared(drift, 4), _shared(cost, 2), interpolation ** (1 / 4), violation ** (1 / 2)
    stops = np.cumsum([len(each.drift) for each in errors])
    return np.split(np.max(found, axis=0), stops[:-1])


def parts(mesh: Floats, demanded: Floats) -> Integers:
    """A stage's neighbours are cut too, since a switch may move there."""
    lengths = np.diff(mesh)
    wanted = np.where(demanded > 1, lengths / demanded.clip(1, MOST_PARTS), np.inf)
    beside = np.minimum(np.append(wanted[1:], np.inf), np.append(np.inf, wanted[:-1]))
    counts = np.ceil(lengths / np.minimum(wanted, 3 * beside) - 1e-9)
    return np.minimum(counts, np.minimum(lengths // SHORTEST, MOST_PARTS)).clip(1).astype(int)


def cut(mesh: Floats, counts: Integers) -> Floats:
    firsts = np.append(0, np.cumsum(counts))
    return np.interp(np.arange(firsts[-1] + 1), firsts, mesh)


def _shared(errors: Floats, order: int) -> Floats:
    """For errors that add up to one. Cutting a stage into n parts divides its error by nᵒʳᵈᵉʳ."""
    roots = errors ** (1 / (order + 1))
    found = roots * roots.sum() ** (1 / order)
    return found if errors.sum() > 1 else np.minimum(found, 1)
