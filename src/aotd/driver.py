"""`solve`: checks the arguments, chooses what was left open, and runs Algorithm 1."""

import time
from collections.abc import Callable
from typing import Any

from aotd.base import validation
from aotd.base.arrays import Sizes
from aotd.decomposition import memory
from aotd.decomposition.horizon import Horizon
from aotd.decomposition.iterate import Interface, Iterate
from aotd.decomposition.windows import Partition, default_count
from aotd.guess import starting_point
from aotd.history import Iteration, Work
from aotd.local import LocalSolver, local_solver
from aotd.local.warmup import load_kernels
from aotd.method import log
from aotd.method.adaptation import adaptive_parameters
from aotd.method.checkpoint import Checkpoint, identify
from aotd.method.monitor import Limits, Monitor
from aotd.method.passes import Passes
from aotd.method.regularisation import Regularisation
from aotd.method.sqp import Sqp
from aotd.model.prepared import Model
from aotd.options import Options
from aotd.parallel import processes
from aotd.parallel.hire import hire, usable_cores
from aotd.problem import Problem, parameter_rows, prepared_model, stage_sizes
from aotd.solution import Solution

# The work per iteration, in seconds, that repays starting one more process.
WORTH_A_FORK = 0.015
WORTH_AN_INTERPRETER = 0.25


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
    began = time.perf_counter()
    options = Options() if options is None else options
    validation.instance("problem", problem, Problem, "an aotd.Problem")
    validation.instance("options", options, Options, "an aotd.Options")
    if verbose not in (True, False):
        raise TypeError(f"verbose must be True or False, but is {verbose!r:.80}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, but is {callback!r:.80}")
    start = starting_point(problem, guess)
    sizes, stages = stage_sizes(problem), problem.horizon
    count = options.windows or default_count(stages, sizes)
    crew = hire(1 if workers is None else workers, count)
    solver = local_solver(options)
    _require_memory(sizes, solver, options.overlap, stages, count, crew.size * crew.is_local)

    partition = Partition.uniform(stages, count, options.overlap)
    adaptive = adaptive_parameters(options, partition, solver.is_exact)
    model = prepared_model(problem, options.compile_model)
    if workers is None:
        crew = hire(_worthwhile_workers(model, stages, count), count)
    if crew.is_local and (workers == 1 or processes.can_fork()):
        load_kernels(sizes, solver)
    work = Work(workers=crew.size, setup_seconds=time.perf_counter() - began)
    regularisation = Regularisation(options.hessian == "shift")
    history: list[Iteration] = []

    listeners: list[Callable[[Iteration], None]] = []
    if options.checkpoint is not None:
        identity = identify(problem, model, options)
        file = Checkpoint(options.checkpoint, identity, adaptive, regularisation, history, work)
        start = file.restore() or start
        listeners.append(lambda _: file.save(horizon.gather()))
    if verbose:
        log.print_header()
        listeners.append(log.print_iteration)

    with crew:
        interface = Interface(options.interface_penalty, options.interface_gradient == "truncated")
        iterate, parameters = Iterate(model, problem.x0, stages, interface), parameter_rows(problem)
        horizon = Horizon(
            crew, iterate, solver, start, parameters, adaptive.partition, adaptive.margin
        )
        limits = Limits(options.tolerance, options.max_iterations, options.time_limit)
        monitor = Monitor(limits, began, history, listeners, callback)
        passes = Passes(horizon, adaptive, regularisation, monitor, options.max_passes, work)
        ending = Sqp(horizon, adaptive, regularisation, passes, monitor).run()
        work.parallel_seconds, work.bytes_moved = horizon.parallel_seconds, crew.bytes_moved
        multipliers, x, u = horizon.gather()
    work.windows, work.wall_seconds = len(horizon.partition), time.perf_counter() - began
    last = history[-1]
    outcome = ending.status, ending.message, last.cost, last.kkt_residual
    solution = Solution(x, u, multipliers, *outcome, tuple(history), work, passes.finish())
    if verbose:
        log.print_summary(solution)
    return solution


def _require_memory(
    sizes: Sizes, solver: LocalSolver, overlap: int, stages: int, windows: int, local_workers: int
) -> None:
    """The answer; with local workers also the iterate, the direction and a window each."""
    vectors = 4 if local_workers else 1  # The fourth is a copy, while overlaps grow.
    window = min(stages // windows + 2 * overlap, stages)
    needed = vectors * memory.vector_bytes(sizes, stages)
    needed += local_workers * memory.window_bytes(sizes, solver, window)
    memory.require(needed, f"A solve over {stages:,} stages")


def _worthwhile_workers(model: Model, stages: int, windows: int) -> int:
    if windows == 1 or not model.is_portable:
        return 1
    stage_seconds = 1e-7 + 2e-11 * model.sizes.width**3 + model.stage_seconds
    price = WORTH_A_FORK if processes.can_fork() else WORTH_AN_INTERPRETER
    return max(1, min(usable_cores(), int(stages * stage_seconds / price)))
