"""How a refinement ends, in the user's names and times."""

import warnings
from collections.abc import Iterator

import numpy as np

from aotd.modelling.refinement.outcome import Errors
from aotd.modelling.refinement.rounds import Attempt
from aotd.modelling.trajectory import stage_count
from aotd.modelling.transcription.guesses import Guesses
from aotd.status import Ending, Status

STOPS = Status.STOPPED, Status.TIME_LIMIT
USELESS = 0.1  # an estimated error on a fixed mesh that deserves a warning
LOOSEN = "Loosen one of these, allow more time, or start from a guess that is nearer to feasible."
FUNCTIONS = {
    "dynamics and stage_cost": "the rates and the cost",
    "dynamics": "a rate",
    "stage_cost": "the cost",
    "terminal_cost": "the cost",
    "path_constraints": "a constraint or an implicit step",
    "terminal_constraints": "a constraint",
}
LIMITS = {
    Status.ITERATION_LIMIT: "The iterations ran out. Raise max_iterations, or pass this result",
    Status.TIME_LIMIT: "The time ran out. Raise time_limit, or pass this result",
    Status.STOPPED: "The callback asked to stop. Pass this result",
}


def limit(status: Status) -> Ending:
    return Ending(status, remedy=f"{LIMITS[status]} as the guess to go on.")


def in_users_words(attempt: Attempt) -> Ending:
    """The solver's own ending."""
    ending, instance = attempt.ending, attempt.instance
    if ending.status in LIMITS:
        return limit(ending.status)
    stage = min(ending.stage or 0, instance.horizon)
    number = next(n for n, span in enumerate(instance.spans) if stage < span.stop)
    time = attempt.trajectory.phases[number].times[stage - instance.spans[number].start]
    seen = ending.worded(_place(attempt, number, time), FUNCTIONS.get(ending.function, ""))
    return Ending(ending.status, seen, ending.remedy)


def infeasible(attempt: Attempt, conflict: str, is_sure: bool) -> Ending:
    mesh = _fixed_meshes(attempt)
    seen = f"No nearby trajectory meets the constraints{f' on {mesh}' * bool(mesh)}."
    seen += " That is too coarse to tell whether one would on a finer mesh." * (not is_sure)
    return Ending(Status.INFEASIBLE, f"{seen} The conflict is in {conflict}.", LOOSEN)


def too_coarse(attempt: Attempt, conflict: str) -> Ending:
    seen = (
        f"No nearby trajectory meets the constraints on a mesh of {attempt.trajectory.stages:,} "
        "stages, but that mesh is too coarse to tell whether the problem is infeasible. The "
        f"conflict is in {conflict}."
    )
    return Ending(
        Status.STAGE_LIMIT, seen, "Loosen one of these, or fix a finer mesh with `stages`."
    )


def unmet_equations() -> Ending:
    seen = f"{Status.STALLED.advice} No nearby trajectory meets the model's own equations."
    return Ending(
        Status.STALLED, seen, "Start from another guess, and see whether a state blows up."
    )


@np.errstate(all="ignore")
def movable_jump(attempt: Attempt, refined: list[int]) -> Ending | None:
    made = attempt.instance.transcription
    constants = attempt.solution.x[0, made.layout.constants]
    for number in refined:
        time = made.switches[number].movable_jump(attempt.trajectory.phases[number], constants)
        if time is not None:
            seen = (
                f"The model jumps at {_place(attempt, number, time)}, where a variable or a free "
                "duration decides the switch. The solver sees no derivative of that."
            )
            return Ending(Status.STALLED, seen, "Start a new phase there, or smooth the jump.")
    return None


def shortfall(attempt: Attempt, refined: list[int], accuracy: float) -> Ending:
    parts = attempt.trajectory.phases
    number = max(refined, key=lambda number: parts[number].demands.max())
    place = _place(attempt, number, parts[number].times[parts[number].demands.argmax()])
    seen = (
        f"With {attempt.trajectory.stages:,} stages the accuracy of {accuracy:g} is not met. The "
        f"errors are largest near {place}."
    )
    return Ending(Status.STAGE_LIMIT, seen)


def whole(ending: Ending, shown: Attempt, last_stages: int) -> str:
    """With what the returned attempt adds. It warns of a useless fixed mesh."""
    ending = limit(ending.status) if ending.status in LIMITS else ending
    sentences, estimate, stages = [ending.message], shown.estimate, shown.trajectory.stages
    if ending.status is Status.CONVERGED:
        assert estimate
        if mesh := _fixed_meshes(shown):
            sentences.append(f"On {mesh}, the estimated errors are {listed(estimate.errors)}.")
            if max(estimate.errors) > USELESS:
                warnings.warn(f"{sentences[-1]} Use more stages, or leave them out.", stacklevel=5)
    elif ending.status not in (Status.INFEASIBLE, Status.STOPPED, Status.NOT_FINITE):
        sentences += _suspects(shown, ending)
    if estimate and ending.status is not Status.CONVERGED:
        later = f"That was on a mesh of {last_stages:,} stages. " * (last_stages != stages)
        sentences.append(
            f"{later}This result is the best solved mesh, of {stages:,} stages. Its estimated "
            f"errors are {listed(estimate.errors)}."
        )
    for model in shown.instance.transcription.models:
        if model.scheme.is_implicit and model.phase.method == "rk4":
            sentences.append(f'RK4 failed in {model.phase.label}, which got method="radau".')
    return " ".join(sentences)


def listed(errors: Errors) -> str:
    return ", ".join(f"{value:.1e} in the {name}" for name, value in errors._asdict().items())


def _suspects(attempt: Attempt, ending: Ending) -> Iterator[str]:
    """What the model has that often causes a failure, unless the ending names it already."""
    made = attempt.instance.transcription
    reached = Guesses(made, attempt.trajectory)
    for number, (model, switches) in enumerate(zip(made.models, made.switches, strict=True)):
        phase, stages = model.phase, stage_count(attempt.trajectory.phases[number].mesh)
        if switches.kinks and not any(
            word in ending.message for word in (*switches.kinks, "jumps at")
        ):
            yield f"The model uses {', '.join(switches.kinks)} in {phase.label}: smooth that kink."
        if phase.signals and not phase.has_fixed_times:
            yield (
                f"The times of {phase.label} are free, so the corners of its data move through the "
                "mesh: fix its duration, or state the data as a smooth function of t."
            )
        if "radau" not in ending.remedy and reached.stable_count(number) > stages:
            yield f'The model is too stiff for RK4 in {phase.label}: use method="radau".'


def _fixed_meshes(attempt: Attempt) -> str:
    phases = attempt.instance.transcription.statement.phases
    fixed = [f"{phase.stages:,} stages in {phase.label}" for phase in phases if phase.stages]
    return f"the fixed mesh of {' and '.join(fixed)}" * bool(fixed)


def _place(attempt: Attempt, number: int, time: float) -> str:
    return f"t = {time:.6g} in {attempt.instance.transcription.statement.phases[number].label}"
