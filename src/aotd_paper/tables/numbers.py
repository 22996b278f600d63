"""A LaTeX macro for each number that the paper's running text takes from a run."""

import statistics
from collections.abc import Callable, Iterator

from aotd_paper.records import savings
from aotd_paper.records.cells import Cell, best_of_columns, cells_of, find, select, values
from aotd_paper.records.output import write_text
from aotd_paper.records.store import read_bundles

HEADER = """\
% The numbers of the paper's running text, from these results. Each works in text and in math mode.
% A number prints as ?? if its runs are missing, or did not all converge.
"""
Number = tuple[str, str, str | None]  # its name, what it is, and its value


def write(path: str, *bundles: str) -> None:
    cells = [cell for cell in cells_of(read_bundles(*bundles)) if not cell.run.swept]
    swing, burgers, rates, eta = (
        select(cells, study=s) for s in ("swing", "burgers", "rates", "eta")
    )
    found = [*_savings(swing, burgers), *_comparisons(swing, burgers), *_rates(rates), *_eta(eta)]
    lines = (
        rf"\newcommand{{\aotd{name}}}{{\ensuremath{{{value or '??'}}}}}  % {meaning}" + "\n"
        for name, meaning, value in found
    )
    write_text(path, HEADER + "".join(lines))


def _savings(swing: list[Cell], burgers: list[Cell]) -> Iterator[Number]:
    for rival, name in zip(savings.RIVALS, ("Fotd", "Fixed"), strict=True):
        first, second = (savings.by_column(cells, rival) for cells in (swing, burgers))
        what = f"FLOPs of the best {rival} over AOTD's"
        both = first + second if first and second else []
        yield f"SavingOver{name}", f"Abstract: {what}, median", _ratio(statistics.median, both)
        yield f"SwingSavingOver{name}", f"{what}, mean on swing", _ratio(statistics.mean, first)
        yield (
            f"BurgersSavingOver{name}",
            f"{what}, mean on Burgers",
            _ratio(statistics.mean, second),
        )
    yield "BurgersLeastSaving", f"6.2: {what}, least on Burgers", _ratio(min, second)
    yield "BurgersGreatestSaving", f"6.2: {what}, greatest on Burgers", _ratio(max, second)


def _comparisons(swing: list[Cell], burgers: list[Cell]) -> Iterator[Number]:
    fotd = find(swing, method="fotd-gmres", N=1000, M=50, overlap=75)
    yield "SwingFotdFlops", "6.1: FOTD (GMRES) at M = 50 and b = 75", _flops(fotd, 7)
    yield (
        "SwingFlops",
        "6.1: AOTD at M = 50",
        _flops(find(swing, method="aotd-gmres", N=1000, M=50), 7),
    )
    ipopt = find(burgers, method="ipopt", N=10_000)
    aotd = find(burgers, method="aotd-gmres", N=10_000, M=10)
    yield "BurgersIpoptFlops", "6.2: IPOPT at N = 10,000", _flops(ipopt, 9)
    ratio = None
    if ipopt and aotd and ipopt.converged and aotd.converged:
        ratio = f"{ipopt.mean('flops') / aotd.mean('flops'):.1f}"
    yield "BurgersIpoptRatio", "6.2: its FLOPs over AOTD's at M = 10", ratio
    blocks = (select(burgers, N=N) for N in values(burgers, "N"))
    fastest = [cell for block in blocks for cell in best_of_columns(block, "parallel_time")]
    wins = sum(cell.run.method.startswith("aotd") for cell in fastest if cell)
    yield "BurgersConfigurations", "6.2, C.4: pairs of N and M", _count(len(fastest), burgers)
    yield "BurgersFastest", "C.4: those in which AOTD has the lowest time", _count(wins, burgers)


def _rates(cells: list[Cell]) -> Iterator[Number]:
    yield "RateRuns", "C.3.1: runs", _count(sum(len(cell.records) for cell in cells), cells)
    yield (
        "RateRunsConverged",
        "C.3.1: converged runs",
        _count(sum(c.successes for c in cells), cells),
    )
    yield "RateCombinations", "C.3.1: pairs of rates", _count(len(cells), cells)
    for name, rate in (("Slow", 1), ("Fast", 32)):
        cell, where = find(cells, rho_b=rate, rho_eps=1), f"at the rates ({rate}, 1)"
        yield f"{name}RateUpdates", f"C.3.1: updates {where}", _spread(cell, "overlap_updates")
        yield f"{name}RateIterations", f"C.3.1: iterations {where}", _spread(cell, "outer")
    ranked = iter(sorted((c for c in cells if c.converged), key=lambda c: c.mean("flops")))
    for place in ("First", "Second", "Third"):
        cell, what = next(ranked, None), f"C.3.1: the {place.lower()} cheapest"
        rates = f"({cell.run.rho_b:g},{cell.run.rho_eps:g})" if cell else None
        yield f"{place}Rates", f"{what} pair of rates", rates
        flops = _spread(cell, "flops", 1e7)
        yield f"{place}RatesFlops", f"{what} pair's FLOPs", flops and rf"({flops})\times10^{{7}}"


def _eta(cells: list[Cell]) -> Iterator[Number]:
    records = [record for cell in cells for record in cell.records]
    yield "EtaRuns", "C.3.2: runs", _count(len(records), cells)
    yield (
        "EtaRunsConverged",
        "C.3.2: converged runs",
        _count(sum(c.successes for c in cells), cells),
    )
    counts = sorted({record.outer or 0 for record in records})
    ends = dict.fromkeys(map(str, counts[:1] + counts[-1:]))
    yield "EtaIterations", "C.3.2: their iterations", r"\mbox{--}".join(ends)
    most = max((len(step["passes"]) for record in records for step in record.history), default=0)
    yield "EtaMostPasses", "C.3.2: the most passes in an iteration", _count(most, cells)


def _ratio(statistic: Callable[[list[float]], float], ratios: list[float]) -> str | None:
    return f"{statistic(ratios):.1f}" if ratios else None


def _count(count: int, cells: list[Cell]) -> str | None:
    return str(count) if cells else None


def _flops(cell: Cell | None, exponent: int) -> str | None:
    if not (cell and cell.converged):
        return None
    return rf"{cell.mean('flops') / 10**exponent:.1f}\times10^{{{exponent}}}"


def _spread(cell: Cell | None, quantity: str, unit: float = 1) -> str | None:
    if not (cell and cell.converged):
        return None
    return rf"{cell.mean(quantity) / unit:.1f}\pm{cell.std(quantity) / unit:.1f}"
