"""What `verbose=True` prints."""

from aotd.history import Iteration
from aotd.solution import Solution

HEADER = "iter               cost        KKT      step  passes  overlap   seconds"


def print_header() -> None:
    print(HEADER, flush=True)


def print_iteration(entry: Iteration) -> None:
    step = f"{'-':>9} {'-':>7} {'-':>8}"
    if entry.passes:
        step = f"{entry.step_length:9.3g} {len(entry.passes):7d} {entry.passes[-1].max_overlap:8d}"
    values = f"{entry.number:4d} {entry.cost:18.10e} {entry.kkt_residual:10.2e}"
    print(f"{values} {step} {entry.seconds:9.3f}", flush=True)


def print_summary(solution: Solution) -> None:
    work = solution.work
    print(
        f"{solution.status}: {solution.message}\n"
        f"iterations {solution.iterations}, windows {work.windows}, workers {work.workers}; "
        f"{work.wall_seconds:.3f} s, of which {work.setup_seconds:.3f} s prepared the model",
        flush=True,
    )
