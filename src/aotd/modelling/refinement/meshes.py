"""The first meshes, and where the next ones get more nodes. A mesh is fractions of a phase."""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.modelling.refinement.local_errors import StageErrors
from aotd.modelling.statement.records import JUMP
from aotd.modelling.trajectory import PhaseTrajectory, is_jump
from aotd.modelling.transcription.functions import Transcription

SHORTEST = 1e-12  # of a phase
AIM = 0.4  # of the accuracy
MOST_PARTS = 8  # into which one round cuts a stage
AMPLE = 0.25  # Two stages that demand so few parts can be one.


def even(made: Transcription, number: int, count: int, is_fixed: bool = False) -> Floats:
    return with_knots(made, number, np.linspace(0, 1, count + 1), is_fixed)


def inherited(made: Transcription, number: int, part: PhaseTrajectory) -> Floats:
    """An earlier mesh, thinned where it was ample, lest a loop of solves let it grow for ever."""
    is_ample = np.maximum(part.demands[:-1], part.demands[1:]) < AMPLE
    is_ample[1::2] = False
    is_ample &= len(is_ample) - is_ample.sum() >= fewest_stages(made, number)
    is_dropped = np.append(False, is_ample | is_jump(part.mesh)[1:])
    return with_knots(made, number, part.mesh[np.append(~is_dropped, True)])


def fewest_stages(made: Transcription, number: int) -> int:
    """If the user's controls are all held, their intervals are the first mesh."""
    model = made.models[number]
    is_held = model.held and all(
        e.is_internal or e.holds is not None for e in model.entries[model.u]
    )
    return 1 if is_held else model.scheme.first_stages


def with_knots(made: Transcription, number: int, mesh: Floats, is_fixed: bool = False) -> Floats:
    """With nodes at its jumps, at its sums and, unless it is fixed, at its data and switches."""
    model, phase = made.models[number], made.statement.phases[number]
    begin, duration = phase.begins[0], phase.duration.lower
    found = [(value.times - begin) / duration for value in model.sums if len(value.times)]
    if not is_fixed:
        found.append(made.switches[number].knots())
        found += [phase.sample_fractions(begin, duration)] if phase.has_fixed_times else []
    if not len(knots := np.concatenate([jumps := phase.jumps(), *found])):
        return mesh
    knots = np.unique([0, 1, *knots[(knots > SHORTEST) & (knots < 1 - SHORTEST)]])
    knots = knots[np.diff(knots, prepend=-1) > SHORTEST]
    # A node makes way for a knot nearby, which would otherwise leave a sliver of a stage.
    following = np.searchsorted(knots, mesh).clip(1, len(knots) - 1)
    distances = np.minimum(knots[following] - mesh, mesh - knots[following - 1])
    room = SHORTEST if is_fixed else np.gradient(mesh) / 4
    mesh = np.union1d(knots, mesh[distances > room])
    return _with_jumps(mesh, jumps, model.is_linear and not is_fixed) if len(jumps) else mesh


def _with_jumps(mesh: Floats, jumps: Floats, needs_middles: bool) -> Floats:
    """Only a node between two jumps can show whether a linear control should bend there."""
    near = np.searchsorted(jumps, mesh + 3 * JUMP) - np.searchsorted(jumps, mesh - 3 * JUMP)
    mesh, edges = mesh[near == 0], np.r_[0, jumps, 1]
    is_bare = np.searchsorted(mesh, edges[:-1], "right") == np.searchsorted(mesh, edges[1:])
    is_bare &= needs_middles & (np.diff(edges) > 10 * JUMP)
    return np.sort(np.r_[mesh, jumps - JUMP, jumps, (edges[:-1] + edges[1:])[is_bare] / 2])


def demands(errors: list[StageErrors], accuracy: float) -> list[Floats]:
    """Into how many parts to cut each stage of these phases, for the fewest stages in all."""
    if not errors:
        return []
    drift, cost, interpolation, violation = np.hstack(errors) / (AIM * accuracy)
    # The cost's order is only two at a switch or on a constraint, where its error is largest.
    found = _shared(drift, 4), _shared(cost, 2), interpolation ** (1 / 4), violation ** (1 / 2)
    stops = np.cumsum([len(each.drift) for each in errors])
    return np.split(np.max(found, axis=0), stops[:-1])


def parts(mesh: Floats, demanded: Floats, grading: float) -> Integers:
    """A switch may move, so the lengths around a cut stage grow by `grading` times the distance."""
    lengths = np.diff(mesh)
    wanted = np.where(demanded > 1, lengths / demanded.clip(1, MOST_PARTS), np.inf)
    starts, ends, reach = grading * mesh[:-1], grading * mesh[1:], (1 + grading) * wanted
    before = np.minimum.accumulate(reach - ends)[:-1] + starts[1:]
    after = np.minimum.accumulate((reach + starts)[::-1])[-2::-1] - ends[:-1]
    beside = np.minimum(np.append(after, np.inf), np.append(np.inf, before))
    counts = np.ceil(lengths / np.minimum(wanted, beside) - 1e-9)
    return np.minimum(counts, np.minimum(lengths // (2 * JUMP), MOST_PARTS)).clip(1).astype(int)


def cut(mesh: Floats, counts: Integers) -> Floats:
    firsts = np.append(0, np.cumsum(counts))
    return np.interp(np.arange(firsts[-1] + 1), firsts, mesh)


def with_samples(
    finer: Floats, part: PhaseTrajectory, added: Integers, fractions: Floats
) -> Floats:
    """Data whose place in the mesh the solver moves get nodes too, in the stages that are cut."""
    mesh = np.union1d(finer, fractions[added[part.located(fractions)[0]] > 0])
    return mesh[np.diff(mesh, append=2) > SHORTEST]


def _shared(errors: Floats, order: int) -> Floats:
    """For errors that add up to one. Cutting a stage into n parts divides its error by nᵒʳᵈᵉʳ."""
    roots = errors ** (1 / (order + 1))
    found = roots * roots.sum() ** (1 / order)
    return found if errors.sum() > 1 else np.minimum(found, 1)
