"""A user's expressions, along a trajectory. Symbols are matched with its columns by name."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.statement import arguments
from aotd.modelling.statement.records import Entry, Kind, Statement, Value, is_constant, symbols_of
from aotd.modelling.trajectory import PhaseTrajectory, Trajectory
from aotd.modelling.transcription.batch import Batch

SLACK = 1e-6  # of the whole time, by which a sample may lie outside it, as with a rounded duration
GAUSS_POINTS = 4


class Formula(NamedTuple):
    at: Callable[
        [int, Floats], Floats
    ]  # from a phase's number and fractions of it to a row for each
    labels: set[str]  # of the variables and data that it needs
    phases: list[int]  # its own; none if it is constant


class Evaluation(NamedTuple):
    trajectory: Trajectory
    statement: Statement | None

    def value(self, expression: Any) -> Floats:
        formula, phases = self._formula(expression), self.trajectory.phases
        if not formula.phases:
            return _squeezed(formula.at(0, np.zeros(1)))[0]
        return _squeezed(np.vstack([formula.at(n, phases[n].shown_mesh) for n in formula.phases]))

    def sample(self, expression: Any, times: Any) -> Floats:
        formula, phases = self._formula(expression), self.trajectory.phases
        able = [n for n, part in enumerate(phases) if formula.labels <= _labels(part)]
        return self.along(formula, able, times)

    def along(self, formula: Formula, able: list[int], times: Any) -> Floats:
        """Each time is taken in one of the phases that are `able`."""
        phases, instants = self.trajectory.phases, self.trajectory.clock.instants("times", times)
        slack, distances = SLACK * sum(part.duration for part in phases), []
        own = [phases[number] for number in formula.phases]
        inside = sum(abs(instants - p.begin - p.duration / 2) < p.duration / 2 - slack for p in own)
        for time in instants[np.asarray(inside) > 1][:1] if len(own) > 1 else ():
            raise ValueError(
                f"several phases have that name at t = {time:.10g}. Ask for one phase's symbol"
            )
        # Where phases meet, its own comes first, and then the later one.
        able.sort(key=lambda number: (number not in formula.phases, -number))
        for part in (phases[number] for number in able):
            inside = np.clip(instants, part.begin, part.begin + part.duration)
            distances.append(np.maximum(np.abs(instants - inside), 1e-6 * slack))
        for time in instants[np.min(distances, axis=0) > slack][:1]:
            spans = (
                f"{t.begin:.10g} to {t.times[-1]:.10g}" for t in (phases[n] for n in sorted(able))
            )
            raise ValueError(
                f"times must lie where the expression exists, from t = {' and '.join(spans)}, but "
                f"one is {time:.10g}"
            )
        chosen, parts = np.argmin(distances, axis=0), []
        for index, number in enumerate(able):
            part = phases[number]
            fractions = (instants[chosen == index] - part.begin) / (part.duration or 1)
            parts.append(formula.at(number, np.clip(fractions, 0, 1)))
        rows = np.empty((len(instants), parts[0].shape[1]))
        rows[np.argsort(chosen, kind="stable")] = np.vstack(parts)
        return _squeezed(rows) if np.ndim(times) else _squeezed(rows)[0]

    def _formula(self, expression: Any, data: dict[str, Floats] | None = None) -> Formula:
        """`data` take the place of the phase's own."""
        if isinstance(expression, str):
            return self._named(expression)
        if self.statement is None:
            raise ValueError(
                "a stored result knows its variables by name alone. Ask for a name, or load it "
                "with Result.load(path, ocp)"
            )
        given = arguments.expression("the expression", expression)
        owners = list(self.statement.owners("the expression", given))
        varying = [o for o in owners if isinstance(o, Entry) and not is_constant(o)]
        numbers = sorted({entry.phase or 0 for entry in varying})
        if len(numbers) > 1:
            raise ValueError("the expression mixes the variables of several phases")
        phases, unknowns = self.trajectory.phases, self._unknowns()
        for owner in owners:
            is_known = owner.label in unknowns if owner.phase is None else owner.phase < len(phases)
            if (
                is_known
                and owner in varying
                and owner is not self.statement.phases[numbers[0]].time
            ):
                is_known = owner.label in _labels(phases[numbers[0]])
            if not is_known:
                raise ValueError(f"the result was found without {self.statement.described(owner)}")
        constants = {owner: self._constant(owner) for owner in owners if owner not in varying}
        batch = Batch([symbols_of(owners)], [given])

        def at(number: int, fractions: Floats) -> Floats:
            part, rows = phases[number], np.empty((len(fractions), len(owners)))
            columns = part.table(fractions) | (data or {})
            for target, owner in zip(rows.T, owners, strict=True):
                if isinstance(owner, Entry) and owner.kind is Kind.TIME:
                    target[:] = part.begin + part.duration * fractions
                else:
                    target[:] = constants[owner] if owner in constants else columns[owner.label]
            return batch(rows)[0]

        return Formula(at, {e.label for e in varying if e.kind is not Kind.TIME}, numbers)

    def _named(self, name: str) -> Formula:
        """A variable, or one entry of it. Its size may differ from phase to phase."""
        parts, unknowns = self.trajectory.phases, self.trajectory.unknowns
        if own := [n for n, column in enumerate(unknowns) if name in (column.name, column.label)]:
            values = self.trajectory.constants[own]
            return Formula(lambda _, fractions: np.tile(values, (len(fractions), 1)), set(), [])
        labels = [[label for each, label in part.labels if name in (each, label)] for part in parts]
        if not any(labels):
            hidden = {c.label for part in parts for c in part.columns if c.is_internal}
            known = [c.label for c in unknowns]
            known += [label for part in parts for _, label in part.labels if label not in hidden]
            raise ValueError(
                f"the result has no variable {name!r}, but has {', '.join(dict.fromkeys(known))}"
            )
        if len(sizes := {len(each) for each in labels} - {0}) > 1:
            raise ValueError(
                f"{name!r} has the sizes {sorted(sizes)} in different phases. Ask for its symbol, "
                "for one entry by its label, or for to_pandas()"
            )
        own_labels = next(filter(None, labels))

        def at(number: int, fractions: Floats) -> Floats:
            columns = parts[number].table(fractions)
            return np.column_stack([columns[label] for label in own_labels])

        return Formula(at, set(own_labels), [n for n, each in enumerate(labels) if each])

    def _unknowns(self) -> dict[str, float]:
        labels = (column.label for column in self.trajectory.unknowns)
        return dict(zip(labels, self.trajectory.constants.tolist(), strict=True))

    def _sum(self, value: Value, part: PhaseTrajectory) -> float:
        sampled = [each.sampled(value.times, value.replicate) for each in part.signals.values()]
        labels = [label for _, label in part.labels[len(part.columns) :]]
        data = dict(zip(labels, np.hstack([value.times[:, None], *sampled]).T[1:], strict=True))
        fractions = (value.times - part.begin) / part.duration
        terms = self._formula(value.expression, data).at(value.phase, fractions)[:, 0]
        if value.readings is not None:
            terms = ((terms - value.readings[:, 0]) / value.readings[:, 1]) ** 2
        return float(terms.sum())

    def _constant(self, owner: Entry | Value) -> float:
        if owner.phase is None:
            return self._unknowns()[owner.label]
        part = self.trajectory.phases[owner.phase]
        if isinstance(owner, Entry):
            return part.duration
        fractions, weights = np.array([float(owner.how == "at_end")]), np.ones(1)
        if owner.how in ("sum_at", "misfit"):
            return self._sum(owner, part)
        if owner.how == "integral":
            places, shares = np.polynomial.legendre.leggauss(GAUSS_POINTS)
            halves = np.diff(part.mesh)[:, None] / 2
            fractions = (part.mesh[:-1, None] + halves * (1 + places)).ravel()
            weights = part.duration * (halves * shares).ravel()
        terms = self._formula(owner.expression).at(owner.phase, fractions)[:, 0]
        return float(np.sum(weights * terms))


def _labels(part: PhaseTrajectory) -> set[str]:
    return {label for _, label in part.labels}


def _squeezed(rows: Floats) -> Floats:
    """A scalar has no axis of its own."""
    return rows[:, 0] if rows.shape[1] == 1 else rows
