"""The job that solves one run, checks the answer itself, and writes the record."""

import functools
import json
import resource
import sys
import time
from dataclasses import asdict
from typing import Any

import aotd
from aotd import baselines, examples, kkt
from aotd.baselines.stage import stage_of
from aotd.examples.example import Example
from aotd.problem import given_functions, is_constrained
from aotd_paper.planning import factories
from aotd_paper.records import store
from aotd_paper.records.output import write_text
from aotd_paper.records.run import Run
from aotd_paper.running import instances, machine, plugins, timing


def main(
    run_json: str, instance: str, workers: str, memory_mb: str, path: str, users_code: str = ""
) -> None:
    """`memory_mb` caps the run, unless it is 0."""
    run, began = Run(**json.loads(run_json)), time.time()
    result: dict[str, Any]
    if cap := int(memory_mb):
        from aotd_paper.running.capped import within_memory

        exceeded = {"converged": False, "status": "out_of_memory", "peak_memory_mb": cap}
        result = within_memory(cap, solved, run, instance, 1) or exceeded
    else:
        result = solved(run, instance, int(workers))
    result |= {"began": began, "ended": time.time(), "machine": machine.identity()}
    store.write(path, store.Record(run, **result, users_code=users_code))
    print(result["status"], result.get("message", ""))


def solved(run: Run, instance: str, workers: int) -> dict[str, Any]:
    """The fields of the run's record."""
    example, method = instances.load(instance), run.kind
    if is_constrained(example.problem) and not method.takes_constraints:
        message = "Not applicable: the paper's methods take no bounds or constraints."
        return {"converged": False, "status": store.NOT_APPLICABLE, "message": message}
    # Each repeat loads the instance anew, so that every method's wall time includes its set-up.
    if method.solver:
        solver = factories.function(method.solver)
        once = functools.partial(plugins.solved, solver, run, instance, workers)
    else:
        _load_libraries(run, example)
        once = functools.partial(_solved_once, run, instance, workers)
    is_compared = "workers" in run.swept
    result = timing.least_times(once, is_compared or run.study == run.problem, is_compared)
    return result | {"peak_memory_mb": _peak_memory_mb(result["workers"])}


def _load_libraries(run: Run, example: Example) -> None:
    """What a process does only once is no part of a solve's time."""
    small = examples.pendulum(4).problem
    if run.kind.is_baseline:
        baselines.solve(small)
        stage_of(given_functions(example.problem).normalised(), example.implicit_form)
    else:
        brief: dict[str, Any] = {"windows": 2, "max_iterations": 1}
        aotd.solve(small, aotd.Options(**run.settings | brief), workers=1)


def _solved_once(run: Run, instance: str, workers: int) -> dict[str, Any]:
    problem, guess, implicit_form = instances.load(instance)
    if run.kind.is_baseline:
        settings = baselines.Settings(**run.settings)
        solution = baselines.solve(
            problem, settings, guess=guess, workers=workers, implicit_form=implicit_form
        )
    else:
        solution = aotd.solve(problem, aotd.Options(**run.settings), guess=guess, workers=workers)
    cost, residual = kkt.check(problem, solution)
    converged, work = residual <= run.tolerance, solution.work
    is_refuted = solution.success and not converged
    return {
        "converged": converged,
        "status": store.REFUTED if is_refuted else solution.status.value,
        "message": solution.message,
        "kkt": residual,
        "cost": cost,
        "flops": work.flops,
        "outer": solution.iterations,
        "inner": work.local_iterations,
        "overlap_updates": work.overlap_updates,
        "descent_updates": work.descent_updates,
        "parallel_time": work.parallel_seconds,
        "wall_time": work.wall_seconds,
        "workers": work.workers,
        "history": [asdict(entry) for entry in solution.history],
        "unfinished_passes": [asdict(entry) for entry in solution.unfinished_passes],
    }


def compile_kernels(stamp: str) -> None:
    """Fill Numba's cache once, so that the first jobs do not all compile the same kernels."""
    for example in (examples.pendulum(4), examples.burgers(4)):
        for solver in ("riccati", "gmres", "sgmres"):
            options = aotd.Options(
                local_solver=solver,
                adaptation="paper",
                hessian="shift",
                windows=2,
                max_iterations=1,
            )
            aotd.solve(example.problem, options, guess=example.guess, workers=1)
    write_text(stamp, "")


def _peak_memory_mb(workers: int) -> int:
    """An upper bound: every worker counts as the largest, pages that they share included."""
    own, child = (
        resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    unit = 1 if sys.platform == "darwin" else 1024
    return round((own.ru_maxrss + (workers > 1) * workers * child.ru_maxrss) * unit / 1e6)
