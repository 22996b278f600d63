"""Chooses the units in which the solver works, from the model at a few stages of the guess.

It looks for a size s_i of each variable, J of the cost and τ of a stage's change, such that these
are near one where they are not zero:

    x_i/s_i,  bounds/s_i,  (f − x)_i/(τ s_i),  F_ij s_j/(τ s_i),  g_i s_i/J,  H_ii s_i²/J

The terminal cost is taken to be worth 1/τ stages. No such ratio depends on the user's units,
so neither does the scaled problem. The exceptions are values that may be no sizes at all: offsets,
and bounds that stand for infinity.
"""

import math

import numpy as np

from aotd.base.arrays import Floats, Workspace
from aotd.decomposition.limits import Limits
from aotd.guess import Guess, rolled_out
from aotd.method.sizes import FAR_BOUND, OFFSET, log_sizes
from aotd.model.prepared import Model
from aotd.model.units import Units
from aotd.problem import Problem, parameter_rows

# If all sizes are within these doublings of one, the user's own units take fewer iterations.
VARIABLE_RANGE, COST_RANGE, ROW_RANGE = (-6, 9), (-9, 16), 9
MOST_OFFSET = 20  # doublings by which a variable may exceed its size, for rounding error's sake
NOISE = 1e-11
SAMPLES = 4
ROLLED_STAGES = 1000


def choose_units(problem: Problem, model: Model, guess: Guess, limits: Limits | None) -> Units:
    """`limits` are in the user's units."""
    units = units_at(problem, model, guess, limits) or model.units
    if (units.point == 1).all():
        return units
    # At a guess with zeros in it, sound units can look absurd. A rollout shows how states grow.
    stages = min(problem.horizon, ROLLED_STAGES)
    rolled = rolled_out(problem, model.functions, guess, stages)
    if rolled and (rolled.x == rolled.x[0]).all():  # At rest, it needs a push.
        pushed = guess._replace(u=guess.u[:stages] + units.primal[problem.n_x :])
        rolled = rolled_out(problem, model.functions, pushed, stages)
    others = rolled and units_at(problem, model, rolled, limits)
    return others if others and (others.point == 1).all() else units


def units_at(
    problem: Problem, model: Model, guess: Guess, limits: Limits | None, is_answer: bool = False
) -> Units | None:
    """At an answer the sizes are known, so neither far bounds nor the user's units count."""
    (nx, nu), patterns, last = model.sizes, model.patterns, problem.horizon
    stages = [k * (last - 1) // (SAMPLES - 1) for k in range(SAMPLES) for _ in "xx"] + [last]
    # Each stage is followed by a copy of itself, so that its defect is x − f.
    point = np.hstack([part[np.minimum(stages, len(part) - 1)] for part in guess])
    point[:, :nx], z = 0, point[::2, nx:]
    bounds = np.zeros((2, nx + nu))
    if limits:
        sides = limits.table[np.minimum(stages[::2], 2 if limits.is_uniform else last)].reshape(
            len(z), 2, -1
        )
        if limits.is_uniform:
            sides[1:-1] = limits.table[1].reshape(2, -1)
        lower, upper = sides[:, :, : len(limits.bounded)].swapaxes(0, 1)
        z[:, limits.bounded] = np.clip(z[:, limits.bounded], lower, upper)
        point[1::2] = point[:-1:2]
        bounds[:, limits.bounded] = [_reach(side, z[:, limits.bounded]) for side in (lower, upper)]
    parameters = parameter_rows(problem)[stages]
    try:
        with np.errstate(all="ignore"):
            found = model.second_order(point, parameters, True, Workspace())
            if limits and not np.isfinite(found.blocks.hessian[::2]).all():  # as for log(0)
                z[:, limits.bounded] = _inside(z[:, limits.bounded], lower, upper)
                point[1::2] = point[:-1:2]
                found = model.second_order(point, parameters, True, Workspace())
    except RuntimeError:  # The solve itself will meet this, and say where.
        return None

    blocks, sizes = found.blocks, np.maximum(_largest(z), np.append(np.abs(problem.x0), [0] * nu))
    changes, slopes = _largest(found.gradient[1::2, :nx]), np.abs(found.gradient[::2, nx:])
    curvatures = np.nan_to_num(np.abs(blocks.hessian[::2][:, blocks.diagonal]), posinf=0)
    curvatures[-1, nx:] = 0
    slopes[slopes <= NOISE * curvatures * sizes] = changes[changes <= NOISE * sizes[:nx]] = 0
    F = np.abs(patterns.jacobian_constant)
    F[*patterns.jacobian_index] = _largest(blocks.jacobian[::2])
    np.fill_diagonal(F, 0)
    distances = np.zeros(nx + nu)  # to where a constraint that the guess violates would hold
    rows, columns = patterns.row_index
    if limits and model.rows:
        values, (lower, upper) = (
            found.values[::2],
            sides[:, :, len(limits.bounded) :].swapaxes(0, 1),
        )
        with np.errstate(all="ignore"):
            moves = (values - np.clip(values, lower, upper))[:, rows] / found.row_slopes[::2]
        np.maximum.at(distances, columns, _largest(moves))
    terms = [distances, changes, _largest(slopes[:-1]), slopes[-1]]
    others = np.concatenate([*terms, _largest(curvatures[:-1]), curvatures[-1], F.ravel()])
    if is_answer:
        bounds[(sizes > 0) & (bounds > FAR_BOUND * sizes)] = 0
    logs = log_sizes(bounds, sizes, others, nx, is_linear=not curvatures.any())

    with np.errstate(divide="ignore"):
        lift = max(np.max(np.log2(sizes) - logs[:-2]) - MOST_OFFSET, 0)
    whole = logs[-2] - min(max(logs[-1], -math.log2(last)), 0)  # J/τ, the cost of a manoeuvre
    variables, cost = np.rint(logs[:-2] + lift), np.rint(whole + 2 * lift)
    is_moderate = (np.clip(variables, *VARIABLE_RANGE) == variables).all()
    if not is_answer and is_moderate and np.clip(cost, *COST_RANGE) == cost:
        variables[:], cost = 0, 0
    row_sizes = np.zeros((len(z), model.rows))
    if limits and model.rows:
        np.maximum.at(
            row_sizes.T, rows, (np.abs(found.row_slopes[::2]) * 2 ** variables[columns]).T
        )
        room = np.minimum(np.abs(values - lower), np.abs(values - upper))
        row_sizes = np.where(row_sizes > 1e-3 * room, row_sizes, room)
    row_sizes = np.array([_largest(row_sizes[:-1]), _largest(row_sizes[-1:])])
    row_logs = np.rint(np.log2(row_sizes + (row_sizes == 0)))
    row_logs[np.abs(row_logs) <= ROW_RANGE * (not variables.any())] = 0
    return Units.of(2**variables, 2**row_logs, float(2**cost), nx)


def _reach(side: Floats, values: Floats) -> Floats:
    """A bound's magnitude; or its distance from the guess, if both lie far from the origin."""
    magnitude, distance = _largest(side), _largest(side - values)
    return np.where((magnitude > OFFSET) & (64 * distance < magnitude), distance, magnitude)


def _inside(values: Floats, lower: Floats, upper: Floats) -> Floats:
    margin = np.minimum(upper - lower, np.maximum(np.abs(values), 1)) / 100
    return np.clip(values, lower + margin, upper - margin)


def _largest(samples: Floats) -> Floats:
    """Of each column's finite magnitudes."""
    return np.abs(samples).max(axis=0, where=np.isfinite(samples), initial=0)
