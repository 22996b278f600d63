"""Which constraints stand in the way at a point of least violation, in the user's names."""

from collections.abc import Iterator
from typing import NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.refinement.estimates import squared_misses
from aotd.modelling.refinement.sizes import shown
from aotd.modelling.statement.records import symbols_of
from aotd.modelling.trajectory import Trajectory
from aotd.modelling.transcription.batch import Batch
from aotd.modelling.transcription.instance import Instance
from aotd.modelling.transcription.multipliers import multiplier_magnitudes
from aotd.solution import Solution

MOST_NAMED, NOTABLE = 4, 0.02  # constraints, and the share of the largest strength that names one


class Obstacle(NamedTuple):
    strength: float  # its multipliers, times the size of what they hold
    text: str


@np.errstate(all="ignore")
def named(instance: Instance, solution: Solution, trajectory: Trajectory) -> str:
    """Empty if the equations alone are missed. They have a solution, or else they blow up."""
    ranked = sorted(_obstacles(instance, solution, trajectory), reverse=True)[:MOST_NAMED]
    least = NOTABLE * max(ranked[0].strength, squared_misses(instance, solution))
    return "; ".join(each.text for each in ranked if each.strength > least)


def broken_start(instance: Instance, trajectory: Trajectory) -> str:
    made, part = instance.transcription, trajectory.phases[0]
    model, constants = made.models[0], instance.x[0, made.layout.constants]
    free = [entry for entry in model.entries if entry.start is None]
    values = made.simulators[0].rows(
        instance.x[:1, made.layout.phases[0].node], constants, part.mesh[:1]
    )
    decided = [
        (abs(value - np.clip(value, row.lower, row.upper)), value, row.label)
        for row, value in zip(model.rows, values[0], strict=True)
        if not ca.depends_on(row.expression, symbols_of([*free, *made.statement.constants]))
    ]
    _, value, label = max(decided)
    return (
        f"The start breaks {label} of {model.phase.label}, at t = {part.begin:.6g}, where its "
        f"value is {value:.10g}. No control can change that, so change the start or loosen the "
        "constraint."
    )


def _obstacles(
    instance: Instance, solution: Solution, trajectory: Trajectory
) -> Iterator[Obstacle]:
    made = instance.transcription
    assert trajectory.usual_sizes is not None
    layout, sizes = made.layout, shown(instance, solution.x, trajectory.usual_sizes, 1)
    constants = solution.x[0, layout.constants]
    for simulator, places, part in zip(
        made.simulators, layout.phases, trajectory.phases, strict=True
    ):
        model = simulator.model
        bounds, rows = np.hsplit(
            multiplier_magnitudes(made, model.phase.number, part.multipliers), [len(model.entries)]
        )
        where = model.phase.label, part.times
        for entry, y in zip(model.entries, (bounds * sizes[places.node]).T, strict=True):
            for node, which, value in ((0, "start", entry.start), (-1, "end", entry.end)):
                if value is not None:
                    text = (
                        f"the {which} of {entry.label!r} in {where[0]}, at t = {where[1][node]:.6g}"
                    )
                    yield Obstacle(y[node], text)
                    y[node] = 0
            yield _along(f"the bounds of {entry.label!r}", y, *where)
        terms = simulator.row_terms(part.nodes, constants, part.mesh, sizes[places.node])
        weighed = rows * np.where(terms > 0, terms, 1)
        for row, y in zip(model.rows, weighed.T, strict=True):
            yield _along(row.label, y, *where)
    for entry, place in zip(made.statement.constants, layout.constants, strict=True):
        strength = np.abs(solution.x_bound_multipliers[:, place]).sum() * sizes[place]
        yield Obstacle(strength, f"the bounds of {made.statement.described(entry)}")
    yield from _of_events(instance, solution, trajectory, sizes)


def _of_events(
    instance: Instance, solution: Solution, trajectory: Trajectory, sizes: Floats
) -> Iterator[Obstacle]:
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
                first, last = trajectory.phases[owner.phase].times[[0, -1]]
                when = {"at_start": f"at t = {first:.6g}", "at_end": f"at t = {last:.6g}"}
                whole = f"from t = {first:.6g} to {last:.6g}"
                label = made.models[owner.phase].phase.label
                places.append(f", in {label} {when.get(getattr(owner, 'how', ''), whole)}")
        yield Obstacle(
            abs(y) * (size if size > 0 else 1), row.label + "".join(dict.fromkeys(places))
        )


def _along(what: str, y: Floats, phase: str, times: Floats) -> Obstacle:
    first, last = times[np.flatnonzero(y >= 0.1 * y.max())[[0, -1]]]
    when = f"at t = {first:.6g}" if first == last else f"from t = {first:.6g} to {last:.6g}"
    return Obstacle(y.sum(), f"{what} in {phase}, {when}")
