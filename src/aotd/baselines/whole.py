"""IPOPT on a whole constrained problem, with its own multipliers."""

import time
from typing import Any

import numpy as np

from aotd import kkt
from aotd.base.arrays import Floats
from aotd.baselines.program import ipopt_options
from aotd.baselines.settings import Settings
from aotd.baselines.transcription import Transcription
from aotd.examples.example import ImplicitForm
from aotd.history import Iteration, Pass, Work
from aotd.local import flops
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.problem import Problem, stage_sizes
from aotd.solution import Solution
from aotd.status import Status

ADVICE = {
    "Solve_Succeeded": "Tighten local_tolerance.",
    "Solved_To_Acceptable_Level": "It stalled: rescale the model, or loosen tolerance.",
    "Maximum_Iterations_Exceeded": "Raise max_local_iterations, or start from another guess.",
    "Diverging_Iterates": "The cost may have no lower bound: check its sign, or add bounds.",
    "Infeasible_Problem_Detected": Status.INFEASIBLE.advice,
    "Invalid_Number_Detected": Status.NOT_FINITE.advice,
}


def failure_message(outcome: str) -> str:
    advice = ADVICE.get(outcome, "Start from another guess, or check that the model is smooth.")
    return f"IPOPT ended with {outcome}, above the tolerance. {advice}"


def solve_whole(
    problem: Problem, settings: Settings, x: Floats, u: Floats, implicit_form: ImplicitForm | None
) -> Solution:
    began = time.perf_counter()
    with SYMBOLIC_LOCK:
        program = Transcription(problem, implicit_form, "ipopt")
        # IPOPT tests the largest product and relaxes its bounds; our residual sums over them all.
        options: dict[str, Any] = {
            "tol": settings.local_tolerance,
            "max_iter": settings.max_local_iterations,
        }
        options["compl_inf_tol"] = settings.tolerance / max(program.inequalities, 1)
        options["bound_relax_factor"] = 1e-10
        solver = program.solver(ipopt_options(options))
    work = Work(setup_seconds=time.perf_counter() - began)
    solving_since = time.thread_time()
    answer = program.run(solver, x, u)
    work.parallel_seconds = time.thread_time() - solving_since
    cost, residual = kkt.check(problem, **answer.arrays)

    charge = answer.iterations * flops.banded_lu(stage_sizes(problem), problem.horizon)
    sweep = Pass("accepted", residual, 0, settings.local_tolerance, 0, 0, answer.iterations, charge)
    work.add(sweep)
    work.wall_seconds = time.perf_counter() - began
    zeros = {name: np.zeros_like(array) for name, array in answer.arrays.items()}
    history = (
        Iteration(0, *kkt.check(problem, **zeros | {"x": x, "u": u})),
        Iteration(
            1,
            cost,
            residual,
            1.0,
            passes=(sweep,),
            seconds=work.wall_seconds,
            violation=answer.violation,
        ),
    )
    status, message = Status.CONVERGED, Status.CONVERGED.advice
    if not residual <= settings.tolerance:
        is_infeasible = answer.outcome == "Infeasible_Problem_Detected"
        status = Status.INFEASIBLE if is_infeasible else Status.LOCAL_SOLVE_FAILED
        message = failure_message(answer.outcome)
    fields: dict[str, Any] = {
        "status": status,
        "message": message,
        "history": history,
        "work": work,
    }
    fields |= {"cost": cost, "kkt_residual": residual, "violation": answer.violation}
    return Solution(**answer.arrays | fields)
