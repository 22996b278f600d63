"""An optimal control problem in continuous time."""

import time
from collections.abc import Callable
from typing import Any

import casadi as ca

from aotd.base import validation
from aotd.history import Iteration
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.modelling import arguments, completeness
from aotd.modelling.guesses import Guesses
from aotd.modelling.instance import Instance
from aotd.modelling.phase import Phase
from aotd.modelling.plans import Planner
from aotd.modelling.refinement import Refinement, Request
from aotd.modelling.result import Result
from aotd.modelling.schemes import SCHEMES
from aotd.modelling.statement import Entry, Kind, Leg, Statement, symbols_of
from aotd.modelling.transcription import Transcription
from aotd.options import Options


class Ocp:
    """Phases that follow each other from t = 0, with a cost and constraints on their values.

    Meshes are refined until the estimated errors are within `accuracy`, relative to the sizes of
    the states, the cost and the constraints, or until they have `max_stages` stages together.
    """

    def __init__(self, accuracy: float = 1e-5, max_stages: int = 200_000) -> None:
        self._accuracy = validation.real("accuracy", accuracy, below=1)
        self._max_stages = validation.integer("max_stages", max_stages)
        self._statement = Statement()
        self._transcription: Transcription | None = None

    def unknown(self, name: str, size: int = 1, *, bounds: Any = None, guess: Any = None) -> ca.SX:
        """A constant that the solver chooses. Any phase may use it."""
        statement = self._statement
        entries = arguments.entries(Kind.UNKNOWN, None, name, size, bounds, guess)
        arguments.require_new(name, statement, statement.legs)
        for entry in entries:
            statement.register(entry)
        statement.unknowns += entries
        statement.revision += 1
        return symbols_of(entries)

    def phase(
        self,
        duration: Any,
        stages: int | None = None,
        method: str = "rk4",
        *,
        name: str | None = None,
    ) -> Phase:
        """The next phase. Its duration is a number, or (lower, guess, upper).

        `stages` fixes an even mesh. The method "radau" is implicit, for stiff models.
        """
        statement, number = self._statement, len(self._statement.legs)
        if name is not None:
            validation.instance("a phase's name", name, str, "text")
        if not isinstance(method, str) or method not in SCHEMES:
            raise ValueError(f"method must be one of {tuple(SCHEMES)}, but is {method!r:.80}")
        label = f"phase {number + 1}" if name is None else f"phase {name!r}"
        leg = Leg(
            number,
            label,
            Entry("t", None, Kind.TIME, number, ca.SX.sym("t")),
            arguments.duration(label, number, duration),
            statement.legs[-1].ends if number else (0.0, 0.0),
            None if stages is None else validation.integer("stages", stages),
            method,
        )
        statement.register(leg.time)
        statement.register(leg.duration)
        statement.legs.append(leg)
        statement.revision += 1
        return Phase(statement, leg)

    def constrain(
        self, expression: Any, lower: Any = None, upper: Any = None, *, name: str | None = None
    ) -> None:
        """Keep an expression of the phases' values, unknowns and durations between these sides."""
        statement, given = self._statement, arguments.expression("a constraint", expression)
        arguments.require_global(statement, "a constraint of the Ocp", given)
        statement.events += arguments.rows(given, lower, upper, name, len(statement.events) + 1)
        statement.revision += 1

    def minimise(self, expression: Any) -> None:
        """An expression of the phases' values, unknowns and durations. It replaces any other."""
        given = arguments.sized("the cost", expression, 1)
        arguments.require_global(self._statement, "the cost", given)
        self._statement.objective = given
        self._statement.revision += 1

    def solve(
        self,
        options: Options | None = None,
        *,
        guess: Result | None = None,
        workers: Any = None,
        callback: Callable[[Iteration], Any] | None = None,
        verbose: bool = False,
    ) -> Result:
        """As `aotd.solve`. The guess may be an earlier result, on any mesh."""
        options, began = Options() if options is None else options, time.perf_counter()
        validation.instance("options", options, Options, "an aotd.Options")
        if guess is not None:
            validation.instance("guess", guess, Result, "the result of an earlier solve")
        statement = self._statement
        if guess and (count := len(guess._trajectory.tracks)) != len(statement.legs):
            raise ValueError(f"guess must have {len(statement.legs)} phases, but has {count}")
        request = Request(options, workers, callback, verbose, began)
        refinement = Refinement(self._planner(), self._accuracy, request)
        return refinement.run(guess._trajectory if guess else None)

    def _planner(self) -> Planner:
        statement, made = self._statement, self._transcription
        if made is None or made.revision != statement.revision:
            with SYMBOLIC_LOCK:
                completeness.require(statement)
                made = self._transcription = Transcription(statement)
        return Planner(made, self._max_stages)


def discretised(ocp: Ocp) -> Instance:
    """The `Problem` and the guess of a statement whose meshes are all fixed."""
    planner = ocp._planner()
    if planner.refined:
        raise ValueError(f"{ocp._statement.legs[planner.refined[0]].label} must have `stages`")
    plan = planner.first(Guesses(planner.transcription, None))
    return Instance(planner.transcription, plan.meshes, plan.guesses)
