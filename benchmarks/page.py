"""docs/benchmarks.md, from the measured tables."""

import numpy as np
import pandas as pd

from benchmarks import (
    accuracy,
    coupling,
    jobs,
    literature_page,
    peers,
    profiles,
    robustness,
    tables,
    textbooks,
    traffic,
    verdicts,
    waiting,
)
from benchmarks.markdown import seconds, table, write_page
from benchmarks.problems.convex import ACCURACY
from benchmarks.profiles import PEERS, SAME_COST, paired, solved
from benchmarks.speed import GIANTS, PARALLEL_HORIZON, TRACKING

METHOD = """## Method

`make benchmark` measured this on {origin}.
The two first runs are older, and are never repeated. `PARTS=` picks among the parts that
`benchmarks/__main__.py` lists. Every measurement is in [benchmarks/](benchmarks). The machine is
shared, so a single time can be off by half. The medians are more reliable.

- Each solver runs in a new process, from the same guess. aotd uses its default options.
- A problem counts as solved if `aotd.kkt` finds a KKT residual within 1e-6. A peer gets the
  tolerance 1e-6, and a tighter one only if its answer fails that check. It is timed at the one
  that passes.
- A time is the least of up to ten solves, and leaves out the set-up. It is processor time for one
  core, and wall time for two. In the problem sets and the published problems, two measurements run
  at once. A solve is stopped after {caps.solve} s, or when it is well behind another set-up of the
  same peer.
- A peer's time is its best over the set-ups below. `optimise` compiles its stage derivatives with
  `-O3 -march=native`, and without it they get `-O1`. `expand` is CasADi's option.
  [tuning.csv](benchmarks/tuning.csv) has the other options that were tried. IPOPT gets Burgers in
  its tridiagonal form, and Fatrop is told its structure.
- IPOPT is the build in CasADi's wheel, with MUMPS and no HSL solver. The wheel's Fatrop has no
  vector instructions. conda-forge's is an older version that has them, so the problem sets are run
  again in that environment ({forge}), with aotd beside it. That needs
  micromamba or conda. Elsewhere on this page, Fatrop is the wheel's.
- Fatrop's long set-up comes from CasADi's interface, where one routine takes a time quadratic
  in N. A problem is left out of a peer's row if that peer's set-up took over {caps.setup} s.
- The problems are in `benchmarks/problems`. We had all of them in view while we developed the
  solver, except for the random nonconvex ones and, at first, the further published ones."""


def main() -> None:
    results, vectorised = tables.load("problems"), tables.load("vectorised")
    profiles.draw({"ipopt": results, "fatrop": vectorised})
    origins = tables.origins()
    forge = origins.pop("vectorised").partition("; ")[2]
    del origins["tuning"]  # It chose the peers' options, and gives no figure.
    current = {text for name, text in origins.items() if not name.endswith("_first")}
    origin = "; and on ".join(sorted(current))
    write_page(
        "benchmarks.md",
        "Benchmarks",
        "![Performance profiles against IPOPT, and Fatrop with AVX2](benchmarks/profiles.png)",
        *_problem_sets(results, vectorised),
        *literature_page.section(),
        *waiting.section(),
        *textbooks.section(),
        *jobs.section(),
        *_long_horizons(tables.load("long"), tables.load("workers")),
        *coupling.section(),
        *traffic.section(),
        *_waits(*map(tables.load, ("first_solve", "receding", "imports"))),
        *_minima(tables.load("minima")),
        *_verdicts(tables.load("verdicts")),
        *accuracy.section(),
        METHOD.format(origin=origin, forge=forge, caps=robustness.CAPS),
        _setups(),
    )


def _problem_sets(results: pd.DataFrame, vectorised: pd.DataFrame) -> list[str]:
    rows, lost = [], {}
    builds = {
        "IPOPT": (results, "ipopt"),
        "Fatrop, AVX2": (vectorised, "fatrop"),
        "Fatrop, the wheel's": (results, "fatrop"),
    }
    for kind in robustness.SETS:
        for label, build in builds.items():
            pairs = paired(*build, kind)
            same, other = pairs[pairs.is_same], pairs[~pairs.is_same]
            speed, steps = same.seconds_peer / same.seconds, same.iterations / same.iterations_peer
            counts = len(pairs), pairs.cost.count(), pairs.cost_peer.count()
            lead = f"**{speed.median():.1f}×** ({speed.min():.1f} to {speed.max():.1f})"
            minima = (other.cost < other.cost_peer).sum(), (other.cost > other.cost_peer).sum()
            rows.append((kind, label, *counts, lead, f"{steps.median():.2f}×", *minima))
            lost |= dict.fromkeys(pairs[pairs.cost.isna()].index)
    head = "Problems", "Peer", "Tried", "aotd solves", "The peer solves", "Lead", "Iterations"
    return [
        "A peer is a solver that aotd is compared with. The lead is the peer's time divided by "
        "aotd's, each on one core. The column of iterations is aotd's count divided by the peer's. "
        "Both are medians over the problems on which the two reach the same minimum, and the "
        "lead's range stands in brackets.",
        table((*head, "aotd's minimum is lower", "The peer's is lower"), rows),
        f"aotd solves every problem{' except ' * bool(lost)}{', '.join(map(repr, lost))}.",
    ]


def _long_horizons(results: pd.DataFrame, rounds: pd.DataFrame) -> list[str]:
    good = solved(results).assign(whole=lambda table: table.setup_seconds + table.first_seconds)
    rows = []
    for (stages, peer), theirs in good[good.problem == TRACKING].groupby(["stages", "solver"]):
        if peer in PEERS:
            ours = good.query("problem == @TRACKING and stages == @stages and solver == 'aotd'")
            (one, two), best = ours.sort_values("setup").itertuples(), theirs.seconds.min()
            pairs = (one.seconds, best), (two.seconds, best), (one.whole, theirs.whole.min())
            cells = [f"**{b / a:.1f}×**: {seconds(a)}, {seconds(b)}" for a, b in pairs]
            rows.append((f"{stages:,}", PEERS[peer], *cells))
    giants = []
    for name in GIANTS:
        ours, theirs = results[results.problem == name].itertuples()
        giants.append((name, f"{ours.stages:,}", _outcome(ours), _outcome(theirs)))
    gain = rounds.one_worker / rounds.two_workers
    share = rounds.two_serial_solves / (2 * rounds.two_workers)
    return [
        "## Long horizons",
        "Burgers tracking has 24 states and 24 controls. Each cell gives the lead, then aotd's "
        "time, then the peer's time. The peer always uses one core.",
        table(("N", "Peer", "One core", "Two cores", "One core, with set-up"), rows),
        f"At N = {PARALLEL_HORIZON:,}, two workers are {gain.median():.2f} times as fast as one. "
        f"That is {share.median():.0%} ({share.min():.0%} to {share.max():.0%} over {len(rounds)} "
        "rounds) of the gain from running two separate solves at once. The following problems were "
        "solved once each, and their times include the set-up.",
        table(("Problem", "N", "aotd, two workers", "IPOPT, tuned"), giants),
    ]


def _outcome(row: tuple) -> str:
    if isinstance(row.stopped, str):
        return f"stopped: {row.stopped}"
    time = seconds(row.setup_seconds + row.first_seconds)
    return f"{time}, {row.peak_gb:.2f} GB, cost {row.cost:.7g}, residual {row.residual:.0e}"


def _waits(first: pd.DataFrame, receding: pd.DataFrame, imports: pd.DataFrame) -> list[str]:
    within = (first.aotd_seconds <= 1.5 * first.ipopt_seconds + 0.2).sum()
    ratios, process = first.aotd_seconds / first.ipopt_seconds, imports.set_index("process").seconds
    rows = [
        (row.problem, row.stages, seconds(row.aotd_seconds), seconds(row.fatrop_seconds))
        for row in receding.itertuples()
    ]
    return [
        "## Waits",
        f"A first solve with its set-up takes {ratios.min():.2f} to {ratios.max():.1f} times as "
        f"long as IPOPT's, which compiles nothing here. In {within} of [{len(first)} cases]"
        "(benchmarks/first_solve.csv), from 20 stages and from 1 to 200 states, that is within 1.5 "
        "times IPOPT's time plus 0.2 s.",
        f"A new process imports aotd and solves the pendulum in {seconds(process['later'])}. "
        f"Once per installation it compiles the kernels, and takes {seconds(process['first'])}; "
        f"the first with constraints takes {seconds(process['first bounded'])}.",
        "The table gives the median time of a warm receding-horizon step. Fatrop starts from the "
        "same shifted trajectory, at the best of three barrier parameters. It gets no multipliers.",
        table(("Problem", "N", "aotd", "Fatrop"), rows),
    ]


def _minima(costs: pd.DataFrame) -> list[str]:
    ours, theirs = costs.aotd_cost, costs.ipopt_cost
    differs = ~np.isclose(ours, theirs, SAME_COST)
    return [
        "## Local minima",
        f"Of {len(costs)} random nonconvex problems, aotd solves {ours.count()} and IPOPT, with "
        f"its defaults, {theirs.count()}. Both reach the same minimum on {(~differs).sum()}. "
        f"aotd's is lower on {(differs & (ours < theirs)).sum()}, and higher on "
        f"{(differs & (ours > theirs)).sum()}. IPOPT solves "
        f"{(ours.isna() & theirs.notna()).sum()} that aotd does not.",
    ]


def _verdicts(counts: pd.DataFrame) -> list[str]:
    totals = counts.pivot_table("count", ["solver", "truth"], "outcome", "sum", 0)
    totals = totals.reindex(columns=["right", "failed", "wrong"], fill_value=0)
    kinds = {"converged": "solvable", "infeasible": "infeasible", "unbounded": "unbounded"}
    solvers = "aotd", *verdicts.IPOPT_SETUPS
    rows = [
        (solver, kind, *(f"{count:,}" for count in totals.loc[solver, truth]))
        for solver in solvers
        for truth, kind in kinds.items()
    ]
    strict = " and ".join(f"`{k}={v}`" for k, v in verdicts.IPOPT_SETUPS[solvers[-1]].items())
    return [
        "## Verdicts",
        f"`make test-verdicts` solves {totals.loc['aotd'].sum().sum():,} random convex problems "
        "whose answers are known by construction. Most are restated in one or two ways that keep "
        "the answer, such as other units, a far bound or a large constant. "
        "[verdicts.md](verdicts.md#how-it-is-tested) lists them all. A failure is an honest "
        "report that there is no verdict. A wrong verdict is the wrong status, or a success whose "
        f"cost or violation is off by more than {ACCURACY:g} in the units of the construction.",
        table(("Solver", "Problems", "Right", "Failed", "Wrong"), rows),
        f"IPOPT has its default options, or with 'strict' {strict}. It gets "
        f"{verdicts.IPOPT_ITERATIONS} iterations where aotd has its default of 3,000, so more "
        "might turn some of its failures into verdicts. Its 'acceptable' ending is a failure. "
        "It does not scale variables unless it is given their sizes, and no solver is given those "
        "here. So this measures how each copes with a careless statement, and not with a good one.",
    ]


def _setups() -> str:
    rows = []
    for peer, setups in peers.SETUPS.items():
        for name, options in setups.items():
            base = setups["tuned"] if "," in name else {}
            own = [f"`{key}={value}`" for key, value in options.items() if key not in base]
            rows.append((PEERS[peer], name, ", ".join(["as tuned"] * bool(base) + own) or "none"))
    return table(("Peer", "Set-up", "Options"), rows)
