"""The size of each column of a `Problem`'s state. It is the solver's unit, and the errors' measure.

A column's size is its own. Its *usual* size comes from the stated guess, and serves until a solve
has shown better, and for a column that a solve leaves at zero but for noise.
"""

from collections.abc import Callable

import numpy as np

from aotd.base.arrays import Floats
from aotd.guess import starting_point
from aotd.model.prepared import prepare
from aotd.modelling.trajectory import Trajectory
from aotd.modelling.transcription.instance import Instance
from aotd.modelling.transcription.simulation import Simulator
from aotd.problem import given_functions
from aotd.scaling.choice import Nominals, units_at
from aotd.stages.bounds import BoundTable

NOISE = 1e-5  # of a usual size. Anything smaller may be zero but for the barrier.
ROUNDING = 1e3 * np.finfo(float).eps
OFFSET, TRACE = 2.0**10, 1e-9  # times the fitted size: a guess beyond these is no size
SWAMPING = 16  # times a state's size
PROBED_NODES = 256


def usual(instance: Instance, may_compile: bool, check_time: Callable[[], None]) -> Floats:
    """The magnitudes in the guess, or else the sizes that the solver fits to the model there."""
    problem = instance.problem
    model = prepare(given_functions(problem), may_compile, check_time)
    guess, bounds = (
        starting_point(problem, (instance.x, instance.u)),
        BoundTable.of(problem, model.units),
    )
    units = units_at(problem, model, guess, bounds, is_answer=True) or model.units
    reach = np.abs(problem.x_bounds).max(axis=(0, 1))
    fitted = np.minimum(units.primal[: problem.n_x], np.where(reach > 0, reach, np.inf))
    magnitudes, spreads = np.abs(instance.x).max(axis=0), _spreads(instance, instance.x)
    found = np.where(
        magnitudes > OFFSET * np.maximum(fitted, spreads), np.maximum(fitted, spreads), magnitudes
    )
    is_unguessed = magnitudes <= TRACE * fitted
    return _capped(instance, np.where(is_unguessed, fitted, found), is_unguessed)


def _capped(instance: Instance, sizes: Floats, is_unguessed: Floats) -> Floats:
    """No unguessed control or unknown is so large that it swamps a state."""
    made, x, sizes = instance.transcription, instance.x + is_unguessed * sizes / 2, sizes.copy()
    constants = instance.x[0, made.layout.constants]
    for number, (simulator, places) in enumerate(
        zip(made.simulators, made.layout.phases, strict=True)
    ):
        model, columns = simulator.model, np.array(places.node + made.layout.constants)
        inputs = np.flatnonzero(is_unguessed[columns] & (np.arange(len(columns)) >= model.z.stop))
        if inputs.size:
            nodes, duration = (
                x[instance.spans[number]][:, places.node],
                instance.guesses.duration(number),
            )
            gains = _gains(simulator, nodes, constants, instance.meshes[number], duration)[model.x]
            swamping = SWAMPING / (gains[:, inputs] / sizes[columns[model.x], None]).max(
                axis=0, initial=0
            )
            sizes[columns[inputs]] = np.minimum(sizes[columns[inputs]], swamping)
    return sizes


def shown(instance: Instance, x: Floats, usual: Floats, resolution: float) -> Floats:
    """A state's size is its range, kept so large that the resolution is above rounding error."""
    magnitudes, spreads, noise = np.abs(x).max(axis=0), _spreads(instance, x), NOISE * usual
    ranges = np.where(
        spreads > noise, np.maximum(spreads, ROUNDING / resolution * magnitudes), np.inf
    )
    return np.where(magnitudes > noise, np.minimum(ranges, magnitudes), usual)


def lowered(instance: Instance, x: Floats, trajectory: Trajectory, usual: Floats) -> Floats:
    """A small range is no noise, unless the solve's leftovers or its drivers' noise explain it."""
    made, spreads, usual = instance.transcription, _spreads(instance, x), usual.copy()
    constants = x[0, made.layout.constants]
    is_resolved = spreads > ROUNDING * np.abs(x).max(axis=0)
    for simulator, places, part in zip(
        made.simulators, made.layout.phases, trajectory.phases, strict=True
    ):
        model, columns = simulator.model, np.array(places.node + made.layout.constants)
        own = columns[: model.z.stop]
        if not (is_resolved & (spreads <= NOISE * usual))[own].any():
            continue
        stepped = simulator.step(part.within, constants, part.mesh[:-1], part.mesh[1:])
        left = np.abs(stepped.changes - np.diff(part.nodes, axis=0))[:, : len(own)].sum(axis=0)
        gains = _gains(simulator, part.nodes, constants, part.mesh, part.duration)
        for _ in own:  # A state that proves real may in turn drive another.
            is_quiet = spreads <= NOISE * usual
            driven = gains @ np.where(is_quiet, usual, spreads)[columns]
            is_real = (is_quiet & is_resolved)[own] & (
                spreads[own] > np.maximum(NOISE * driven, 100 * left)
            )
            if not is_real.any():
                break
            usual[own[is_real]] = spreads[own[is_real]]
    return usual


def nominals(instance: Instance, sizes: Floats, costates: Floats | None) -> Nominals:
    """A change has the size of what it changes. The cost's size makes the costates about one."""
    made, controls = instance.transcription, np.ones(instance.u.shape[1])
    for model, places in zip(made.models, made.layout.phases, strict=True):
        own = sizes[places.node]
        controls[places.changes] = own[[index for _, index in model.changes]]
        controls[list(places.arrivals.values())] = own[list(places.arrivals)]
    if costates is None:
        cost = 10 * _cost_changes(instance, instance.x, instance.u, np.diag(sizes / 10)).max(
            initial=0
        )
    else:
        cost = (np.abs(costates).max(axis=0) * sizes).max()
    return Nominals(np.append(sizes, controls), cost if 0 < cost < np.inf else 1.0)


def of_cost(instance: Instance, x: Floats, u: Floats, sizes: Floats, cost: float) -> float:
    """A cost near zero is measured against its change as every column moves by a tenth.

    With no cost at all, the multipliers are noise, and there is nothing to be wrong about.
    """
    change = _cost_changes(instance, x, u, sizes[None] / 10).max(initial=0)
    return max(abs(cost), 1e-3 * min(change, 1)) or np.inf


def _gains(
    simulator: Simulator, nodes: Floats, constants: Floats, mesh: Floats, duration: float
) -> Floats:
    """How far a unit of each other entry or constant can move each state or algebraic variable."""
    probed, x = slice(None, None, len(mesh) // PROBED_NODES + 1), simulator.model.x
    gains = np.abs(simulator.eliminated_slopes(nodes[probed], constants, mesh[probed]))
    decay = np.diagonal(gains, axis1=1, axis2=2)[:, x]
    gains[:, x] /= np.maximum(decay, 1 / (duration or 1e-300))[..., None]
    return np.nan_to_num(gains, posinf=0).max(axis=0) * (1 - np.eye(*gains.shape[1:]))


def _cost_changes(instance: Instance, x: Floats, u: Floats, moves: Floats) -> Floats:
    """Those that are finite."""
    made, p = instance.transcription, instance.parameters
    moves = np.vstack([0 * moves[:1], moves])
    costs = made.terminal_values(x[-1] + moves, p[-1])[0][:, 0]
    costs += [made.stage(x[:-1] + move, u, p[:-1])[1].sum() for move in moves]
    changes = np.abs(costs[1:] - costs[0])
    return changes[np.isfinite(changes)]


def _spreads(instance: Instance, x: Floats) -> Floats:
    """The ranges of the states and algebraic variables, and the magnitudes of the rest."""
    made = instance.transcription
    low, high = np.full(x.shape[1], np.inf), np.full(x.shape[1], -np.inf)
    for model, places, span in zip(made.models, made.layout.phases, instance.spans, strict=True):
        own = places.node[: model.z.stop]
        low[own] = np.minimum(low[own], x[span, own].min(axis=0))
        high[own] = np.maximum(high[own], x[span, own].max(axis=0))
    return np.where(low <= high, high - low, np.abs(x).max(axis=0))
