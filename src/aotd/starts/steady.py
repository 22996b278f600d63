"""Whether a solution lingers in a steady state that is dearer than another one."""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.guess import Guess
from aotd.model.prepared import Model
from aotd.problem import Problem, parameter_rows
from aotd.starts.outcome import Formulation, Outcome

SAMPLES = 31
LINGERING = 0.5  # The median stage moves at most this share of what the average one does.
WORTHWHILE = 0.1  # of the mean stage cost's excess over the steady one; the median's must be more
NEWTON_STEPS = 12


def lingers(outcome: Outcome) -> bool:
    solution = outcome.iterate
    stages, units = _samples(solution), outcome.units.primal[: solution.x.shape[1]]
    moves = np.abs((solution.x[stages + 1] - solution.x[stages]) / units).sum(axis=1)
    return bool(np.sort(moves)[SAMPLES // 2] <= LINGERING * moves.mean() + 1e-6 / len(solution.u))


def better_start(problem: Problem, outcome: Outcome, is_arbitrary: bool) -> Guess | None:
    """The cheapest steady state that Newton's method finds, if the solution stays above it."""
    model, solution = outcome.formulation.model, outcome.iterate
    nx, units, stages = problem.n_x, model.units.point, _samples(solution)
    points = np.hstack([part[stages] for part in solution]) / units
    parameters = parameter_rows(problem)[np.append(stages, [stages[SAMPLES // 2]] * 2)]
    try:
        with np.errstate(all="ignore"):
            rows = np.vstack([points, np.zeros((2, len(units)))])
            *costs, at_zero = model.first_order(rows, parameters, False).costs.ravel().tolist()
            typical = sorted(range(SAMPLES), key=costs.__getitem__)[SAMPLES // 2]
            median, mean = costs[typical], sum(costs) / SAMPLES
            # Where the dynamics have no price, the stage cost is at a minimum of its own already.
            prices = np.abs(points[:, :nx]).max(axis=1)
            is_free = prices[typical] <= 1e-2 * prices.max()
            if is_free and not is_arbitrary and not _is_worthwhile(at_zero, median, mean):
                return None
            cheapest = [points[np.argmin(costs)]] * is_arbitrary
            starts = np.array([points[0], points[typical], rows[-1], *cheapest])
            starts[:, :nx] = starts[0, 2 * nx :] = 0
            states = _steady_states(model, starts, parameters[typical])
            table = np.array([_costs(outcome.formulation, each, parameters) for each in states])
    except (RuntimeError, np.linalg.LinAlgError):  # The model need not be defined at these points.
        return None
    if not len(states):
        return None
    theirs = table.mean(axis=1) if is_arbitrary else table[:, typical]
    if not _is_worthwhile(theirs.min(), mean if is_arbitrary else median, mean):
        return None
    _, x, u = np.split(states[theirs.argmin(), None] * units, [nx, 2 * nx], axis=1)
    return Guess(np.zeros((1, nx)), np.vstack([problem.x0, x]), u)


def _samples(solution: Guess) -> Integers:
    return np.arange(SAMPLES) * len(solution.u) // SAMPLES


def _is_worthwhile(cost: float, median: float, mean: float) -> bool:
    return median - cost > WORTHWHILE * max(mean - cost, 0) + 1e-9 * (1 + abs(median))


def _steady_states(model: Model, points: Floats, parameters: Floats) -> Floats:
    """Those to which these lead. Each row is evaluated beside a copy, as its own next stage."""
    nx, data = model.sizes.states, np.tile(parameters, (2 * len(points), 1))
    for _ in range(NEWTON_STEPS):
        steps = _newton_steps(model, np.repeat(points, 2, axis=0), data)
        sizes = np.abs(steps[:, nx:]).max(axis=1, keepdims=True)
        points += steps / np.maximum(sizes / (1 + np.abs(points[:, nx:]).max()), 1)
        if not sizes.max() > 1e-3:
            break
    return points[sizes[:, 0] <= 0.1]


def _costs(formulation: Formulation, point: Floats, parameters: Floats) -> Floats:
    """At each sample, since their data may differ. All are infinite if it breaks a side at any."""
    (model, bounds), copies = formulation, np.tile(point, (len(parameters), 1))
    _, values, costs = model.first_order(copies, parameters, False)
    is_good = np.isfinite(costs[:SAMPLES]).all()
    if bounds:
        rows = np.hstack([copies[:SAMPLES, model.sizes.states + bounds.bounded], values[:SAMPLES]])
        lower, upper = np.split(bounds.table[len(bounds.table) // 2], 2)
        is_good &= ((lower - 1e-3 <= rows) & (rows <= upper + 1e-3)).all()
    return np.where(is_good, costs[:SAMPLES, 0], np.inf)


def _newton_steps(model: Model, rows: Floats, data: Floats) -> Floats:
    """With the Hessian's eigenvalues mirrored, so that they head for minima."""
    gradient, _, blocks, *_ = model.second_order(rows, data, False)
    nx, width, own = model.sizes.states, model.sizes.width, range(0, len(rows), 2)
    residuals = np.nan_to_num(np.hstack([gradient[1::2, :nx], gradient[::2, nx:]]))
    G = np.eye(nx, width - nx) - np.nan_to_num([blocks.dense_jacobian(k) for k in own])
    values, vectors = np.linalg.eigh(np.nan_to_num([blocks.dense_hessian(k) for k in own]))
    values = np.abs(values) + 1e-6 * np.abs(values).max() + 1e-12
    matrices = np.zeros((len(G), width, width))
    matrices[:, nx:, nx:] = vectors * values[:, None] @ vectors.swapaxes(1, 2)
    matrices[:, :nx, nx:], matrices[:, nx:, :nx] = G, G.swapaxes(1, 2)
    matrices[:, :nx, :nx] = -1e-12 * np.eye(nx)
    return np.asarray(-np.linalg.solve(matrices, residuals[..., None])[..., 0], float)
