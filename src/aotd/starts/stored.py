"""The search in a checkpoint: the run that is under way, and the outcomes that are kept."""

import json
from typing import Any, NamedTuple

from aotd.base.arrays import Floats
from aotd.guess import Guess
from aotd.model.units import Units
from aotd.progress.checkpoint import Checkpoint
from aotd.starts.outcome import Formulation, Name, Outcome, Start
from aotd.starts.run import Runner
from aotd.starts.standing import Standing
from aotd.status import Ending, Status

Arrays = dict[str, Any]


class Store(NamedTuple):
    checkpoint: Checkpoint
    runner: Runner
    loaded: Arrays | None

    def save(
        self, start: Start, standing: Standing, iterate: Guess, duals: Floats, state: Arrays
    ) -> None:
        arrays = _packed(start.formulation, iterate, duals, state)
        arrays |= self.runner.presolve.state()
        notes: dict[str, Any] = {
            "start": [start.name, start.last_iteration, start.is_provisional],
            "tried": [standing.tried, standing.tried_from_best],
            "tolerance": self.runner.options.tolerance,
            "is_best_paused": standing.best is standing.paused,
        }
        other = None if standing.best is standing.paused else standing.best
        for role, kept in {"best": other, "paused": standing.paused}.items():
            if kept:
                own = _packed(kept.formulation, kept.iterate, kept.duals, kept.state)
                own |= {} if kept.descent is None else {"descent": kept.descent}
                arrays |= {f"{role}.{name}": array for name, array in own.items()}
                notes[role] = [kept.name, kept.entry.number, kept.ending.status]
                notes[role] += [kept.ending.seen, kept.ending.remedy]
        self.checkpoint.save(self.runner.monitor.history, arrays | {"search": json.dumps(notes)})

    def resumed(self, first: Start) -> tuple[Start, Standing] | None:
        if (arrays := self.loaded) is None:
            return None
        guess, afresh = _iterate(arrays), Standing(tried=[Name.GUESS])
        if "is_only_a_guess" in arrays:
            return Start(Name.GUESS, first.formulation, guess), afresh
        formulation = self._formulation(arrays, "barrier" in arrays)
        start = Start(Name.GUESS, formulation, guess, arrays["duals"], arrays)
        notes = json.loads(str(arrays["search"]))
        paused, best = (self._outcome(role, notes, arrays) for role in ("paused", "best"))
        if best and best.has_converged and notes["tolerance"] > self.runner.options.tolerance:
            # That answer no longer counts, so its own run goes on.
            self.runner.monitor.return_to(best.entry)
            return best.continued(), afresh
        name, last, is_provisional = notes["start"]
        start = start._replace(name=Name(name), last_iteration=last, is_provisional=is_provisional)
        tried = (list(map(Name, names)) for names in notes["tried"])
        return start, Standing(paused if notes["is_best_paused"] else best, paused, None, *tried)

    def _outcome(self, role: str, notes: dict[str, Any], arrays: Arrays) -> Outcome | None:
        if role not in notes:
            return None
        name, number, status, *words = notes[role]
        own = {k.removeprefix(f"{role}."): v for k, v in arrays.items() if k.startswith(f"{role}.")}
        ending, entry = Ending(Status(status), *words), self.runner.monitor.history[number]
        point = _iterate(own), own["duals"], own, own.get("descent")
        return Outcome(Name(name), self._formulation(own, "barrier" in own), ending, entry, *point)

    def _formulation(self, arrays: Arrays, has_barrier: bool) -> Formulation:
        return self.runner.formulation(Units.restored(arrays), has_barrier)


def _packed(formulation: Formulation, iterate: Guess, duals: Floats, state: Arrays) -> Arrays:
    return state | iterate._asdict() | formulation.model.units.state() | {"duals": duals}


def _iterate(arrays: Arrays) -> Guess:
    return Guess._make(arrays[name] for name in Guess._fields)
