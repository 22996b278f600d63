"""The errors that each stage of one phase makes, relative to the sizes of what they measure."""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.refinement import reference
from aotd.modelling.statement.records import JUMP
from aotd.modelling.trajectory import PhaseTrajectory, cubic_weights, is_jump
from aotd.modelling.transcription.instance import Instance
from aotd.modelling.transcription.multipliers import Parts, multiplier_magnitudes
from aotd.modelling.transcription.simulation import Stepped
from aotd.modelling.transcription.switches import BESIDE

SAMPLES = np.arange(1, 8) / 8  # the shares of a stage at which constraints are tested
BATCH = 2000  # stages, up to which those shares are tested at once
SAFETY = 1.25  # for the reference's own error, and for peaks between its points
# Removing a node costs at least so many times what adding all others would gain.
LINEAR_GAIN, QUADRATIC_GAIN = 4, 2
ACTIVE = 1e-3  # of its neighbour's multiplier: below this, a node has left the side
RIPPLE = 0.016  # the largest ∫(s² − s + 1/6): a parabola's best line, integrated within a stage


class StageErrors(NamedTuple):
    """The first two add up over the stages, and the others do not."""

    drift: Floats  # of the states and the running totals
    cost: Floats
    interpolation: Floats  # of the states and algebraic variables, inside a stage
    violation: Floats


class LocalErrors(NamedTuple):
    stages: StageErrors  # whose drift still lacks that of the states
    defects: (
        Floats  # of each state at each stage's end: what the mesh causes, and what the solve left
    )
    steps: (
        Floats  # the derivatives of those states by the first ones, the controls and the constants
    )
    ripple: Floats  # how far linear controls keep the states from where smooth ones would have them
    left_cost: float  # what the solve's leftovers add to the cost's error


class Estimator:
    def __init__(
        self,
        instance: Instance,
        number: int,
        part: PhaseTrajectory,
        constants: Floats,
        sizes: Floats,
        has_cost: bool,
    ) -> None:
        """Without a cost, the multipliers are those of the least violation."""
        made = instance.transcription
        self._simulator, self._model = made.simulators[number], made.models[number]
        places, totals = made.layout.phases[number], made.layout.totals
        self._part, self._constants, self._sizes = part, constants, sizes[places.node]
        self._nodes, self._lengths = part.nodes, np.diff(part.mesh)
        self._is_jump = is_jump(part.mesh)  # Such a stage has no length in which to err.
        costates = Parts.of(part.multipliers, made.layout).costates
        self._multipliers = multiplier_magnitudes(made, number, part.multipliers)
        # What a unit more of each state or integral, at each stage's end, adds to the cost
        self._state_prices = -costates[1:, places.node[self._model.x]]
        self._integral_prices = np.zeros((len(self._lengths), len(self._model.integrals)))
        for prices, value in zip(self._integral_prices.T, self._model.integrals, strict=True):
            prices += made.prices.get(value, 0) * has_cost
            prices -= costates[1:, totals[value]] if value in totals else 0
        self._is_total = [value in totals for value in self._model.integrals]

    def errors(self, cost_size: float) -> LocalErrors:
        model, part, x, solved = self._model, self._part, self._model.x, self._model.z.stop
        found = reference.of(self._simulator, part, self._constants, self._sizes)
        true, scheme = (
            Stepped(np.diff(self._nodes, axis=0), found.misses[:, solved:]),
            self._stepped(),
        )
        true.changes[:, :solved] += found.misses[:, :solved]
        stored = Stepped(np.diff(self._nodes, axis=0), scheme.integrals)
        if model.scheme.is_implicit and model.integrals:
            given = part.within, self._constants, part.mesh[:-1], part.mesh[1:]
            stored = stored._replace(
                integrals=self._simulator.step(*given, is_solved=True).integrals
            )
        totals = np.maximum(np.abs(true.integrals).sum(axis=0), 1e-300)
        drift = _largest((np.abs(true.integrals - scheme.integrals) / totals)[:, self._is_total])
        (violation, gain), priced = self._violation(found), self._priced(scheme)
        roughness, ripple = self._roughness(scheme)
        cost = np.abs(self._priced(true) - priced) + gain + roughness
        errors = drift, cost / cost_size, SAFETY * found.inside, violation
        defects = SAFETY * (true.changes - scheme.changes), scheme.changes - stored.changes
        width = found.misses.shape[1]
        for each in (*errors, *defects):
            each[self._is_jump] = 0
        return LocalErrors(
            StageErrors(*(np.where(each < 1, each, 1) for each in errors)),
            np.stack(defects, axis=-1)[:, x],
            np.concatenate([found.steps[:, x, x], found.steps[:, x, width:]], axis=2),
            np.nan_to_num(ripple),
            abs(np.nansum(priced - self._priced(stored))) / cost_size,
        )

    def _stepped(self, bend: Floats | None = None) -> Stepped:
        """The scheme's steps. `bend` is added to the controls at the nodes."""
        part, simulator = self._part, self._simulator

        def path(share: float) -> Floats:
            nodes = part.within(share)
            if bend is None:
                return nodes
            nodes[:, self._model.u] += (1 - share) * bend[:-1] + share * bend[1:]
            return nodes if share else simulator.consistent(nodes, self._constants, part.mesh[:-1])

        return simulator.step(path, self._constants, part.mesh[:-1], part.mesh[1:])

    def _priced(self, stepped: Stepped) -> Floats:
        changes = (stepped.changes - np.diff(self._nodes, axis=0))[:, self._model.x]
        of_integrals = (self._integral_prices * stepped.integrals).sum(axis=1)
        return np.where(self._is_jump, 0, (self._state_prices * changes).sum(axis=1) + of_integrals)

    def _sided(self, nodes: Floats, fractions: Floats) -> Floats:
        """Whatever may have sides: the node's entries, and then the constraints."""
        if not self._model.rows:
            return nodes
        return np.hstack([nodes, self._simulator.rows(nodes, self._constants, fractions)])

    def _violation(self, found: reference.Reference) -> tuple[Floats, Floats]:
        """Between the nodes, beyond that at them; and what the cost has gained by it."""
        mesh, owners = self._part.mesh, self._model.sided
        lower, upper = np.array([(each.lower, each.upper) for each in owners]).T

        def excess(values: Floats) -> Floats:
            return np.abs(values - np.clip(values, lower, upper))

        values, worst = self._sided(self._nodes, mesh), np.zeros((len(self._lengths), len(owners)))
        for shares in np.array_split(SAMPLES, min(len(mesh) // BATCH + 1, len(SAMPLES))):
            nodes = cubic_weights(shares) @ self._part.points
            fractions = mesh[:-1, None] + np.outer(self._lengths, shares)
            inside = excess(
                self._sided(nodes.reshape(fractions.size, len(self._sizes)), fractions.ravel())
            )
            worst = np.maximum(worst, inside.reshape(*fractions.shape, len(owners)).max(axis=1))
        probed = excess(self._sided(found.probed_nodes, found.probed_fractions))
        firsts = np.searchsorted(found.probed_stages, np.arange(len(worst)))
        worst = np.maximum(worst, np.maximum.reduceat(probed, firsts))
        worst = np.maximum(worst - _of_stages(excess(values)), 0)
        sizes = np.tile(self._sizes, (len(worst), 1))
        if self._model.rows:
            # A constraint that is zero throughout has its size from its terms.
            terms = self._simulator.row_terms(self._nodes, self._constants, mesh, self._sizes)
            own = np.abs(values[:, len(self._sizes) :])
            terms = _of_stages(np.nan_to_num(terms, posinf=0) + own) + 1e-300
            sizes = np.hstack([sizes, np.clip(own.max(axis=0), terms / 10, terms)])
        gain = (worst * _of_stages(self._multipliers)).sum(axis=1)
        for inwards in (1, -1) if self._model.is_linear else ():
            is_edge, own = np.r_[True, self._is_jump[::inwards], True], gain[::inwards]
            ends = np.flatnonzero(is_edge[:-2] & ~is_edge[1:-1] & ~is_edge[2:])
            pair = [ends, ends + 1]
            found_gains = _hidden_switches(
                self._multipliers[::inwards][pair], self._lengths[::inwards][pair]
            )
            own[ends] += (found_gains * sizes[::inwards][ends]).sum(axis=1)
        return _largest(worst / sizes), gain

    def _roughness(self, scheme: Stepped) -> tuple[Floats, Floats]:
        """What linear controls do to the cost and the states, from what fewer nodes would do."""
        if not self._model.is_linear:
            return np.zeros(len(self._lengths)), np.zeros(len(self._lengths))
        priced = self._priced(scheme)
        u, mesh, nodes = self._model.u, self._part.mesh, self._nodes
        bend = np.zeros_like(nodes[:, u])
        share = (self._lengths[:-1] / (self._lengths[:-1] + self._lengths[1:]))[:, None]
        bend[1:-1] = (1 - share) * nodes[:-2, u] + share * nodes[2:, u] - nodes[1:-1, u]
        bend[1:-1][np.minimum(self._lengths[:-1], self._lengths[1:]) < 3 * BESIDE] = 0  # at a jump
        bend[:, [index - u.start for index in self._model.held]] = 0
        is_edge = np.r_[True, self._is_jump, True]  # A lone stage has no node to do without.
        is_unknown = is_edge[:-2] & is_edge[2:] & (self._lengths > 10 * JUMP)
        unknown = np.where(is_unknown, np.nan, 0)
        if not bend.any():
            return unknown, 0 * priced
        steps = [self._stepped(share * bend) for share in (0.5, 1)]
        half, full = map(self._priced, steps)
        moves = (np.abs(steps[1].changes - scheme.changes) / self._sizes)[:, self._model.x]
        bent = nodes.copy()
        bent[:, u] += bend
        bent = self._simulator.consistent(bent, self._constants, mesh)
        linear = (
            self._multipliers * np.abs(self._sided(bent, mesh) - self._sided(nodes, mesh))
        ).sum(1)
        quadratic = 2 * np.abs(full - 2 * half + priced)
        cost = (linear[:-1] + linear[1:]) / (2 * LINEAR_GAIN) + quadratic / QUADRATIC_GAIN
        return cost + unknown, RIPPLE * _largest(moves)


def _hidden_switches(multipliers: Floats, lengths: Floats) -> Floats:
    """What each side would gain, by its size, if it were left in the stage at an end or a jump.

    A multiplier is the integral of a density under its node's hat. That may change its sign
    before the end, where no further node could show it.
    """
    lengths = lengths[..., None]
    near, far = 2 * multipliers / np.cumsum(lengths, axis=0)
    slope = (far - near) / ((lengths[0] + lengths[1]) / 3)
    at_end = near - slope * lengths[0] / 3
    is_hidden = (at_end < 0) & (near > ACTIVE * far)
    return np.divide(at_end**2, slope, out=np.zeros_like(near), where=is_hidden)


def _largest(table: Floats) -> Floats:
    return table.max(axis=1, initial=0)


def _of_stages(table: Floats) -> Floats:
    """The larger of their two nodes' rows."""
    return np.maximum(table[:-1], table[1:])
