"""Each solver's set-ups, behind one interface."""

from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import casadi as ca

import aotd
from aotd import kkt
from aotd.baselines.program import ipopt_options
from aotd.baselines.transcription import Transcription
from aotd.examples import Example
from aotd.guess import starting_point
from aotd.model import compiler

TUNED = {
    "constr_mult_init_max": 0,
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
}
# The best that `benchmarks.tuning` found. With `expand`, CasADi differentiates
# the unrolled horizon; without it, one stage's derivatives are compiled and mapped.
FASTEST = TUNED | {"fast_step_computation": "yes", "optimise": True}
FATROP = {"lam_max": 0.0, "linsol_it_ref": False, "optimise": True}
if ca.__version__.startswith("3.7."):  # Its Fatrop names the first otherwise, and lacks the second.
    FATROP = {"lammax": 0.0, "optimise": True}
OPTIMISED = ("-O3", "-march=native", "-fPIC", "-shared")  # the compiler's flags under `optimise`
SETUPS: dict[str, dict[str, dict[str, Any]]] = {
    "ipopt": {
        "tuned": FASTEST,
        "default": {},
        "tuned, expanded": FASTEST | {"expand": True},
        "tuned, small barrier": FASTEST | {"mu_init": 1e-3},
        "tuned, adaptive barrier": FASTEST | {"mu_strategy": "adaptive"},
    },
    "fatrop": {
        "tuned": FATROP,
        "default": {"optimise": True},
        "tuned, small barrier": FATROP | {"mu_init": 1e-3},
    },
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
    problem = example.problem
    own, form = {"tol": tolerance} | chosen, example.implicit_form if solver == "ipopt" else None
    with mock.patch.object(compiler, "FLAGS", OPTIMISED if own.get("optimise") else compiler.FLAGS):
        program = Transcription(problem, form, solver, is_expanded=own.get("expand", False))
    nlp, given = program.solver(options_of(solver, own)), arguments(program, example)

    def check(result: Any) -> Answer:
        answer = program.answer(nlp, result)
        return Answer(*kkt.check(problem, **answer.arrays), answer.iterations)

    return Prepared(lambda: nlp(**given), check)


def arguments(program: Transcription, example: Example) -> dict[str, Any]:
    """For a start from the guess that aotd gets."""
    problem, nx = example.problem, example.problem.n_x
    rows = starting_point(problem, example.guess).rows(problem.horizon + 1, is_end=True)
    return program.arguments(rows[:, nx : 2 * nx], rows[:-1, 2 * nx :])


def options_of(solver: str, chosen: dict[str, Any]) -> dict[str, Any]:
    own = {name: value for name, value in chosen.items() if name not in ("expand", "optimise")}
    if solver == "ipopt":
        return ipopt_options(own)
    return {"print_time": False, "show_eval_warnings": False, "fatrop": {"print_level": 0} | own}
