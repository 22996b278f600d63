"""aotd beside one peer's best set-up, problem by problem; and the picture of that."""

import numpy as np
import pandas as pd

from aotd.base.files import write_atomically
from aotd_paper.figures.common import COLOURS, panels
from benchmarks import tables
from benchmarks.measure import TOLERANCE
from benchmarks.robustness import SETS

PEERS = {"ipopt": "IPOPT", "fatrop": "Fatrop"}
SAME_COST = 1e-4  # relative


def solved(results: pd.DataFrame) -> pd.DataFrame:
    return results[results.stopped.isna() & (results.residual <= TOLERANCE)]


def paired(results: pd.DataFrame, peer: str, kind: str) -> pd.DataFrame:
    """Without the problems for which the peer was never set up. NaN marks a failure."""
    own = results[(results.solver == peer) & results.problem.isin(SETS[kind])]
    names = own[~own.stopped.fillna("").str.startswith("set-up")].problem.unique()
    best = solved(results).sort_values("seconds").drop_duplicates(["solver", "problem"])
    ours, theirs = (
        best[best.solver == solver].set_index("problem").reindex(names) for solver in ("aotd", peer)
    )
    pairs = ours.join(theirs, rsuffix="_peer")
    return pairs.assign(is_same=np.isclose(ours.cost, theirs.cost, SAME_COST, 1e-6))


def draw(runs: dict[str, pd.DataFrame]) -> None:
    """`runs` has each peer's results, with those of aotd from the same run."""
    figure, grid = panels(2, 2, 4.2, sharex=True, sharey=True)
    factors = np.geomspace(1, 300, 400)
    for row, kind in zip(grid, SETS, strict=True):
        for axes, (peer, label) in zip(row, PEERS.items(), strict=True):
            times = paired(runs[peer], peer, kind)[["seconds", "seconds_peer"]]
            ratios = times.div(times.min(axis=1), axis=0).to_numpy()
            shares = 100 * (ratios <= factors[:, None, None]).mean(axis=1)
            axes.semilogx(factors, shares[:, 0], color=COLOURS["aotd-gmres"], label="aotd", lw=1.6)
            axes.semilogx(
                factors, shares[:, 1], "--", color=COLOURS["ipopt"], label=f"{label} at its best"
            )
            axes.set(title=f"{len(times)} {kind} problems", xlim=(1, factors[-1]), ylim=(0, 103))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.legend(loc="lower right")
        row[0].set_ylabel("problems solved, %")
    figure.supxlabel("within so many times the faster solver's time, on one core", fontsize=9)
    with write_atomically(tables.FOLDER / "profiles.png") as stream:
        figure.savefig(stream, format="png", dpi=160)
