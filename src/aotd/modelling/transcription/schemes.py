"""One step of a differential-algebraic equation, under a control that is linear in time.

What a step needs beyond its two nodes is left unknown, with equations for the solver to meet.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca

from aotd.modelling.trajectory import POINTS, slope_weights

WEIGHTS = (16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9  # Radau IIA's
SLOPES = slope_weights(POINTS)  # at each, from all

# From a point's number, x and z to the rates, the integrands and the residuals
Field = Callable[[int, Any, Any], tuple[Any, Any, Any]]


class Step(NamedTuple):
    change: Any  # of the states
    middles: list[Any]  # their change up to each of the scheme's points but the first and the last
    integrals: Any
    collocation: Any  # equations in the units of the states
    residuals: Any  # of the algebraic equations inside the step


class Scheme(NamedTuple):
    """`step` takes the field, h, x, z, and the changes of (x, z) at the inner points and end."""

    points: tuple[float, ...]  # at which it evaluates the field
    inner: tuple[float, ...]
    is_implicit: bool
    step: Callable[[Field, Any, Any, Any, list[tuple[Any, Any]]], Step]
    first_stages: int


def _rk4(field: Field, h: Any, x: Any, z: Any, changes: list[tuple[Any, Any]]) -> Step:
    found = [field(0, x, z)]
    for point, share, (_, dz) in zip((1, 1, 2), (0.5, 0.5, 1), changes, strict=False):
        found.append(field(point, x + share * h * found[-1][0], z + dz))
    rates, integrands, residuals = zip(*found, strict=True)
    change, integrals = (h / 6 * (a + 2 * (b + c) + d) for a, b, c, d in (rates, integrands))
    middle = h / 24 * (5 * rates[0] + 4 * (rates[1] + rates[2]) - rates[3])  # to third order
    return Step(change, [middle], integrals, ca.SX(0, 1), ca.vertcat(*residuals[1:]))


def _radau(field: Field, h: Any, x: Any, z: Any, changes: list[tuple[Any, Any]]) -> Step:
    """The last point's residual is the next node's."""
    found = [field(point, x + dx, z + dz) for point, (dx, dz) in enumerate(changes, 1)]
    rates, integrands, residuals = zip(*found, strict=True)
    slopes = ca.horzcat(*(dx for dx, _ in changes)) @ ca.DM(SLOPES[1:, 1:].T)
    collocation = ca.vec(slopes - h * ca.horzcat(*rates))
    integrals = h * ca.horzcat(*integrands) @ ca.DM(WEIGHTS)
    *middles, change = (dx for dx, _ in changes)
    return Step(change, middles, integrals, collocation, ca.vertcat(*residuals[:-1]))


SCHEMES = {
    "rk4": Scheme((0, 0.5, 1), (0.5, 0.5, 1), False, _rk4, 64),
    "radau": Scheme(tuple(POINTS), tuple(POINTS[1:3]), True, _radau, 32),
}
