"""Table 3: the configuration, from the config and the models' own constants."""

import json
import re
from pathlib import Path
from typing import Any

from aotd import Options
from aotd.examples import fluid, power_grid
from aotd.local.sketch import sketch_rows
from aotd.sqp import merit
from aotd_paper.planning import settings
from aotd_paper.planning.config import Config
from aotd_paper.tables.common import DASH, MIDRULE, Table, grouped, heading, line, number, span

PROBLEMS = ("swing", "burgers")
COEFFICIENTS_PER_LINE = 5

Row = tuple[str, ...]  # the parameter, its symbol, and its value for each problem


def make(config_path: str) -> Table:
    config = json.loads(Path(config_path).read_text())
    sections = {"Problem and discretization": _problem_rows(config), **_solver_rows(config)}
    body = []
    for title, rows in sections.items():
        body += [MIDRULE, heading(4, title)]
        body += [line(name, *(f"${x}$" if x else DASH for x in rest)) for name, *rest in rows]
    costs = [f"{cost:.8f}" for cost in power_grid.network()["control_cost"]]
    body += [MIDRULE, heading(4, "The generators' coefficients")]
    for first in range(0, len(costs), COEFFICIENTS_PER_LINE):
        some = costs[first : first + COEFFICIENTS_PER_LINE]
        text = f"$c_{{{first + 1}}}$ to $c_{{{first + len(some)}}}$: {', '.join(some)}"
        body.append(line(span(4, text, "l")))
    return Table(
        caption="The configuration that these results were computed with. A dash means that "
        "the row does not apply.",
        label="configuration",
        columns="llcc",
        head=[line("Parameter", "Symbol", "NE39 swing", "Viscous Burgers")],
        body=body[1:],
        rows=[
            dict(zip(("parameter", "symbol", *PROBLEMS), map(_plain, row), strict=True))
            for rows in sections.values()
            for row in rows
        ],
        is_wide=True,
    )


def _problem_rows(config: Config) -> list[Row]:
    generators, steps = (
        len(power_grid.network()["inertia"]),
        (power_grid.TIME_STEP, fluid.TIME_STEP),
    )
    horizons = [config["problems"][name]["horizons"] for name in PROBLEMS]
    times = [[step * N for N in each] for step, each in zip(steps, horizons, strict=True)]
    sizes = _listed(2 * generators, generators), _listed(fluid.POINTS, fluid.POINTS)
    state_weight = rf"{power_grid.STATE_WEIGHT:g}\,I"
    control_weight = rf"{power_grid.CONTROL_WEIGHT:g}\,\mathrm{{diag}}(c)"
    fluid_constants = _listed(fluid.VISCOSITY, fluid.CONTROL_WEIGHT)
    return [
        ("State / control dimension", r"n_x,\ n_u", *sizes),
        ("Time step", r"\Delta t", *(f"{step:g}" for step in steps)),
        ("Horizon length", "N", *(r",\ ".join(map(grouped, each)) for each in horizons)),
        ("Horizon time", r"T=N\Delta t", *(_listed(*each) for each in times)),
        ("Viscosity, control penalty", r"\kappa,\ \psi", "", fluid_constants),
        ("State weight", "Q_k", state_weight, r"\Delta t\,I"),
        ("Control weight", "R_k", control_weight, r"\psi\,\Delta t\,I"),
        ("Terminal weight", "Q_N", state_weight, "I"),
        ("Target", r"y_{\mathrm{des}}", "0", "0"),
    ]


def _solver_rows(config: Config) -> dict[str, list[Row]]:
    def options(method: str) -> list[Options]:
        return [Options(**settings.of(config, problem, method)) for problem in PROBLEMS]

    def of(method: str, *fields: str) -> list[str]:
        return [_listed(*(getattr(each, field) for field in fields)) for each in options(method)]

    fotd, aotd, sketched = "fotd-gmres", "aotd-gmres", "aotd-sgmres"
    penalties, rates = (
        ("feasibility_penalty", "stationarity_penalty"),
        r"\varrho_b,\ \varrho_\epsilon",
    )
    seeds = [len(config["seeds"][: config["problems"][p].get("max_seeds")]) for p in PROBLEMS]
    rows = [sketch_rows(each.sketch_vectors) for each in options(sketched)]
    return {
        "Decomposition and baselines": [
            ("FOTD inner tolerance", r"\epsilon_i", *of(fotd, "local_tolerance")),
            ("FOTD merit weights", r"\eta_1,\ \eta_2", *of(fotd, *penalties)),
            ("FOTD Armijo constant", r"\beta", *of(fotd, "armijo")),
            ("Interface penalty", r"\mu", *of(aotd, "interface_penalty")),
            ("Backtracking factor", r"\delta", *[number(merit.BACKTRACKING)] * 2),
            ("Seeds", "", *map(str, seeds)),
        ],
        "AOTD parameters": [
            ("Initial merit weights", r"\eta_1^0,\ \eta_2^0", *of(aotd, *penalties)),
            ("Overlap / tolerance rates", rates, *of(aotd, "overlap_rate", "tolerance_rate")),
            ("Penalty update factor", r"\nu", *of(aotd, "penalty_growth")),
            ("Initial global tolerance", r"\epsilon^0", *of(aotd, "accuracy")),
            ("Armijo constant", r"\beta", *of(aotd, "armijo")),
            ("Initial overlap", "b_i^0", *of(aotd, "overlap")),
            ("Largest overlap", r"b_{\max}", *of(aotd, "max_overlap")),
            ("Initial inner tolerance", r"\epsilon_i^0", *of(aotd, "local_tolerance")),
            ("Sketch restart dimension", "m", *of(sketched, "sketch_vectors")),
            ("Sketch rows", r"\ell=2m+5", *map(str, rows)),
        ],
    }


def _listed(*values: Any) -> str:
    return r",\ ".join(r"\infty" if value is None else number(value) for value in values)


def _plain(latex: str) -> str:
    text = re.sub(r"\\times10\^\{(.*?)\}", r"e\1", latex.replace("{,}", ""))
    text = re.sub(r"10\^\{(.*?)\}", r"1e\1", text).replace(r"\,", " ").replace(r"N\D", "N D")
    return re.sub(r"\\mathrm|\\var|[\\{}]", "", text)
