"""How far a solution on a mesh is from a continuous one. docs/algorithm.md explains each part."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.refinement import sizes
from aotd.modelling.refinement.local_errors import Estimator, LocalErrors, StageErrors
from aotd.modelling.refinement.outcome import Errors
from aotd.modelling.refinement.propagation import Propagation
from aotd.modelling.trajectory import Trajectory
from aotd.modelling.transcription.instance import Instance
from aotd.solution import Solution

SMALL = 0.1  # An error of this share of a violation cannot explain it.


class Estimate(NamedTuple):
    errors: Errors
    refined_error: float  # the largest, without what the fixed meshes cause
    refined: list[StageErrors]  # for each phase that has none
    left: float  # the part of an error that a tighter tolerance would remove
    mesh_error: float  # the largest, without that part


class Side(NamedTuple):
    """Some rows of the `Problem`."""

    multipliers: Floats
    values: Floats
    lower: Floats
    upper: Floats


def estimate(
    instance: Instance, solution: Solution, trajectory: Trajectory, accuracy: float
) -> Estimate:
    """Of a converged solution."""
    columns = _sizes(instance, solution, trajectory, accuracy)
    cost_size = sizes.of_cost(instance, solution.x, solution.u, columns, solution.cost)
    local = _local(instance, solution, trajectory, columns, cost_size, has_cost=True)
    propagation = Propagation(instance, solution, local, columns)
    gap = _barrier_gap(instance, solution) / cost_size + sum(each.left_cost for each in local)

    def from_phases(numbers: list[int]) -> tuple[list[StageErrors], Errors, float]:
        shares, left, unguided = propagation.of(numbers)
        found, is_unstable = [], unguided > 2 * max(accuracy, np.hstack(shares).sum())
        for number, share in zip(numbers, shares, strict=True):
            stages, ripple = local[number].stages, local[number].ripple
            # Where no simulation could confirm the states, they must be near the optimal ones.
            inside = np.maximum(stages.interpolation, ripple * is_unstable)
            found.append(stages._replace(drift=stages.drift + share, interpolation=inside))
        drift, cost, interpolation, violation = np.hstack(found)
        totals = drift.sum() + interpolation.max() + left, cost.sum() + gap, violation.max()
        return found, Errors(*map(float, totals)), left

    found, errors, left = from_phases(list(range(len(local))))
    refined = [
        phase.number for phase in instance.transcription.statement.phases if not phase.stages
    ]
    own, own_errors = found, errors
    if len(refined) < len(local):
        own, own_errors, _ = from_phases(refined) if refined else ([], Errors(0, 0, 0), 0)
    mesh_error = max(errors.states - left, errors.cost - gap, errors.constraints)
    return Estimate(errors, max(own_errors), own, max(gap, left), mesh_error)


def squared_misses(instance: Instance, solution: Solution) -> float:
    """At a point of least violation, whose multipliers are its misses."""
    successors = instance.transcription.stage(
        solution.x[:-1], solution.u, instance.parameters[:-1]
    )[0]
    squares = np.abs(solution.multipliers[1:] * (solution.x[1:] - successors)).sum()
    for y, values, lower, upper in _sides(instance, solution):
        squares += np.abs(y * (values - np.clip(values, lower, upper))).sum()
    return float(squares)


@np.errstate(all="ignore")
def is_conclusive(instance: Instance, solution: Solution, trajectory: Trajectory) -> bool:
    """Whether a point of least violation has errors that are small beside that violation.

    With its multipliers, the estimate of a cost's error becomes that of its squared misses. That
    trusts the mesh's adjoint, so the states must be right too.
    """
    columns, squares = (
        _sizes(instance, solution, trajectory, SMALL),
        squared_misses(instance, solution),
    )
    local = _local(instance, solution, trajectory, columns, squares, has_cost=False)
    shares = Propagation(instance, solution, local, columns).of(range(len(local))).shares
    errors = np.hstack(shares).sum(), sum(each.stages.cost.sum() for each in local)
    return bool(errors[0] <= SMALL**2 and errors[1] <= SMALL)


def _sizes(
    instance: Instance, solution: Solution, trajectory: Trajectory, accuracy: float
) -> Floats:
    assert trajectory.usual_sizes is not None
    return sizes.shown(instance, solution.x, trajectory.usual_sizes, accuracy)


def _local(
    instance: Instance,
    solution: Solution,
    trajectory: Trajectory,
    columns: Floats,
    cost_size: float,
    has_cost: bool,
) -> list[LocalErrors]:
    constants = solution.x[0, instance.transcription.layout.constants]
    return [
        Estimator(instance, number, part, constants, columns, has_cost).errors(cost_size)
        for number, part in enumerate(trajectory.phases)
    ]


def _barrier_gap(instance: Instance, solution: Solution) -> float:
    """What the cost would gain if the barrier were gone: each multiplier times its slack."""
    gap = 0.0
    for y, values, lower, upper in _sides(instance, solution):
        products = np.abs(y * (np.where(y > 0, upper, lower) - values))
        gap += products.sum(where=np.isfinite(products) & (lower < upper))
    return gap


def _sides(instance: Instance, solution: Solution) -> Iterator[Side]:
    problem, made, x, p = instance.problem, instance.transcription, solution.x, instance.parameters
    yield Side(solution.x_bound_multipliers, x, *problem.x_bounds)
    for each in problem.path_constraints or ():
        values = made.stage(x[:-1], solution.u, p[:-1])[2]
        yield Side(solution.path_multipliers, values, each.lower, each.upper)
    for each in problem.terminal_constraints or ():
        values = made.terminal_values(x[-1:], p[-1])[1][0]
        yield Side(solution.terminal_multipliers, values, each.lower, each.upper)
