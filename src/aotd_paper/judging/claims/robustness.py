"""That AOTD needs no tuning within a problem, and that its adaptation settles."""

import statistics

from aotd_paper.judging.claims.claim import (
    ABOUT,
    HORIZONS,
    NOTHING,
    Claim,
    Evidence,
    Finding,
    is_about,
)
from aotd_paper.records.cells import Cell, select, values
from aotd_paper.records.methods import problem_label
from aotd_paper.records.traces import BY_PASS

SEVERAL, CONFIGURATIONS = 2, 6


def one_setting_serves(evidence: Evidence) -> Finding:
    cells = evidence.of_paper("burgers", method="aotd-gmres")
    if len(values(cells, "N")) < len(HORIZONS["burgers"]):
        return NOTHING
    runs, setting = [record for cell in cells for record in cell.records], _setting(cells[0])
    outcomes = [r.converged and _setting(Cell([r])) == setting for r in runs]
    found = Finding(outcomes, "runs", whole=30)
    measured = f"On Burgers, one setting converges at both horizons, in {found.share}."
    for swing in evidence.of_paper("swing", method="aotd-gmres")[:1]:
        differing = {name for name, _ in _setting(swing).items() ^ setting.items()}
        measured += (
            f" Swing has a setting of its own, which differs in {len(differing)} parameters."
            * bool(differing)
        )
    return found._replace(measured=measured)


def _setting(cell: Cell) -> dict[str, object]:
    return {
        name: value for name, value in cell.run.settings.items() if name not in ("windows", "seed")
    }


def any_initial_overlap_serves(evidence: Evidence) -> Finding:
    cells, sentences = select(evidence.whole_cells, variant="start"), []
    for problem in HORIZONS:
        if own := select(cells, problem=problem):
            starts = sorted({cell.run.swept["overlap"] for cell in own})
            converged, runs = sum(c.successes for c in own), sum(len(c.records) for c in own)
            sentences.append(
                f"On {problem_label(problem)}, {converged} of {runs} runs converge from "
                f"b⁰ = {', '.join(map(str, starts))}."
            )
    measured = " ".join(["The paper's own runs all start from b⁰ = 10.", *sentences])
    return Finding(
        [record.converged for cell in cells for record in cell.records], "runs", measured
    )


def adaptation_levels_off(evidence: Evidence) -> Finding:
    """Each run's last iteration decides. A figure's mean also flattens as its runs end."""
    cells = evidence.of_paper("burgers", method="aotd-gmres")
    level = [cell for cell in cells if cell.converged and _is_level(cell)]
    if len(level) < SEVERAL and len(cells) < CONFIGURATIONS:
        return NOTHING
    measured = (
        f"In {len(level)} of {len(cells)} configurations, the runs' last iteration changes neither "
        f"the mean overlap nor the mean tolerance by more than {ABOUT:.0%}."
    )
    return Finding([len(level) >= SEVERAL], "figures", measured)


def _is_level(cell: Cell) -> bool:
    ends = [[step["passes"][-1] for step in r.history if step["passes"]][-2:] for r in cell.records]
    return all(
        is_about(*(statistics.mean(end[index][name] for end in ends) for index in (-1, 0)))
        for name in BY_PASS
    )


CLAIMS = (
    Claim("experiments", "Abstract, 1", "swing,burgers",
          "AOTD converges across horizons with a single parameter setting", one_setting_serves),
    Claim("experiments", "1", "audit", "AOTD converges across initial overlaps",
          any_initial_overlap_serves),
    Claim("experiments", "6.2", "burgers",
          "In Figure 4, the largest overlap and the least tolerance level off in several "
          "configurations", adaptation_levels_off),
)  # fmt: skip
