"""`solve`: checks the arguments, chooses what was left open, and runs the starts."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from aotd.base import interrupts, validation
from aotd.base.arrays import Sizes
from aotd.decomposition import memory
from aotd.decomposition.rehearsal import rehearse
from aotd.decomposition.windows import Partition, default_count
from aotd.guess import Guess, starting_point
from aotd.history import Iteration, Work
from aotd.local import local_solver
from aotd.model.prepared import Model, prepare
from aotd.model.units import Units
from aotd.options import Options, is_papers
from aotd.parallel import processes
from aotd.parallel.pool import Unresponsive
from aotd.parallel.workers import pool_for, usable_cores
from aotd.problem import Problem, given_functions, is_constrained, row_counts, stage_sizes
from aotd.progress import log
from aotd.progress.checkpoint import Checkpoint
from aotd.progress.monitor import Monitor
from aotd.scaling.choice import Nominals, choose_units, given_units
from aotd.solution import Solution
from aotd.stages.bounds import BoundTable
from aotd.starts import presolve
from aotd.starts.outcome import KnownStart, Name, Outcome, Start
from aotd.starts.run import Runner
from aotd.starts.search import Search
from aotd.starts.stored import Store
from aotd.status import Ending, Status

# The work per iteration, in seconds, that repays starting one more worker.
WORTH_A_THREAD = 0.001
WORTH_A_FORK = 0.01
WORTH_AN_INTERPRETER = 0.25
WORTH_UNROLLING = 2000  # stages of a mesh, which is solved only once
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

    problem, options: an `aotd.Problem`, and `aotd.Options` or None for the defaults.
    guess: a pair (x, u), each a trajectory, a constant or None; or an earlier `Solution`.
    workers: a number of processes, a `dask.distributed.Client`, or None to choose. That
        takes threads where the model allows.
    callback: is given each new `Iteration`, and stops the solve by returning True.
    verbose: whether it prints a line for each iteration.
    """
    options = DEFAULTS if options is None else options
    return solve_and_explain(problem, options, guess, workers, callback, verbose)[0]


def solve_and_explain(
    problem: Problem,
    options: Options,
    guess: Any,
    workers: Any,
    callback: Callable[[Iteration], Any] | None,
    verbose: bool,
) -> tuple[Solution, Ending]:
    """As `solve`. The guess may also be a `KnownStart`."""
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
    with interrupts.watched():
        solution, ending = _solve(problem, options, guess, workers, callback, verbose)
    if verbose:
        log.print_summary(solution)
    return solution, ending


def _solve(
    problem: Problem,
    options: Options,
    guess: Any,
    workers: Any,
    callback: Callable[[Iteration], Any] | None,
    verbose: bool,
) -> tuple[Solution, Ending]:
    known = guess if isinstance(guess, KnownStart) else None
    printer = log.Log(is_constrained(problem)) if verbose else None
    monitor = Monitor(options, callback, printer, known.patience if known else math.inf)
    point, work = known.point if known else starting_point(problem, guess), Work()
    partition = _partition(problem, options, workers)
    checkpoint = (
        None if options.checkpoint is None else Checkpoint(options.checkpoint, problem, options)
    )
    loaded, latest = None, point
    if saved := checkpoint and checkpoint.load():
        monitor.history, loaded = saved
        latest = Guess._make(loaded[name] for name in Guess._fields)
        for entry in (entry for iteration in monitor.history for entry in iteration.passes):
            work.add(entry)
    try:
        model = prepare(given_functions(problem), options.compile_model, monitor.check_time)
    except Ending:
        return _unsolved(problem, latest, monitor, "while the model was being prepared")

    # At a solution most derivatives are rounding error, which says nothing about sizes.
    typical = starting_point(problem, None) if isinstance(guess, Solution) else point
    model = model.in_units(_units(problem, options, model, typical, known and known.nominals))
    has_threads = workers is None and model.is_on_tape and not is_papers(options)
    workers = _worthwhile_workers(model, partition, has_threads) if workers is None else workers
    new_pool = functools.partial(pool_for, workers, len(partition), has_threads, is_papers(options))
    decided = presolve.examine(problem, model, options.tolerance)
    decided = decided.as_stored(loaded) if loaded else decided
    may_unroll = not known or problem.horizon >= WORTH_UNROLLING
    runner = Runner(problem, options, partition, new_pool, monitor, work, decided, may_unroll)
    first = Start(Name.GUESS, runner.formulated(model, is_constrained(problem)), point)
    is_in_process = has_threads or workers == 1 or len(partition) == 1
    if is_papers(options) if is_in_process else processes.can_fork():
        rehearse(runner.iterate(first.formulation), runner.papers_solver())
    work.setup_seconds = monitor.seconds

    bounds = first.formulation.bounds
    is_interior = isinstance(guess, Solution) and guess.history[-1].barrier > 0
    if bounds and (sides := guess if is_interior else known and known.multipliers):
        duals = bounds.duals_of(problem, sides, model.units.cost)
        first = first._replace(duals=duals, barrier=known.barrier if known else 0.0)
    store = Store(checkpoint, runner, loaded) if checkpoint else None
    try:
        outcome = Search(runner, first, store, log.print_start if verbose else None).run()
    except Unresponsive as silence:
        return _unsolved(problem, latest, monitor, f"while waiting for {silence}")
    return _solution(runner, outcome), outcome.ending


def _partition(problem: Problem, options: Options, workers: Any) -> Partition:
    """Also checks `workers`, and that the memory suffices."""
    sizes, stages = stage_sizes(problem), problem.horizon
    count = options.windows or default_count(stages, sizes)
    pool = pool_for(1 if workers is None else workers, count)
    window = min(stages // count + 2 * options.overlap, stages)
    own = memory.window_bytes(sizes, local_solver(options), window)
    vector = memory.vector_bytes(sizes, stages) + 8 * stages * _dual_width(problem, sizes)
    pool.require_room(2 * vector // pool.size + own)
    # The answer; with local workers also the iterate, the direction, and a copy as overlaps grow.
    needed = 4 * vector + pool.size * own if pool.is_local else vector
    memory.require(needed, f"A solve over {stages:,} stages")
    return Partition.uniform(stages, count, options.overlap)


def _dual_width(problem: Problem, sizes: Sizes) -> int:
    """At most."""
    bounded = sizes.states * bool(problem.x_bounds) + sizes.controls * bool(problem.u_bounds)
    return 2 * bounded + 3 * max(row_counts(problem))


def _units(
    problem: Problem, options: Options, model: Model, guess: Guess, nominals: Nominals | None
) -> Units:
    if not options.scale or is_papers(options):
        return model.units
    bounds = BoundTable.of(problem, model.units) if is_constrained(problem) else None
    if nominals:
        return given_units(problem, model, guess, bounds, nominals)
    return choose_units(problem, model, guess, bounds)


def _worthwhile_workers(model: Model, partition: Partition, has_threads: bool) -> int:
    if len(partition) == 1 or not model.is_portable:
        return 1
    stage_seconds = 5e-8 + 1.5e-11 * model.sizes.width**3 + model.stage_seconds
    price = WORTH_A_THREAD
    if not has_threads:
        price = WORTH_A_FORK if processes.can_fork() else WORTH_AN_INTERPRETER
    return max(1, min(usable_cores(), int(partition.horizon * stage_seconds / price)))


def _solution(runner: Runner, outcome: Outcome) -> Solution:
    problem, work, settled = runner.problem, runner.work, runner.presolve.violation
    (multipliers, x, u), entry = outcome.iterate, outcome.entry
    extra: dict[str, Any] = {"start": str(outcome.name)}
    if is_constrained(problem) and (bounds := outcome.formulation.bounds):
        extra |= bounds.multipliers(problem, outcome.duals, outcome.units.cost)
        pairs = {"x": problem.x_bounds, "u": problem.u_bounds}
        extra["violation"] = max(entry.violation, settled)
        extra["bounds"] = {name: pair for name, pair in pairs.items() if pair}
    work.wall_seconds = runner.monitor.seconds
    residual = math.hypot(entry.kkt_residual, settled)
    verdict = outcome.ending.status, outcome.ending.message, entry.cost, residual
    trace = tuple(runner.monitor.history), work, outcome.unfinished_passes
    return Solution(x, u, multipliers, *verdict, *trace, **extra)


def _unsolved(
    problem: Problem, guess: Guess, monitor: Monitor, when: str
) -> tuple[Solution, Ending]:
    """The guess, unmeasured."""
    rows, nx = guess.rows(problem.horizon + 1, is_end=True), problem.n_x
    multipliers, x, u = np.split(rows, [nx, 2 * nx], axis=1)
    ending = Ending(Status.TIME_LIMIT, f"This is the guess: the limit came {when}.")
    history = tuple(monitor.history) or (Iteration(0, math.nan, math.nan, seconds=monitor.seconds),)
    work = Work(wall_seconds=monitor.seconds)
    outcome = ending.status, ending.message, math.nan, math.nan
    violation = math.nan if is_constrained(problem) else 0.0
    return Solution(x, u[:-1], multipliers, *outcome, history, work, violation=violation), ending
