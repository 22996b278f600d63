"""Each solver's set-ups, behind one interface."""

from collections.abc import Callable
from typing import Any, NamedTuple

import aotd
from aotd import kkt
from aotd.baselines.program import ipopt_options
from aotd.baselines.transcription import Transcription
from aotd.examples import Example
from aotd.guess import starting_point

TUNED = {
    "constr_mult_init_max": 0,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
}
# By solver and set-up. `expand` is CasADi's option; without it, stage functions are compiled.
SETUPS: dict[str, dict[str, dict[str, Any]]] = {
    "ipopt": {"tuned": TUNED, "default": {}},
    "fatrop": {"default": {}},
}


class Answer(NamedTuple):
    cost: float
    residual: float  # by the independent check
    iterations: int


class Prepared(NamedTuple):
    run: Callable[[], Any]  # what is timed
    check: Callable[[Any], Answer]  # of what that returns


def solved(solver: str, setup: str, example: Example, tolerance: float) -> Answer:
    run, check = prepare(solver, setup, example, tolerance)
    return check(run())


def prepare(
    solver: str,
    setup: str,
    example: Example,
    tolerance: float,
    chosen: dict[str, Any] | None = None,
) -> Prepared:
    """aotd's set-up is a number of workers."""
    if solver != "aotd":
        return _peer(
            solver, SETUPS[solver][setup] if chosen is None else chosen, example, tolerance
        )
    problem, options = example.problem, aotd.Options(tolerance=tolerance)
    return Prepared(
        lambda: aotd.solve(problem, options, guess=example.guess, workers=int(setup)),
        lambda solution: Answer(*kkt.check(problem, solution), solution.iterations),
    )


def _peer(solver: str, chosen: dict[str, Any], example: Example, tolerance: float) -> Prepared:
    problem, nx = example.problem, example.problem.n_x
    program = Transcription(problem, example.implicit_form if solver == "ipopt" else None, solver)
    nlp = program.solver(options_of(solver, chosen, tolerance))
    rows = starting_point(problem, example.guess).rows(problem.horizon + 1, is_end=True)
    arguments = program.arguments(rows[:, nx : 2 * nx], rows[:-1, 2 * nx :])

    def check(result: Any) -> Answer:
        answer = program.answer(nlp, result)
        return Answer(*kkt.check(problem, **answer.arrays), answer.iterations)

    return Prepared(lambda: nlp(**arguments), check)


def options_of(solver: str, chosen: dict[str, Any], tolerance: float) -> dict[str, Any]:
    own = {"tol": tolerance} | chosen
    casadis = {"expand": own.pop("expand", False)}
    if solver == "fatrop":
        return casadis | {
            "print_time": False,
            "show_eval_warnings": False,
            "fatrop": {"print_level": 0} | own,
        }
    return casadis | ipopt_options(own)
