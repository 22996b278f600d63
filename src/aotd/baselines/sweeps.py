"""The loop that all baselines share: solve every window, keep the cores, test the residual."""

import dataclasses
import functools
import math
import time
from typing import Any

import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats
from aotd.baselines.multipliers import least_squares
from aotd.baselines.program import Local
from aotd.baselines.schemes import SCHEMES, Schwarz
from aotd.baselines.settings import Settings
from aotd.baselines.whole import failure_message, solve_whole
from aotd.baselines.worker import Task, Worker
from aotd.examples.example import ImplicitForm
from aotd.guess import Guess, starting_point
from aotd.history import Iteration, Pass, Work
from aotd.local import flops
from aotd.model.prepared import Model, prepare
from aotd.parallel.pool import Pool
from aotd.parallel.workers import pool_for
from aotd.problem import Problem, given_functions, is_constrained, parameter_rows
from aotd.solution import Solution
from aotd.status import Status

TIGHTEST = 1e-12
MESSAGES = {
    Status.CONVERGED: Status.CONVERGED.advice,
    Status.NOT_FINITE: "The model is not finite at the trajectory. Start from another guess.",
    Status.STALLED: "A sweep hardly moved the trajectory. Use more overlap, or fewer windows.",
    Status.ITERATION_LIMIT: "The sweeps ran out. Raise max_sweeps, or use fewer windows.",
}


def solve(
    problem: Problem,
    settings: Settings | None = None,
    *,
    guess: Any = None,
    workers: Any = 1,
    implicit_form: ImplicitForm | None = None,
) -> Solution:
    """Solve the `problem` by the baseline that the `settings` name, which by default is IPOPT.

    guess, workers: as for `aotd.solve`.
    implicit_form: an example's sparser statement of its dynamics.

    The multipliers are least-squares ones; with constraints, they are IPOPT's.
    """
    settings = Settings() if settings is None else settings
    validation.instance("problem", problem, Problem, "an aotd.Problem")
    validation.instance("settings", settings, Settings, "an aotd.baselines.Settings")
    while True:
        solution = _solve(problem, settings, guess, workers, implicit_form)
        is_short = settings.method == "ipopt" and settings.tolerance < solution.kkt_residual < 1
        if not (settings.tighten and is_short and settings.local_tolerance > TIGHTEST):
            return solution
        # IPOPT tests a scaled maximum norm, which may be met before the 2-norm is.
        decades = math.ceil(math.log10(solution.kkt_residual / settings.tolerance))
        tighter = max(settings.local_tolerance / 10**decades, TIGHTEST)
        settings = dataclasses.replace(settings, local_tolerance=tighter)


def _solve(
    problem: Problem,
    settings: Settings,
    guess: Any,
    workers: Any,
    implicit_form: ImplicitForm | None,
) -> Solution:
    began = time.perf_counter()
    rows = starting_point(problem, guess).rows(problem.horizon + 1, is_end=True)
    multipliers, x, u = np.split(rows, [problem.n_x, 2 * problem.n_x], axis=1)
    if is_constrained(problem):
        if settings.method != "ipopt":
            raise ValueError(
                f"{settings.method} is a method of the paper, and takes no bounds, constraints "
                'or free_x0. Use method="ipopt", or aotd.solve.'
            )
        return solve_whole(problem, settings, x, u[:-1], implicit_form)
    current = start = Guess(multipliers, x, u[:-1])
    scheme = SCHEMES[settings.method](problem, settings, start)
    pool = pool_for(workers, len(scheme.windows))

    model = prepare(given_functions(problem))
    work = Work(workers=pool.size, windows=len(scheme.windows))
    work.setup_seconds = time.perf_counter() - began
    history = [Iteration(0, *_measure(problem, model, current))]
    move, outcome, serial_since = math.inf, "", time.thread_time()
    with pool:
        pool.start([functools.partial(Worker, model, implicit_form, settings)] * pool.size)
        while not (status := _ending(history[-1], move, scheme)):
            work.parallel_seconds += time.thread_time() - serial_since
            solved, longest = _solve_windows(pool, scheme, start)
            work.parallel_seconds += longest
            serial_since, outcome = time.thread_time(), solved[0].outcome

            x, u = _compose(scheme, solved)
            move = math.hypot(np.linalg.norm(x - current.x), np.linalg.norm(u - current.u))
            shift = settings.multiplier_shift or 0.0
            multipliers = least_squares(model, parameter_rows(problem), x, u, shift)
            start = current = Guess(multipliers, x, u)
            cost, residual = _measure(problem, model, current)
            charge = sum(s.iterations * flops.banded_lu(model.sizes, len(s.u)) for s in solved)
            if settings.tolerance < residual < math.inf:
                start, coordination = scheme.coordinate(solved, current)
                charge += coordination

            iterations, tolerance = sum(s.iterations for s in solved), settings.local_tolerance
            sweep = Pass("accepted", residual, scheme.overlap, tolerance, 0, 0, iterations, charge)
            work.add(sweep)
            seconds = time.perf_counter() - began
            history.append(
                Iteration(len(history), cost, residual, 1.0, passes=(sweep,), seconds=seconds)
            )
    work.parallel_seconds += time.thread_time() - serial_since
    work.wall_seconds = time.perf_counter() - began

    message = MESSAGES[status]
    if settings.method == "ipopt" and status is Status.ITERATION_LIMIT:
        status = Status.LOCAL_SOLVE_FAILED
        message = failure_message(outcome)
    result = status, message, history[-1].cost, history[-1].kkt_residual, tuple(history), work
    return Solution(current.x, current.u, current.multipliers, *result)


def _ending(latest: Iteration, move: float, scheme: Schwarz) -> Status | None:
    settings = scheme.settings
    if latest.kkt_residual <= settings.tolerance:
        return Status.CONVERGED
    if not math.isfinite(latest.kkt_residual):
        return Status.NOT_FINITE
    if latest.number >= (1 if settings.method == "ipopt" else settings.max_sweeps):
        return Status.ITERATION_LIMIT
    if latest.number >= scheme.first_move_test and move <= settings.min_move:
        return Status.STALLED
    return None


def _solve_windows(pool: Pool, scheme: Schwarz, start: Guess) -> tuple[list[Local], float]:
    """Every window's solution, and the time of the slowest."""
    parameters = parameter_rows(scheme.problem)
    tasks = [
        Task(
            start.x[window.start : window.end + 1],
            start.u[window.start : window.end],
            parameters[window.start : window.end + 1],
            *scheme.boundaries(window, start),
        )
        for window in scheme.windows
    ]
    # Dealt out in turn, because the work tends to lie at the start of the horizon.
    hands = pool.ask(Worker.solve, [(tasks[worker :: pool.size],) for worker in range(pool.size)])
    results = [hands[i % pool.size][i // pool.size] for i in range(len(tasks))]
    return [local for local, _ in results], max(seconds for _, seconds in results)


def _compose(scheme: Schwarz, solved: list[Local]) -> tuple[Floats, Floats]:
    cores = [slice(w.knot - w.start, w.next_knot - w.start) for w in scheme.windows]
    pairs = list(zip(solved, cores, strict=True))
    x = np.vstack([*(local.x[core] for local, core in pairs), solved[-1].x[-1]])
    return x, np.vstack([local.u[core] for local, core in pairs])


def _measure(problem: Problem, model: Model, current: Guess) -> tuple[float, float]:
    """The cost and ‖∇L‖."""
    point = current.rows(problem.horizon + 1, is_end=True)
    gradient, _, costs = model.first_order(point, parameter_rows(problem), is_end=True)
    gradient[0, model.sizes.multiplier] = current.x[0] - problem.x0
    return float(costs.sum()), float(np.linalg.norm(gradient))
