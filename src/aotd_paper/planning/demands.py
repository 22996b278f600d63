"""What a run asks of a scheduler. The constants are generous, for stages of Burgers' size."""

import math

from aotd_paper.planning.config import Config
from aotd_paper.records.run import Run

PROCESS_MB = 400
KEPT_FACTORS_MB = 12  # of one window, once its overlaps have grown
LONGEST_SHORT_HORIZON = 2000
CORES_PER_WORKER, MOST_WORKERS = 8, 8  # More than two workers pay once cores would be left idle.
LARGE_PAGES = "glibc.malloc.hugetlb=1"  # They make SuperLU faster.


def workers(config: Config, run: Run, cores: int = 1) -> int:
    """The processes that solve it, unless Snakemake has fewer cores to give."""
    if "workers" in run.swept:
        return run.swept["workers"]
    problem = config["problems"].get(run.study, {})
    is_long = problem.get("parallel_horizon", math.inf) <= run.N and "sqp" in run.kind.groups
    usual = min(max(cores // CORES_PER_WORKER, 2), MOST_WORKERS) if is_long else 1
    wanted = problem.get("threads", min(usual, cores))
    return wanted if run.plugin else min(wanted, run.M or 1)


def threads(config: Config, run: Run, cores: int) -> int:
    """A run that is timed against other numbers of workers has the machine to itself."""
    return cores if "workers" in run.swept else workers(config, run, cores)


def memory_cap_mb(config: Config, run: Run) -> int:
    """0 for a run without a cap."""
    return config["limits"]["memory_mb"] if run.study == "limits" else 0


def memory_mb(config: Config, run: Run, cores: int = 1) -> int:
    if cap := memory_cap_mb(config, run):
        return PROCESS_MB + cap
    count = workers(config, run, cores)
    window = min(run.N, run.N / (run.M or 1) + 500)
    per_stage, per_window_stage = (0.03, 0.2) if run.kind.is_baseline else (0.04, 0.12)
    processes = 1 + count * (count > 1)
    needed = PROCESS_MB * processes + per_stage * run.N + per_window_stage * window * count
    if run.settings.get("reuse_preconditioner"):
        needed += KEPT_FACTORS_MB * (run.M or 1)
    return math.ceil(needed)


def glibc_tunables(run: Run) -> str:
    """In large pages, the kept factors of many windows would take several times the memory."""
    keeps_many = run.settings.get("reuse_preconditioner") and (run.M or 1) > 10
    return "glibc.malloc.hugetlb=0" if keeps_many else LARGE_PAGES


def minutes(run: Run) -> int:
    seconds_per_stage = (
        0.06 if run.kind.is_baseline or run.plugin or "workers" in run.swept else 0.01
    )
    return 2 + math.ceil(seconds_per_stage * run.N / 60)


def is_short(run: Run) -> bool:
    return run.N <= LONGEST_SHORT_HORIZON and run.study != "limits" and "workers" not in run.swept


def is_longest(run: Run) -> bool:
    """These methods can use all their sweeps, which takes minutes on a long horizon."""
    return run.method in ("admm", "multishoot") and not is_short(run)
