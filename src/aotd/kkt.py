"""Measures any point, whichever solver found it."""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats
from aotd.certificate import Certificate
from aotd.guess import Guess
from aotd.model.loops import interpreted_loop
from aotd.model.prepared import SYMBOLIC_LOCK, prepare
from aotd.problem import Problem, given_functions, is_constrained, parameter_rows, row_counts
from aotd.solution import Solution
from aotd.stages import evidence
from aotd.stages.bounds import BoundTable
from aotd.stages.interior import Interior
from aotd.stages.iterate import Interface, Iterate
from aotd.stages.segment import Origin
from aotd.stages.sums import Leftovers, total

CHUNK = 2**12


class Check(NamedTuple):
    cost: float
    residual: float  # as `Solution.kkt_residual`


def check(
    problem: Problem,
    x: Floats | Solution,
    u: Floats | None = None,
    multipliers: Floats | None = None,
    **others: Floats,
) -> Check:
    """The cost and the KKT residual, by code that no solve uses.

    `x` is a `Solution` of the `problem`, or else its states, with `u` and `multipliers`. A
    constrained problem then needs the `others` too, under their names in a `Solution`.
    """
    return _check(problem, _point(problem, x, u, multipliers, others))


def certificate(
    problem: Problem,
    x: Floats | Solution,
    u: Floats | None = None,
    multipliers: Floats | None = None,
    **others: Floats,
) -> Certificate:
    """The one that `converged` rests on. It takes the arguments of `check`.

    A multiplier with no side behind it counts as zero, so the gradient must vanish without it.
    """
    point, last = _point(problem, x, u, multipliers, others), problem.horizon
    model, guess = prepare(given_functions(problem)), Guess(point.multipliers, point.x, point.u)
    origin = Origin(0, last + 1, guess, parameter_rows(problem))
    iterate = Iterate(model, problem.x0, last, no_interface := Interface(0.0, False))
    if is_constrained(problem):
        bounds, free = BoundTable.of(problem, model.units), np.array(problem.free_x0, int)
        duals, table = bounds.duals_of(problem, point, 1.0), bounds.by_stage(last)
        if duals is None:
            raise ValueError("the solution has multipliers of constraints that the problem lacks")
        y, (lower, upper) = duals[:, bounds.rows : 2 * bounds.rows], np.split(table, 2, axis=1)
        y[np.isinf(np.where(y > 0, upper, lower))] = 0
        origin = origin._replace(duals=duals, bounds=table)
        iterate = Interior(model, problem.x0, last, no_interface, free, bounds, 0.0)
    parts = []
    for knot in range(0, last, CHUNK):
        next_knot = min(knot + CHUNK, last)
        part = origin.part(range(knot, min(next_knot + 1, last) + 1))
        segment = part.segment(last, model.units, iterate.dual_width)
        if knot == 0:
            segment.point[0, list(problem.free_x0)] = 0
        with np.errstate(all="ignore"):
            parts.append(evidence.leftovers(iterate, segment, next_knot))
    left = total(Leftovers, np.array(parts))
    return Certificate.of(left.violation, left.stationarity, left.max_product)


def _point(problem: Problem, x: Any, u: Any, multipliers: Any, others: dict[str, Any]) -> Solution:
    validation.instance("problem", problem, Problem, "an aotd.Problem")
    if not isinstance(x, Solution):
        if is_constrained(problem) and not others:
            raise ValueError(
                "a constrained problem needs all multipliers: pass a Solution, or name them"
            )
        arrays = {"x": x, "u": u, "multipliers": multipliers} | others
        fields: Any = {name: np.asarray(array, float) for name, array in arrays.items()}
        fields |= dict.fromkeys(("status", "message", "cost", "kkt_residual", "history", "work"))
        x = Solution(**fields)
    (path, terminal), stages = row_counts(problem), problem.horizon
    states, controls = (stages + 1, problem.n_x), (stages, problem.n_u)
    shapes: dict[str, tuple[int, ...]] = {"x": states, "u": controls, "multipliers": states}
    shapes |= {"x_bound_multipliers": states, "u_bound_multipliers": controls}
    if path:
        shapes["path_multipliers"] = stages, path
    if terminal:
        shapes["terminal_multipliers"] = (terminal,)
    for name, shape in shapes.items():
        if (found := getattr(x, name).shape) != shape:
            raise ValueError(f"{name} must have shape {shape} for this problem, but has {found}")
    return x


def _check(problem: Problem, point: Solution) -> Check:
    (path, terminal), nx, last = row_counts(problem), problem.n_x, problem.horizon
    parameters, x, multipliers = parameter_rows(problem), point.x, point.multipliers
    path_y = point.path_multipliers if path else np.empty((last, 0))
    with SYMBOLIC_LOCK:
        stage, end = map(interpreted_loop, _terms(problem))

    ends = np.empty((1, 2)), np.empty((1, terminal))
    rows = [a[-1:] for a in (x, multipliers, point.x_bound_multipliers, parameters)]
    end([np.array(a, order="C") for a in (*rows, point.terminal_multipliers[None])], ends)
    is_free = np.isin(range(nx), problem.free_x0)
    # A free entry of x₀ has no constraint, so its multiplier must vanish.
    totals = ends[0][0] + [0, np.sum(np.where(is_free, multipliers[0], x[0] - problem.x0) ** 2)]
    values = np.empty((last, path))
    for start in range(0, last, CHUNK):
        own, following = slice(start, min(start + CHUNK, last)), slice(start + 1, start + CHUNK + 1)
        arrays = x, multipliers, point.x_bound_multipliers, parameters, path_y, point.u
        rows = [a[own] for a in (*arrays, point.u_bound_multipliers)] + [
            x[following],
            multipliers[following],
        ]
        terms = np.empty((own.stop - start, 2))
        stage([np.array(a, order="C") for a in rows], [terms, values[own]])
        totals += terms.sum(axis=0)

    gap = 0.0
    for value, y, lower, upper in _rows(problem, point, values, ends[1]):
        totals[1] += np.sum((value - np.clip(value, lower, upper)) ** 2)
        is_product = (lower != upper) & (y != 0)
        gap += np.abs(y[is_product] * (value - np.where(y > 0, upper, lower))[is_product]).sum()
    residual = np.max([np.sqrt(totals[1]), gap / max(1, abs(totals[0]))])
    return Check(float(totals[0]), float(residual))


def _rows(
    problem: Problem, point: Solution, path: Floats, terminal: Floats
) -> list[tuple[Any, ...]]:
    """Everything that has sides: its values, its multipliers, and those sides."""
    found: list[tuple[Any, ...]] = []
    if problem.x_bounds:
        lower, upper = (np.broadcast_to(side, point.x.shape) for side in problem.x_bounds)
        is_free, y = np.isin(range(problem.n_x), problem.free_x0), point.x_bound_multipliers
        found.append((point.x[1:], y[1:], lower[1:], upper[1:]))
        found.append(
            (
                point.x[0],
                y[0],
                np.where(is_free, lower[0], -np.inf),
                np.where(is_free, upper[0], np.inf),
            )
        )
    if problem.u_bounds:
        found.append((point.u, point.u_bound_multipliers, *problem.u_bounds))
    for constraints, values, y in (
        (problem.path_constraints, path, point.path_multipliers),
        (problem.terminal_constraints, terminal, point.terminal_multipliers[None]),
    ):
        stop = 0
        for each in constraints or ():
            own = slice(stop, stop := stop + each.lower.shape[-1])
            found.append((values[:, own], y[:, own], each.lower, each.upper))
    return found


def _terms(problem: Problem) -> list[ca.Function]:
    """A stage's cost and its share of ‖∇L‖², with its constraints; and the same for the end."""
    functions = given_functions(problem).normalised()
    x, u, p = functions.arguments()
    multiplier, x_y, next_x, next_multiplier = (
        functions.symbol.sym(n, problem.n_x) for n in "abcd"
    )
    rows, last_rows = functions.path(x, u, p), functions.terminal(x, p)
    u_y, y, last_y = (functions.symbol.sym("y", each.numel()) for each in (u, rows, last_rows))

    cost, defect = functions.stage_cost(x, u, p), next_x - functions.dynamics(x, u, p)
    own = ca.dot(multiplier + x_y, x)
    lagrangian = cost + own + ca.dot(u_y, u) + ca.dot(y, rows) + ca.dot(next_multiplier, defect)
    squares = ca.sumsqr(ca.gradient(lagrangian, ca.vertcat(x, u))) + ca.sumsqr(defect)
    last_cost = functions.terminal_cost(x, p)
    last_squares = ca.sumsqr(ca.gradient(last_cost + own + ca.dot(last_y, last_rows), x))
    inputs = [x, multiplier, x_y, p]
    return [
        ca.Function(
            "stage",
            [*inputs, y, u, u_y, next_x, next_multiplier],
            [ca.densify(ca.vertcat(cost, squares)), ca.densify(rows)],
        ),
        ca.Function(
            "end",
            [*inputs, last_y],
            [ca.densify(ca.vertcat(last_cost, last_squares)), ca.densify(last_rows)],
        ),
    ]
