"""Chooses the units in which the solver works, from the model at the guess.

It looks for a size s_i of each variable, J of the cost and τ of a stage's change, such that these
are near one where they are not zero:

    x_i/s_i,  bounds/s_i,  (f − x)_i/(τ s_i),  F_ij s_j/(τ s_i),  g_i s_i/J,  H_ii s_i²/J

The terminal cost is taken to be worth 1/τ stages. No such ratio depends on the user's units,
so neither does the scaled problem. The exceptions are values that may be no sizes at all: offsets,
and bounds that stand for infinity.
"""

import math
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.guess import Guess, rolled_out
from aotd.model.prepared import Model, SecondOrder
from aotd.model.units import Units
from aotd.problem import Problem
from aotd.scaling.nominals import FAR_BOUND, OFFSET, log_sizes
from aotd.scaling.samples import Samples, largest
from aotd.stages.bounds import BoundTable

# If all sizes are within these doublings of one, the user's own units take fewer iterations.
VARIABLE_RANGE, COST_RANGE, ROW_RANGE = (-6, 9), (-9, 16), 9
MOST_OFFSET = 20  # doublings by which a variable may exceed its size, for rounding error's sake
NOISE = 1e-11
UNDERFLOW = 1e-40  # No choice of units gives so small a term, but the tail of an exponential does.
OUTGROWN = 2**9  # times its unit
FLAT = 1e-3  # A row's slope, beside its room or its secant
ROLLED_STAGES = 1000


class Nominals(NamedTuple):
    """Sizes that the caller knows."""

    primal: Floats
    cost: float


def given_units(
    problem: Problem, model: Model, guess: Guess, bounds: BoundTable | None, nominals: Nominals
) -> Units:
    """Only the rows' sizes are left to find."""
    variables, cost = (2 ** np.rint(np.log2(each)) for each in nominals)
    samples = Samples.of(problem, model, guess, bounds)
    rows = _row_exponents(samples, samples.evaluated(), variables)
    return Units.of(variables, 2**rows, float(cost), problem.n_x)


def choose_units(problem: Problem, model: Model, guess: Guess, bounds: BoundTable | None) -> Units:
    """`bounds` are in the user's units."""
    units = units_at(problem, model, guess, bounds) or model.units
    if (units.point == 1).all():
        return units
    # At a guess with zeros in it, sound units can look absurd. A rollout shows how states grow.
    stages = min(problem.horizon, ROLLED_STAGES)
    rolled = rolled_out(problem, model.functions, guess, stages)
    if rolled and (rolled.x == rolled.x[0]).all():  # At rest, it needs a push.
        pushed = guess._replace(u=guess.u[:stages] + units.primal[problem.n_x :])
        rolled = rolled_out(problem, model.functions, pushed, stages)
    others = rolled and units_at(problem, model, rolled, bounds)
    return others if others and (others.point == 1).all() else units


def cost_size_at(
    problem: Problem, model: Model, answer: Guess, bounds: BoundTable | None, units: Units
) -> float:
    """An upper bound on the cost's change as all stages move by their units. Zero if unknown."""
    samples = Samples.of(problem, model, answer, bounds)
    try:
        slopes, curvatures = np.abs(_cost_derivatives(samples.evaluated()))
    except RuntimeError:
        return 0.0
    changes = (slopes * units.primal + curvatures * units.primal**2).max(axis=1)
    size = problem.horizon * changes[:-1].max() + changes[-1]
    return 0.0 if _is_cost_constant(samples, samples.evaluated(), units.primal, size) else size


def is_outgrown(iterate: Guess, units: Units) -> bool:
    # NumPy reduces a narrow array far faster column by column.
    sizes = [np.abs(column).max() for part in (iterate.x, iterate.u) for column in part.T]
    return bool((sizes > OUTGROWN * units.primal).any())


def units_at(
    problem: Problem, model: Model, guess: Guess, bounds: BoundTable | None, is_answer: bool = False
) -> Units | None:
    """At an answer the sizes are known, so neither far bounds nor the user's units count."""
    samples, reaches = Samples.of(problem, model, guess, bounds), np.zeros((2, sum(model.sizes)))
    try:
        found = samples.evaluated()
        if bounds:
            columns, z = bounds.bounded, samples.z
            sides = samples.lower[:, : len(columns)], samples.upper[:, : len(columns)]
            reaches[:, columns] = [_reach(side, z[:, columns]) for side in sides]
            if not np.isfinite(found.blocks.hessian[::2]).all():  # as for log(0)
                z[:, columns] = _inside(z[:, columns], *sides)
                found = samples.evaluated()
        variables, cost = _exponents(problem, samples, found, reaches, is_answer, has_cost=True)
        if cost and _is_cost_constant(samples, found, 2**variables, 2**cost):
            variables, cost = _exponents(
                problem, samples, found, reaches, is_answer, has_cost=False
            )
        rows = _row_exponents(samples, found, 2**variables)
    except RuntimeError:  # The solve itself will meet this, and say where.
        return None
    rows[np.abs(rows) <= ROW_RANGE * (not variables.any())] = 0
    return Units.of(2**variables, 2**rows, float(2**cost), problem.n_x)


def _exponents(
    problem: Problem,
    samples: Samples,
    found: SecondOrder,
    reaches: Floats,
    is_answer: bool,
    has_cost: bool,
) -> tuple[Floats, float]:
    """Of two, for the variables and for the cost."""
    (nx, nu), patterns = samples.model.sizes, samples.model.patterns
    sizes = np.maximum(largest(samples.z), np.append(np.abs(problem.x0), [0] * nu))
    changes = largest(found.gradient[1::2, :nx])
    slopes, curvatures = np.abs(_cost_derivatives(found)) * has_cost
    slopes[slopes <= NOISE * curvatures * sizes] = changes[changes <= NOISE * sizes[:nx]] = 0
    F = np.abs(patterns.jacobian_constant)
    F[*patterns.jacobian_index] = largest(found.blocks.jacobian[::2])
    np.fill_diagonal(F, 0)
    distances = np.zeros(nx + nu)  # to where a constraint that the guess violates would hold
    if samples.model.rows:
        (rows, columns), values = patterns.row_index, found.values[::2]
        with np.errstate(all="ignore"):
            misses = values - np.clip(values, *_row_sides(samples))
            np.maximum.at(distances, columns, largest(misses[:, rows] / found.row_slopes[::2]))
    terms = [distances, changes, largest(slopes[:-1]), slopes[-1]]
    others = np.concatenate([*terms, largest(curvatures[:-1]), curvatures[-1], F.ravel()])
    others[(others < UNDERFLOW) | (others > 1 / UNDERFLOW)] = 0
    if is_answer:
        reaches = np.where((sizes > 0) & (reaches > FAR_BOUND * sizes), 0, reaches)
    logs = log_sizes(reaches, sizes, others, nx, is_linear=not curvatures.any())

    with np.errstate(divide="ignore"):
        lift = max(np.max(np.log2(sizes) - logs[:-2]) - MOST_OFFSET, 0)
    whole = logs[-2] - min(max(logs[-1], -math.log2(problem.horizon)), 0)  # J/τ, of a manoeuvre
    variables, cost = np.rint(logs[:-2] + lift), np.rint(whole + 2 * lift)
    is_moderate = (np.clip(variables, *VARIABLE_RANGE) == variables).all()
    if not is_answer and is_moderate and np.clip(cost, *COST_RANGE) == cost:
        return np.zeros(nx + nu), 0.0
    return variables, cost


def _cost_derivatives(found: SecondOrder) -> Floats:
    """Its slopes, and the diagonal of its Hessian."""
    nx = found.blocks.sizes.states
    both = [found.gradient[::2, nx:], found.blocks.hessian[::2][:, found.blocks.diagonal]]
    derivatives = np.nan_to_num(both, posinf=0, neginf=0)
    derivatives[1, -1, nx:] = 0
    return derivatives


def _is_cost_constant(samples: Samples, found: SecondOrder, sizes: Floats, unit: float) -> bool:
    """Whether its derivatives are rounding error, as those of sin² + cos² are.

    They are then tiny beside its value, and a small move changes them altogether.
    """
    if not unit < NOISE * largest(samples.costs())[0]:
        return False
    here, there = map(_cost_derivatives, (found, samples.moved(1e-4 * sizes).evaluated()))
    units = np.array([[sizes], [sizes**2]])
    return bool(np.abs((there - here) * units).sum() > 0.05 * np.abs(here * units).sum())


def _row_exponents(samples: Samples, found: SecondOrder, sizes: Floats) -> Floats:
    """A row's size is its change as the variables change by theirs. No far side enters it."""
    exponents, (rows, columns) = np.zeros((2, samples.model.rows)), samples.model.patterns.row_index
    if not exponents.size:
        return exponents
    values, (lower, upper) = found.values[::2], _row_sides(samples)
    slopes, rooms = np.zeros(values.shape), np.minimum(abs(values - lower), abs(values - upper))
    np.maximum.at(slopes.T, rows, (np.abs(found.row_slopes[::2]) * sizes[columns]).T)
    slopes, rooms = (np.array([largest(a[:-1]), largest(a[-1:])]) for a in (slopes, rooms))
    if (slopes < FLAT * rooms).any():  # At the guess, it may just happen to have no slope.
        secants = samples.moved(sizes).evaluated().values[::2] - values
        secants = np.array([largest(secants[:-1]), largest(secants[-1:])])
        rooms = np.minimum(rooms, np.where(secants > 0, secants, 1.0))
    chosen = np.where(slopes > FLAT * rooms, slopes, rooms)
    return np.rint(np.log2(chosen + (chosen == 0)))


def _row_sides(samples: Samples) -> tuple[Floats, Floats]:
    return samples.lower[:, -samples.model.rows :], samples.upper[:, -samples.model.rows :]


def _reach(side: Floats, values: Floats) -> Floats:
    """A bound's magnitude; or its distance from the guess, if both lie far from the origin."""
    magnitude, distance = largest(side), largest(side - values)
    return np.where((magnitude > OFFSET) & (64 * distance < magnitude), distance, magnitude)


def _inside(values: Floats, lower: Floats, upper: Floats) -> Floats:
    margin = np.minimum(upper - lower, np.maximum(np.abs(values), 1)) / 100
    return np.clip(values, lower + margin, upper - margin)
