"""An optimal control problem in continuous time."""

import math
from collections.abc import Callable
from typing import Any

import casadi as ca

from aotd.base import interrupts, validation
from aotd.history import Iteration
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.modelling.refinement import checkpoints, messages
from aotd.modelling.refinement.loop import Refinement
from aotd.modelling.refinement.outcome import Errors, Outcome
from aotd.modelling.refinement.plans import Planner
from aotd.modelling.refinement.rounds import Rounds
from aotd.modelling.result.result import Result
from aotd.modelling.statement import arguments, completeness
from aotd.modelling.statement.phase import Phase
from aotd.modelling.statement.records import Entry, Kind, PhaseStatement, Statement, symbols_of
from aotd.modelling.trajectory import Trajectory
from aotd.modelling.transcription.functions import Transcription
from aotd.modelling.transcription.guesses import Guesses
from aotd.modelling.transcription.instance import Instance
from aotd.modelling.transcription.schemes import SCHEMES
from aotd.options import Options
from aotd.status import Ending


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
        arguments.require_new(entries, statement, statement.phases)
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
        statement, number = self._statement, len(self._statement.phases)
        if name is not None:
            validation.instance("a phase's name", name, str, "text")
        if not isinstance(method, str) or method not in SCHEMES:
            raise ValueError(f"method must be one of {tuple(SCHEMES)}, but is {method!r:.80}")
        label = f"phase {number + 1}" if name is None else f"phase {name!r}"
        phase = PhaseStatement(
            number,
            label,
            Entry("t", None, Kind.TIME, number, ca.SX.sym("t")),
            arguments.duration(label, number, duration),
            statement.phases[-1].ends if number else (0.0, 0.0),
            None if stages is None else validation.integer("stages", stages),
            method,
        )
        statement.register(phase.time)
        statement.register(phase.duration)
        statement.phases.append(phase)
        statement.revision += 1
        return Phase(statement, phase)

    def constrain(
        self, expression: Any, lower: Any = None, upper: Any = None, *, name: str | None = None
    ) -> None:
        """Keep an expression of the phases' values, unknowns and durations between these sides."""
        statement, given = self._statement, arguments.expression("a constraint", expression)
        arguments.require_global(statement, "a constraint of the Ocp", given)
        statement.events += arguments.rows(given, lower, upper, name, statement.events)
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
        options, statement = Options() if options is None else options, self._statement
        validation.instance("options", options, Options, "an aotd.Options")
        rounds, earlier = Rounds(options, workers, callback, verbose), None
        if guess is not None:
            validation.instance("guess", guess, Result, "the result of an earlier solve")
            if (count := len((earlier := guess._trajectory).phases)) != len(statement.phases):
                raise ValueError(f"guess must have {len(statement.phases)} phases, but has {count}")
        try:
            with interrupts.watched():
                made, planner = self._prepared(rounds.check_time)
                if options.checkpoint:
                    earlier = checkpoints.original_guess(options.checkpoint, earlier)
                guesses = Guesses(made, earlier, rounds.check_time)
                outcome = Refinement(planner, rounds, self._accuracy, guesses).run()
        except Ending as ending:
            text = f"This is the guess, unsolved. {messages.limit(ending.status).message}"
            outcome = Outcome(
                ending.status,
                text,
                math.nan,
                Errors(),
                (),
                earlier or Trajectory.guessed(statement),
            )
        if verbose:
            print(f"{outcome.status}: {outcome.message}", flush=True)
        return Result(*outcome, statement)

    def _prepared(self, check_time: Callable[[], None]) -> tuple[Transcription, Planner]:
        statement, made = self._statement, self._transcription
        if made is None or made.revision != statement.revision:
            with SYMBOLIC_LOCK:
                completeness.require(statement)
                made = self._transcription = Transcription(statement, check_time)
        refined = [phase.number for phase in statement.phases if phase.stages is None]
        return made, Planner(refined, self._max_stages, check_time)


def discretised(ocp: Ocp) -> Instance:
    """The `Problem` and the guess of a statement whose meshes are all fixed."""
    made, planner = ocp._prepared(interrupts.check)
    if planner.refined:
        raise ValueError(f"{ocp._statement.phases[planner.refined[0]].label} must have `stages`")
    plan = planner.first(Guesses(made, None), may_draft=False)
    return Instance(made, plan.meshes, plan.guesses)
