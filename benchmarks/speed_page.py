"""The speed benchmark's page and plot."""

import statistics
from typing import NamedTuple

from aotd.base.files import write_atomically
from aotd_paper.figures.common import COLOURS, panels
from benchmarks.markdown import DOCS, seconds, table, write_page
from benchmarks.measure import MEMORY_CAP, Result

SMALL = ("swing", "pendulum", "chain", "Van der Pol")
TRACKING = "Burgers tracking"
NAMES = {"aotd": "aotd", "ipopt": "IPOPT", "fatrop": "Fatrop"}
LINES = {"aotd": COLOURS["aotd-default"], "ipopt": COLOURS["ipopt"], "fatrop": "#44AA99"}
METHOD = """## Method

Each row ran alone in a new process, from the same guess. `aotd.solve` has its defaults, and may use
every core; a peer has one BLAS thread. Every answer gets the same independent check, ‖∇L‖₂ ≤ 1e-6.
A peer is given the tolerance 1e-6, and a tighter one only if its answer fails that check.

- **compiled**: one stage's derivatives as machine code, mapped over the horizon. **expanded**:
  CasADi's `expand`. Ratios use a peer's faster set-up at that N. Plain Burgers is there for
  the scaling, and its peers run compiled only.
- IPOPT gets Burgers in its tridiagonal form. Fatrop, which needs explicit dynamics, is given its
  structure by hand. Both are the builds inside CasADi, IPOPT with MUMPS.
- **Set-up** differentiates, compiles and builds the solver: cold with an empty cache of compiled
  models, warm in a second process. aotd's Numba kernels are cached in both; compiling them takes
  some seconds, once per installation.
- **Solve** is the median of 3 to 15 repeats after the first solve, with their range.
- **Memory** is the peak over all of a solver's processes, shared pages counted once.
- Set-up and first solve together are capped at {time_cap:g} s and {memory_cap:g} GB. Fatrop's
  set-up grows faster than the horizon, so this cap decides its largest N.
- **Two workers**: a round times one worker, two workers, and two serial solves at once. The figure
  is the median of {rounds} rounds, with their range.
- A ratio of times includes the ratio of iterations, which the table below shows."""


class Round(NamedTuple):
    one_worker: float
    two_workers: float
    side_by_side: float  # one serial solve, while another one runs

    @property
    def gain(self) -> float:
        return self.one_worker / self.two_workers

    @property
    def ideal_gain(self) -> float:
        return 2 * self.one_worker / self.side_by_side


class Extras(NamedTuple):
    rounds: list[Round]
    first_solves: list[float]
    kernel_rate: float
    product_rate: float
    time_cap: float


def write(results: list[Result], extras: Extras) -> None:
    _plot(results)
    head = "Problem", "N", "Solver", "Set-up, cold / warm", "First solve", "Solve", "Iterations"
    order = list(dict.fromkeys(result.case.problem for result in results))
    results = sorted(results, key=lambda r: (order.index(r.case.problem), r.case.horizon or 0))
    write_page(
        "benchmarks.md",
        "Speed and memory",
        "speed",
        table(("Measure", "Target", "Measured", "Met"), _targets(results, extras)),
        f"The Riccati sweep runs at {extras.kernel_rate / 1e9:.0f} Gflop/s on Burgers' 24 × 24 "
        f"blocks, {extras.kernel_rate / extras.product_rate:.0%} of the "
        f"{extras.product_rate / 1e9:.0f} Gflop/s of a large matrix product on one core. It counts "
        "only the arithmetic that symmetry leaves, and its time includes scattering each stage's "
        "derivatives and storing the gains.",
        "![Solve time and peak memory against the horizon](scaling.png)",
        METHOD.format(
            time_cap=extras.time_cap, memory_cap=MEMORY_CAP / 1e9, rounds=len(extras.rounds)
        ),
        "## Every measurement",
        table((*head, "Cost", "‖∇L‖", "Memory"), map(_row, results)),
    )


def _best(results: list[Result], problem: str, solver: str) -> dict[int, Result]:
    """By horizon, the fastest set-up that solved it."""
    own = [r for r in results if (r.case.problem, r.case.solver) == (problem, solver)]
    ranked = sorted((r for r in own if r.is_solved), key=lambda r: (r.stages, -r.median))
    return {result.stages: result for result in ranked}


def _targets(results: list[Result], extras: Extras) -> list[tuple[str, ...]]:
    rows = []

    def add(measure: str, target: str, measured: str, is_met: bool) -> None:
        rows.append((measure, target, measured, "yes" if is_met else "**no**"))

    goals = [(TRACKING, "ipopt", 20), (TRACKING, "fatrop", 3)]
    goals += [(p, peer, goal) for peer, goal in (("ipopt", 5), ("fatrop", 1)) for p in SMALL]
    for problem, peer, goal in goals:
        ours, theirs = _best(results, problem, "aotd"), _best(results, problem, peer)
        if horizon := max(set(ours) & set(theirs), default=0):
            ratio = theirs[horizon].median / ours[horizon].median
            measure = f"{problem}, N = {horizon:,}, against {NAMES[peer]}"
            add(measure, f"{goal}× as fast", f"{ratio:.1f}×", ratio >= goal)
        else:
            add(f"{problem}, against {NAMES[peer]}", f"{goal}× as fast", "not both solved", False)

    shares = [each.gain / each.ideal_gain for each in extras.rounds]
    share, gain = statistics.median(shares), statistics.median(r.gain for r in extras.rounds)
    measure = f"{TRACKING}, N = 50,000: two workers' gain, over that of two serial solves at once"
    measured = f"{share:.0%} ({min(shares):.0%} to {max(shares):.0%}); the gain is {gain:.2f}×"
    add(measure, "85%", measured, share >= 0.85)

    long = {N: result for N, result in _best(results, "Burgers", "aotd").items() if N >= 10_000}
    each = [result.median / N / result.iterations for N, result in long.items()]
    measure = "Burgers, time per stage and iteration at N = " + " / ".join(f"{N:,}" for N in long)
    measured = " / ".join(f"{1e6 * value:.1f}" for value in each) + " µs"
    add(measure, "grows by at most 30%", measured, len(each) == 3 and max(each) <= 1.3 * each[0])
    million = long.get(1_000_000)
    measured = (
        f"{million.peak_bytes / 1e9:.1f} GB, in {seconds(million.median)}" if million else "-"
    )
    add("Burgers, N = 1,000,000", "4 GB", measured, bool(million and million.peak_bytes <= 4e9))
    first = statistics.median(extras.first_solves)
    add("A new process solves the pendulum, imports included", "2 s", seconds(first), first <= 2)
    return rows


def _row(result: Result) -> list[object]:
    case, horizon = result.case, result.stages or result.case.horizon
    start = [case.problem, f"{horizon:,}" if horizon else "", f"{NAMES[case.solver]}, {case.setup}"]
    if result.cap:
        return [*start, result.cap, *[""] * 6]
    warm = seconds(result.warm_setup) if result.warm_setup else "-"
    spread = f"{seconds(min(result.repeats))} to {seconds(max(result.repeats))}"
    return [
        *start,
        f"{seconds(result.cold_setup)} / {warm}",
        seconds(result.first_solve),
        f"**{seconds(result.median)}** ({spread})",
        result.iterations,
        f"{result.cost:.10g}",
        f"{result.residual:.0e}" + ("" if result.is_solved else ", fails"),
        f"{result.peak_bytes / 1e9:.2f} GB",
    ]


def _plot(results: list[Result]) -> None:
    figure, ((time, memory),) = panels(1, 2, 3.0)
    for problem, dashes in ((TRACKING, "-"), ("Burgers", "--")):
        for (solver, colour), marker in zip(LINES.items(), "osD", strict=True):
            best = _best(results, problem, solver)
            style = {"color": colour, "linestyle": dashes, "marker": marker}
            label = f"{NAMES[solver]}, {problem}"
            time.loglog(list(best), [r.median for r in best.values()], label=label, **style)
            memory.loglog(list(best), [r.peak_bytes / 1e9 for r in best.values()], **style)
    time.set(xlabel="horizon $N$", ylabel="solve time (s)")
    memory.set(xlabel="horizon $N$", ylabel="peak memory (GB)", ylim=(0.1, 10))
    figure.legend(loc="outside lower center", ncols=2)
    with write_atomically(DOCS / "scaling.png") as stream:
        figure.savefig(stream, format="png", dpi=150)
