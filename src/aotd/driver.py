"""`solve`: checks the arguments, chooses what was left open, and runs the loop that applies."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from aotd.base import validation
from aotd.base.arrays import Sizes
from aotd.decomposition import memory
from aotd.decomposition.limits import Limits
from aotd.decomposition.windows import Partition, default_count
from aotd.guess import Guess, starting_point
from aotd.history import Iteration, Work
from aotd.local import local_solver
from aotd.local.warmup import load_kernels
from aotd.method import first_stage, log, opinions, restoration
from aotd.method.attempts import Attempts, Result, Start
from aotd.method.checkpoint import Checkpoint
from aotd.method.monitor import Budget, Monitor
from aotd.method.scaling import choose_units
from aotd.model.prepared import Model, prepare
from aotd.model.units import Units
from aotd.options import Options, is_papers
from aotd.parallel import processes
from aotd.parallel.crew import Unresponsive
from aotd.parallel.hire import hire, usable_cores
from aotd.problem import Problem, given_functions, is_constrained, row_counts, stage_sizes
from aotd.solution import Solution
from aotd.status import Ending, Status

# The work per iteration, in seconds, that repays starting one more process.
WORTH_A_FORK = 0.01
WORTH_AN_INTERPRETER = 0.25
DEFAULTS = Options()


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    guess: Any = None,
    workers: Any = None,
    callback: Callable[[Iteration], Any] | None = None,
    verbose: bool = False,
) -> Solution:
    """Solve an optimal control problem. A solve that does not converge returns too.

    guess: a pair (x, u), each a trajectory, a constant or None; or an earlier `Solution`.
    workers: a number of processes, a `dask.distributed.Client`, or None to choose.
    callback: is given each new `Iteration`, and stops the solve by returning True.
    """
    options = DEFAULTS if options is None else options
    validation.instance("problem", problem, Problem, "an aotd.Problem")
    validation.instance("options", options, Options, "an aotd.Options")
    if verbose not in (True, False):
        raise TypeError(f"verbose must be True or False, but is {verbose!r:.80}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, but is {callback!r:.80}")
    if is_papers(options) and is_constrained(problem):
        raise ValueError(
            "The paper's methods take no bounds, constraints or free_x0. Leave adaptation, "
            "local_solver, hessian and interface_gradient at their defaults."
        )
    solution = _solve(problem, options, guess, workers, callback, verbose)
    if verbose:
        log.print_summary(solution)
    return solution


def _solve(
    problem: Problem,
    options: Options,
    guess: Any,
    workers: Any,
    callback: Callable[[Iteration], Any] | None,
    verbose: bool,
) -> Solution:
    budget = Budget(options.tolerance, options.max_iterations, options.time_limit)
    monitor = Monitor(budget, callback, log.Log(is_constrained(problem)) if verbose else None)
    start, work = Start(starting_point(problem, guess)), Work()
    partition = _partition(problem, options, workers)
    checkpoint = (
        None if options.checkpoint is None else Checkpoint(options.checkpoint, problem, options)
    )
    if saved := checkpoint and checkpoint.load():
        monitor.history, state = saved
        start = Start.resuming(state)
        for entry in (entry for iteration in monitor.history for entry in iteration.passes):
            work.add(entry)
    try:
        model = prepare(given_functions(problem), options.compile_model, monitor.check_time)
    except Ending:
        return _unsolved(problem, start.guess, monitor, "while the model was being prepared")

    model = model.in_units(_units(problem, options, model, start, isinstance(guess, Solution)))
    crew_size = _worthwhile_workers(model, partition) if workers is None else workers
    hiring = functools.partial(hire, crew_size, len(partition))
    first = first_stage.examine(problem, model, options.tolerance)
    if start.saved and not len(start.saved.get("settled_rows", ())):  # as before format 3
        first = first_stage.FirstStage(claim=first.claim)
    shared = problem, model, options, partition, hiring, monitor, work
    attempts = Attempts(*shared, is_constrained(problem), restoration.rescue, first)
    if crew_size == 1 or processes.can_fork():
        load_kernels(model, local_solver(options))
    work.setup_seconds = monitor.seconds
    is_warm = isinstance(guess, Solution) and guess.history[-1].barrier > 0 and not start.saved
    if attempts.limits and is_warm:
        start = start._replace(duals=attempts.limits.duals_of(problem, guess, model.units.cost))
    try:
        result = _best_result(attempts, start, checkpoint, is_guessed=guess is not None)
    except Unresponsive as silence:
        return _unsolved(problem, start.guess, monitor, f"while waiting for {silence}")
    return _solution(attempts, result)


def _best_result(
    attempts: Attempts, start: Start, checkpoint: Checkpoint | None, is_guessed: bool
) -> Result:
    if claim := attempts.first_stage.claim:
        return attempts.examined(start.guess, claim)
    wants_opinions = attempts.options.second_opinions and not is_papers(attempts.options)
    if restoration.is_interrupted(start):
        result = restoration.resumed(attempts, start, checkpoint)
    elif wants_opinions and not is_guessed:
        result = opinions.run_or_shortcut(attempts, start, checkpoint)
    else:
        result = attempts.finish(attempts.run(start, checkpoint), checkpoint)
    return opinions.best_of(attempts, result, start.guess, is_guessed) if wants_opinions else result


def _partition(problem: Problem, options: Options, workers: Any) -> Partition:
    """Also checks `workers`, and that the memory suffices."""
    sizes, stages = stage_sizes(problem), problem.horizon
    count = options.windows or default_count(stages, sizes)
    crew = hire(1 if workers is None else workers, count)
    window = min(stages // count + 2 * options.overlap, stages)
    own = memory.window_bytes(sizes, local_solver(options), window)
    vector = memory.vector_bytes(sizes, stages) + 8 * stages * _dual_width(problem, sizes)
    crew.require_room(2 * vector // crew.size + own)
    # The answer; with local workers also the iterate, the direction, and a copy as overlaps grow.
    needed = 4 * vector + crew.size * own if crew.is_local else vector
    memory.require(needed, f"A solve over {stages:,} stages")
    return Partition.uniform(stages, count, options.overlap)


def _dual_width(problem: Problem, sizes: Sizes) -> int:
    """At most."""
    bounded = sizes.states * bool(problem.x_bounds) + sizes.controls * bool(problem.u_bounds)
    return 2 * bounded + 3 * max(row_counts(problem))


def _units(
    problem: Problem, options: Options, model: Model, start: Start, is_solution: bool
) -> Units:
    if start.saved:
        return Units.restored(start.saved, model.units)
    if not options.scale or is_papers(options):
        return model.units
    # At a solution most derivatives are rounding error, which says nothing about sizes.
    guess = starting_point(problem, None) if is_solution else start.guess
    limits = Limits.of(problem, model.units) if is_constrained(problem) else None
    return choose_units(problem, model, guess, limits)


def _worthwhile_workers(model: Model, partition: Partition) -> int:
    if len(partition) == 1 or not model.is_portable:
        return 1
    stage_seconds = 5e-8 + 1.5e-11 * model.sizes.width**3 + model.stage_seconds
    price = WORTH_A_FORK if processes.can_fork() else WORTH_AN_INTERPRETER
    return max(1, min(usable_cores(), int(partition.horizon * stage_seconds / price)))


def _solution(attempts: Attempts, result: Result) -> Solution:
    (multipliers, x, u), entry, work = result.iterate, result.entry, attempts.work
    settled = attempts.first_stage.violation
    extra: dict[str, Any] = {}
    if attempts.limits and result.limits:
        extra |= result.limits.multipliers(attempts.problem, result.duals, result.units.cost)
        pairs = {"x": attempts.problem.x_bounds, "u": attempts.problem.u_bounds}
        extra["violation"] = max(entry.violation, settled)
        extra["bounds"] = {name: pair for name, pair in pairs.items() if pair}
    work.wall_seconds = attempts.monitor.seconds
    residual = math.hypot(entry.kkt_residual, settled)
    outcome = result.ending.status, result.ending.message, entry.cost, residual
    trace = tuple(attempts.monitor.history), work, result.unfinished_passes
    return Solution(x, u, multipliers, *outcome, *trace, **extra)


def _unsolved(problem: Problem, guess: Guess, monitor: Monitor, when: str) -> Solution:
    """The guess, unmeasured."""
    rows, nx = guess.rows(problem.horizon + 1, is_end=True), problem.n_x
    multipliers, x, u = np.split(rows, [nx, 2 * nx], axis=1)
    ending = Ending(Status.TIME_LIMIT, f"This is the guess: the limit came {when}.")
    history = tuple(monitor.history) or (Iteration(0, math.nan, math.nan, seconds=monitor.seconds),)
    work = Work(wall_seconds=monitor.seconds)
    outcome = ending.status, ending.message, math.nan, math.nan
    violation = math.nan if is_constrained(problem) else 0.0
    return Solution(x, u[:-1], multipliers, *outcome, history, work, violation=violation)
