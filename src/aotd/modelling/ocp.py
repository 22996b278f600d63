"""An optimal control problem in continuous time."""

import math
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from aotd.base import interrupts, validation
from aotd.history import Iteration
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.modelling.refinement import checkpoints, messages
from aotd.modelling.refinement.loop import Refinement
from aotd.modelling.refinement.outcome import Errors, Outcome
from aotd.modelling.refinement.plans import Planner
from aotd.modelling.refinement.rounds import Rounds
from aotd.modelling.result.result import Result
from aotd.modelling.result.sensitivity import Sensitivity
from aotd.modelling.statement import arguments, completeness, sides
from aotd.modelling.statement.clock import Clock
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

    accuracy: meshes are refined until the estimated errors are within it, relative to the sizes
        of the states, the cost and the constraints.
    max_stages: or until they have so many stages together.
    origin, unit: the pandas `Timestamp` of t = 0, and the unit of time, such as "h". Dates and
        spans of time are then taken wherever times are.
    """

    def __init__(
        self,
        accuracy: float = 1e-5,
        max_stages: int = 200_000,
        *,
        origin: Any = None,
        unit: Any = None,
    ) -> None:
        self._accuracy = validation.real("accuracy", accuracy, below=1)
        self._max_stages = validation.integer("max_stages", max_stages)
        self._statement = Statement(clock=Clock.of(origin, unit))
        self._transcription: Transcription | None = None

    def unknown(self, name: str, size: int = 1, *, bounds: Any = None, guess: Any = None) -> ca.SX:
        """A constant of this `name` and `size` that the solver chooses. Any phase may use it.

        bounds: (lower, upper), each None, numbers, or expressions of other constants.
        guess: numbers.
        """
        statement, role = self._statement, f"the bounds of {name!r}"
        entries = arguments.entries(statement, Kind.UNKNOWN, None, name, size, guess)
        pairs = sides.split(role, (None, None) if bounds is None else bounds, len(entries))
        arguments.require_global(statement, role, sides.expressions(pairs))
        statement.events += sides.of_bounds(statement, entries, pairs)
        return self._declared(entries, statement.unknowns)

    def parameter(self, name: str, value: Any) -> ca.SX:
        """A known constant of this `name` and `value`, a number or a vector, which `set` changes.

        It may stand in any expression, start, end, bound or side.

        >>> mass = ocp.parameter("mass", 1200)
        """
        numbers = arguments.numbers_of(f"the parameter {name!r}", value)
        entries = arguments.entries(self._statement, Kind.PARAMETER, None, name, len(numbers))
        for entry, number in zip(entries, numbers.tolist(), strict=True):
            entry.value = number
        return self._declared(entries, self._statement.parameters)

    def set(self, parameter: ca.SX, value: Any) -> None:
        """Give a `parameter` another `value`, with no need to prepare the model again."""
        statement, own = self._statement, self._statement.parameters
        entries = arguments.own_entries(statement, own, parameter, "set", "parameters of this Ocp")
        role, values = f"the parameter {entries[0].name!r}", statement.parameter_values
        if len(numbers := arguments.numbers_of(role, value)) != len(entries):
            raise ValueError(f"{role} must have size {len(entries)}, but has size {len(numbers)}")
        values[list(map(own.index, entries))] = numbers
        statement.set_parameters(values)

    def phase(
        self,
        duration: Any,
        stages: int | None = None,
        method: str = "rk4",
        *,
        name: str | None = None,
        begins: Any = None,
    ) -> Phase:
        """The next phase.

        duration: a number, or (lower, guess, upper) if the solver is to choose it.
        stages: so many even ones make a fixed mesh. Otherwise the mesh is refined.
        method: "rk4", or "radau", which is implicit, for stiff models.
        name: for messages.
        begins: a time from which the phase has its own clock. No state goes on into it.
        """
        statement, number = self._statement, len(self._statement.phases)
        if name is not None:
            validation.instance("a phase's name", name, str, "text")
        if not isinstance(method, str) or method not in SCHEMES:
            raise ValueError(f"method must be one of {tuple(SCHEMES)}, but is {method!r:.80}")
        label = f"phase {number + 1}" if name is None else f"phase {name!r}"
        if has_own_clock := begins is not None or not number:
            given = statement.clock.numbers("begins", 0 if begins is None else begins)
            guessed = validation.real("begins", given, above=-math.inf)
            span = guessed, guessed
        else:
            before = statement.phases[-1]
            span, guessed = (
                before.ends,
                before.guessed_begin + before.duration.guessed(np.zeros(1))[0],
            )
        phase = PhaseStatement(
            number,
            label,
            Entry("t", None, Kind.TIME, number, ca.SX.sym("t")),
            arguments.duration(statement.clock, label, number, duration),
            span,
            None if stages is None else validation.integer("stages", stages),
            method,
            has_own_clock,
            guessed,
        )
        statement.register(phase.time)
        statement.register(phase.duration)
        statement.phases.append(phase)
        statement.revision += 1
        return Phase(statement, phase)

    def constrain(
        self, expression: Any, lower: Any = None, upper: Any = None, *, name: str | None = None
    ) -> None:
        """Keep an `expression` of the phases' values and of constants between two sides.

        lower, upper: each None, numbers or such an expression.
        name: for messages, and for `Result.multiplier`.

        >>> ocp.constrain(day.at_end(charge) - day.at_start(charge), 0, 0, name="cycle")
        """
        statement, given = self._statement, arguments.expression("a constraint", expression)
        rows = sides.plain(sides.constraint(given, lower, upper, name, statement.events))
        for row in rows:
            arguments.require_global(statement, "a constraint of the Ocp", row.expression)
        statement.events += rows
        statement.revision += 1

    def minimise(self, expression: Any) -> None:
        """Make this `expression` of the phases' values and of constants the cost.

        It replaces any other. The penalties of soft constraints are added to it.
        """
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
        """Solve on one mesh after another. A solve that does not succeed returns too.

        guess: an earlier result, on any mesh.
        options, workers, callback, verbose: as for `aotd.solve`.
        """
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
        return Result(*outcome[:-1], statement, outcome.solved and Sensitivity(outcome.solved))

    def _declared(self, entries: list[Entry], group: list[Entry]) -> ca.SX:
        for entry in entries:
            self._statement.register(entry)
        group += entries
        self._statement.revision += 1
        return symbols_of(entries)

    def _prepared(self, check_time: Callable[[], None]) -> tuple[Transcription, Planner]:
        statement, made = self._statement, self._transcription
        completeness.require_room(statement)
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
