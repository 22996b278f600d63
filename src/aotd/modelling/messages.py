"""A solve's message, in the user's names and times."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.batch import Batch
from aotd.modelling.instance import Instance
from aotd.modelling.multipliers import pulls
from aotd.modelling.nominals import state_sizes
from aotd.modelling.statement import symbols_of
from aotd.modelling.trajectory import Trajectory
from aotd.solution import Solution
from aotd.status import Status

MOST_NAMED, NOTABLE = 4, 0.02  # constraints, and the share of the largest pull that names one
LOOSEN = "Loosen one of these, allow more time, or start from a guess that is nearer to feasible."
WORDS = {
    "dynamics and stage_cost": "the rates and the cost",
    "dynamics": "a rate",
    "stage_cost": "the cost",
    "terminal_cost": "the cost",
    "path_constraints": "a constraint or an implicit step",
    "terminal_constraints": "a constraint",
    "solution": "result",
}


class Pull(NamedTuple):
    """How much a constraint stands in the way of a smaller violation."""

    strength: float
    text: str


def message(instance: Instance, solution: Solution, trajectory: Trajectory) -> str:
    if solution.status is Status.INFEASIBLE:
        return _infeasible(instance, solution, trajectory)

    def when(found: re.Match[str]) -> str:
        stage = min(int(found[1]), instance.horizon)
        number = next(n for n, span in enumerate(instance.spans) if stage < span.stop)
        time = trajectory.tracks[number].times[stage - instance.spans[number].start]
        return f"t = {time:.6g} in {instance.transcription.flows[number].leg.label}"

    text = re.sub(rf"\b({'|'.join(WORDS)})\b", lambda found: WORDS[found[1]], solution.message)
    return re.sub(r"stage (\d+)", when, text)


def _infeasible(instance: Instance, solution: Solution, trajectory: Trajectory) -> str:
    if solution.iterations == 0:
        return _broken_start(instance, trajectory)
    ranked = sorted(_pulls(instance, solution, trajectory), reverse=True)[:MOST_NAMED]
    named = [pull.text for pull in ranked if pull.strength > NOTABLE * ranked[0].strength]
    conflict = "; ".join(named) or "the differential equations"
    return f"No nearby trajectory meets the constraints. The conflict is in {conflict}. {LOOSEN}"


def _broken_start(instance: Instance, trajectory: Trajectory) -> str:
    made, track = instance.transcription, trajectory.tracks[0]
    flow, constants = made.flows[0], instance.x[0, made.layout.constants]
    free = [entry for entry in flow.entries if entry.start is None]
    values = made.simulators[0].rows(
        instance.x[:1, made.layout.phases[0].node], constants, track.mesh[:1]
    )
    decided = [
        (abs(value - np.clip(value, row.lower, row.upper)), value, row.label)
        for row, value in zip(flow.rows, values[0], strict=True)
        if not ca.depends_on(row.expression, symbols_of([*free, *made.statement.constants]))
    ]
    _, value, label = max(decided)
    return (
        f"The start breaks {label} of {flow.leg.label}, at t = 0, where its value is {value:.10g}. "
        "No control can change that, so change the start or loosen the constraint."
    )


def _pulls(instance: Instance, solution: Solution, trajectory: Trajectory) -> Iterator[Pull]:
    """Each multiplier is weighed by the size of what it holds."""
    made = instance.transcription
    layout, sizes = made.layout, state_sizes(solution.x)
    constants = solution.x[0, layout.constants]
    for simulator, places, track in zip(
        made.simulators, layout.phases, trajectory.tracks, strict=True
    ):
        flow = simulator.flow
        bounds, rows = np.hsplit(
            pulls(made, flow.leg.number, track.multipliers), [len(flow.entries)]
        )
        where = flow.leg.label, track.times
        for entry, y in zip(flow.entries, (bounds * sizes[places.node]).T, strict=True):
            for node, which, value in ((0, "start", entry.start), (-1, "end", entry.end)):
                if value is not None:
                    text = (
                        f"the {which} of {entry.label!r} in {where[0]}, at t = {where[1][node]:.6g}"
                    )
                    yield Pull(y[node], text)
                    y[node] = 0
            yield _along(f"the bounds of {entry.label!r}", y, *where)
        terms = simulator.row_terms(track.nodes, constants, track.mesh, sizes[places.node])
        weighed = rows * np.where(terms > 0, terms, 1)
        for row, y in zip(flow.rows, weighed.T, strict=True):
            yield _along(row.label, y, *where)
    for entry, place in zip(made.statement.constants, layout.constants, strict=True):
        strength = np.abs(solution.x_bound_multipliers[:, place]).sum() * sizes[place]
        yield Pull(strength, f"the bounds of {made.statement.described(entry)}")
    yield from _of_events(instance, solution, trajectory, sizes)


def _of_events(
    instance: Instance, solution: Solution, trajectory: Trajectory, sizes: Floats
) -> Iterator[Pull]:
    made = instance.transcription
    if not (events := made.statement.events):
        return
    x = ca.SX.sym("x", len(sizes))
    slopes = ca.jacobian(made.terminal(x, instance.parameters[-1])[-len(events) :], x)
    terms = Batch([x], [ca.fabs(slopes) @ ca.DM(sizes)])(solution.x[-1:])[0][0]
    for row, y, size in zip(events, trajectory.event_multipliers, terms, strict=True):
        places = []
        for owner in made.statement.owners("", row.expression):
            if owner.phase is not None:
                first, last = trajectory.tracks[owner.phase].times[[0, -1]]
                when = {"at_start": f"at t = {first:.6g}", "at_end": f"at t = {last:.6g}"}
                whole = f"from t = {first:.6g} to {last:.6g}"
                label = made.flows[owner.phase].leg.label
                places.append(f", in {label} {when.get(getattr(owner, 'how', ''), whole)}")
        yield Pull(abs(y) * (size if size > 0 else 1), row.label + "".join(dict.fromkeys(places)))


def _along(what: str, y: Floats, phase: str, times: Floats) -> Pull:
    first, last = times[np.flatnonzero(y >= 0.1 * y.max())[[0, -1]]]
    when = f"at t = {first:.6g}" if first == last else f"from t = {first:.6g} to {last:.6g}"
    return Pull(y.sum(), f"{what} in {phase}, {when}")
