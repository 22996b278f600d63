"""How far a solution on a mesh is from the continuous one, stage by stage.

docs/algorithm.md explains each estimate. All are relative to the sizes of what they measure.
"""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.instance import Instance
from aotd.modelling.multipliers import Parts, pulls
from aotd.modelling.nominals import state_sizes
from aotd.modelling.simulation import Stepped
from aotd.modelling.trajectory import Track
from aotd.problem import Problem
from aotd.solution import Solution

SAMPLES = np.arange(1, 8) / 8  # the shares of a stage at which constraints are tested
PROBED_NODES = 64  # for the eigenvalues
HALVED = 16 / 15  # the error of a fourth-order step, over its distance from two half steps
# Removing a node costs at least so many times what adding all others would gain.
LINEAR_GAIN, QUADRATIC_GAIN = 4, 2


class StageErrors(NamedTuple):
    """Of one phase. The first two add up over its stages, and the others do not."""

    drift: Floats  # of the states
    cost: Floats
    interpolation: Floats  # of the states and algebraic variables, inside a stage
    violation: Floats


class Sizes(NamedTuple):
    columns: dict[str, float]  # by label
    cost: float

    @classmethod
    def of(cls, instance: Instance, solution: Solution, tracks: list[Track]) -> "Sizes":
        """What is all but zero has its size from elsewhere, lest its noise be refined."""
        columns: dict[str, float] = {}
        for track in tracks:
            for column, size in zip(track.columns, np.abs(track.nodes).max(axis=0), strict=True):
                columns[column.label] = max(columns.get(column.label, 0), size)
        least = min(1e-6 * max(columns.values()), 1e-4) or 1e-4
        made, parameters = instance.transcription, instance.parameters
        moved = solution.x + 0.1 * state_sizes(solution.x)
        cost = made.stage(moved[:-1], solution.u, parameters[:-1])[1].sum()
        change = abs(cost + float(made.terminal_cost(moved[-1], parameters[-1])) - solution.cost)
        size = max(abs(solution.cost), 1e-3 * min(change, 1) if np.isfinite(change) else 0)
        # With no cost at all, the multipliers are noise, and there is nothing to be wrong about.
        return cls({label: max(each, least) for label, each in columns.items()}, size or np.inf)


class Estimator:
    """Of one phase of a converged solution."""

    def __init__(
        self, instance: Instance, number: int, track: Track, constants: Floats, sizes: Sizes
    ) -> None:
        made = instance.transcription
        self._simulator, self._flow = made.simulators[number], made.flows[number]
        self._track, self._constants, self._cost_size = track, constants, sizes.cost
        self._sizes = np.array([sizes.columns[column.label] for column in track.columns])
        self._nodes, self._lengths = track.nodes, np.diff(track.mesh)
        places, totals = made.layout.phases[number], made.layout.totals
        costates = Parts.of(track.multipliers, made.layout).costates
        self._pulls = pulls(made, number, track.multipliers)
        # What a unit more of each state or integral, at each stage's end, adds to the cost
        self._state_prices = -costates[1:, places.node[self._flow.x]]
        self._integral_prices = np.zeros((len(self._lengths), len(self._flow.integrals)))
        for prices, value in zip(self._integral_prices.T, self._flow.integrals, strict=True):
            prices += made.prices.get(value, 0)
            prices -= costates[1:, totals[value]] if value in totals else 0
        self._is_total = [value in totals for value in self._flow.integrals]

    def errors(self) -> StageErrors:
        x, solved, whole = self._flow.x, slice(self._flow.z.stop), self._stepped(0, 1)
        first = self._stepped(0, 0.5)
        second = self._stepped(0.5, 1, first.nodes)
        halves = Stepped(second.nodes, first.integrals + second.integrals)
        integral_sizes = np.maximum(np.abs(halves.integrals).sum(axis=0), 1e-300)
        drifts = [
            np.abs(halves.nodes - whole.nodes)[:, x] / self._sizes[x],
            (np.abs(halves.integrals - whole.integrals) / integral_sizes)[:, self._is_total],
        ]
        fading = self._fading(_largest(drifts[0]))
        drift = HALVED * np.maximum(fading * _largest(drifts[0]), _largest(drifts[1]))
        inside = np.abs(first.nodes - self._track.within(0.5))[:, solved] / self._sizes[solved]
        violation, gain = self._violation()
        cost = HALVED * np.abs(self._priced(halves) - self._priced(whole))
        cost += gain + self._roughness(self._priced(whole))
        errors = drift, cost / self._cost_size, _largest(inside), violation
        return StageErrors(*(np.nan_to_num(each, nan=1, posinf=1) for each in errors))

    def _stepped(
        self, start: float, end: float, first: Floats | None = None, bend: Floats | None = None
    ) -> Stepped:
        """Over these shares of each stage. `bend` is added to the controls at the nodes."""
        track, u = self._track, self._flow.u

        def path(share: float) -> Floats:
            if first is not None and share == 0:
                return first
            nodes = track.within(share := start + share * (end - start))
            if bend is not None:
                nodes[:, u] += (1 - share) * bend[:-1] + share * bend[1:]
            return nodes

        fractions = [track.mesh[:-1] + share * self._lengths for share in (start, end)]
        if bend is not None:
            first = self._simulator.consistent(path(0), self._constants, fractions[0])
        return self._simulator.step(path, self._constants, *fractions)

    def _priced(self, stepped: Stepped) -> Floats:
        changes = (stepped.nodes - self._nodes[1:])[:, self._flow.x]
        of_integrals = (self._integral_prices * stepped.integrals).sum(axis=1)
        return (self._state_prices * changes).sum(axis=1) + of_integrals

    def _fading(self, errors: Floats) -> float:
        """The largest share of these that lives at one time, if even the slowest mode decays."""
        probed = slice(None, None, max(len(self._nodes) // PROBED_NODES, 1))
        given = self._nodes[probed], self._constants, self._track.mesh[probed]
        growth = self._simulator.eigenvalues(*given).real
        if not (growth.size and growth.max() < 0 and errors.sum() > 0):
            return 1.0
        times, sums = self._track.times, np.append(0, np.cumsum(errors))
        forgotten = np.searchsorted(times[1:], times[1:] + 2 / growth.max())
        return float((sums[1:] - sums[forgotten]).max() / sums[-1])

    def _sided(self, nodes: Floats, fractions: Floats) -> Floats:
        """Whatever may have sides: the node's entries, and then the constraints."""
        if not self._flow.rows:
            return nodes
        return np.hstack([nodes, self._simulator.rows(nodes, self._constants, fractions)])

    def _violation(self) -> tuple[Floats, Floats]:
        """Between the nodes, beyond that at them; and what the cost has gained by it."""
        mesh, owners = self._track.mesh, self._flow.sided
        lower, upper = np.array([(each.lower, each.upper) for each in owners]).T

        def excess(values: Floats) -> Floats:
            return np.abs(values - np.clip(values, lower, upper))

        values, worst = self._sided(self._nodes, mesh), np.zeros((len(self._lengths), len(owners)))
        for share in SAMPLES:
            inside = self._sided(self._track.within(share), mesh[:-1] + share * self._lengths)
            worst = np.maximum(worst, excess(inside))
        worst = np.maximum(worst - _of_stages(excess(values)), 0)
        sizes = np.tile(self._sizes, (len(worst), 1))
        if self._flow.rows:
            # A constraint that is zero throughout has its size from its terms.
            terms = self._simulator.row_terms(self._nodes, self._constants, mesh, self._sizes)
            own = np.abs(values[:, len(self._sizes) :])
            terms = _of_stages(np.nan_to_num(terms, posinf=0) + own) + 1e-300
            sizes = np.hstack([sizes, np.clip(own.max(axis=0), terms / 10, terms)])
        return _largest(worst / sizes), (worst * _of_stages(self._pulls)).sum(axis=1)

    def _roughness(self, priced: Floats) -> Floats:
        """What linear controls cost, from what they would cost with fewer nodes."""
        u, mesh, nodes = self._flow.u, self._track.mesh, self._nodes
        bend = np.zeros_like(nodes[:, u])
        share = (self._lengths[:-1] / (self._lengths[:-1] + self._lengths[1:]))[:, None]
        bend[1:-1] = (1 - share) * nodes[:-2, u] + share * nodes[2:, u] - nodes[1:-1, u]
        if not bend.any():
            is_unknown = len(priced) == 1 and bend.size > 0  # It has no node to do without.
            return np.full_like(priced, np.nan if is_unknown else 0)
        half, full = (self._priced(self._stepped(0, 1, bend=part * bend)) for part in (0.5, 1))
        bent = nodes.copy()
        bent[:, u] += bend
        bent = self._simulator.consistent(bent, self._constants, mesh)
        linear = (self._pulls * np.abs(self._sided(bent, mesh) - self._sided(nodes, mesh))).sum(1)
        quadratic = 2 * np.abs(full - 2 * half + priced)
        return (linear[:-1] + linear[1:]) / (2 * LINEAR_GAIN) + quadratic / QUADRATIC_GAIN


def complementarity(problem: Problem, solution: Solution) -> float:
    """What the cost would gain if the barrier were gone: at most μ for each inequality."""
    assert problem.x_bounds
    groups = [(problem.x_bounds, solution.x_bound_multipliers)]
    for constraints, y in (
        (problem.path_constraints, solution.path_multipliers),
        (problem.terminal_constraints, solution.terminal_multipliers),
    ):
        groups += [((each.lower, each.upper), y) for each in constraints or ()]
    sides = sum(np.sum((y != 0) & (lower < upper)) for (lower, upper), y in groups)
    return float(sides * solution.history[-1].barrier)


def _largest(table: Floats) -> Floats:
    return table.max(axis=1, initial=0)


def _of_stages(table: Floats) -> Floats:
    """The larger of their two nodes' rows."""
    return np.maximum(table[:-1], table[1:])
