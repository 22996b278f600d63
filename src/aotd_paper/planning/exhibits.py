"""Every figure and table: its file, the code that makes it, and the study that it shows."""

import importlib
from typing import NamedTuple

from aotd_paper.planning.config import FURTHER_STUDIES, OPT_IN_STUDIES, Config
from aotd_paper.records.methods import PROBLEM_LABELS


class Exhibit(NamedTuple):
    name: str  # of its files
    module: str
    study: str | None
    caption: str
    number: int | None = None  # in the paper

    @property
    def rule(self) -> str:
        """A sweep's table and its figure have one name."""
        return self.name + "_figure" * (self.module == "figures.sweep")

    @property
    def inputs(self) -> list[str]:
        """Under `results`. An archive of release 0.1 lacks the theory's second."""
        if self.study == "theory":
            return ["studies/directions.json", "studies/asymptotics.json"]
        return [f"studies/{self.study}.jsonl.gz" if self.study else "config.json"]

    @property
    def folder(self) -> str:
        return self.module.split(".")[0]

    @property
    def suffixes(self) -> tuple[str, str]:
        return (".pdf", ".png") if self.folder == "figures" else (".tex", ".csv")

    @property
    def title(self) -> str:
        if self.number:
            return f"{self.folder[:-1].title()} {self.number}"
        if self.study and (is_users(self.study) or self.module.endswith(".sweep")):
            kind = self.rule.removeprefix(f"{self.study}_").replace("_", " ")
            return f"{self.study}: {kind.replace('flops', 'FLOPs')}"
        return self.name.replace("_", " ").capitalize()


def is_users(study: str) -> bool:
    return study not in (*PROBLEM_LABELS, *FURTHER_STUDIES, *OPT_IN_STUDIES)


CONVERGENCE = (
    "Each line is the mean KKT residual over the seeds, and its band is one standard deviation, "
    "cut off at the smallest seed's value. A thin grey line is a tolerance. A cross means that "
    "some seed failed, which is a dash in the tables. IPOPT is one star at its last iteration; if "
    "a seed failed, the star is hollow and shows that seed. Lines and bands are moved sideways a "
    "little, so that those that coincide stay visible."
)
EXHIBITS = (
    Exhibit("figure1_decomposition", "figures.decomposition", None,
            "Cores, their overlapping windows, and the composition of the local directions.", 1),
    Exhibit("table3_configuration", "tables.configuration", None,
            "The configuration that these results were computed with.", 3),
    Exhibit("table1_swing_flops", "tables.flops", "swing", "Estimated FLOPs on swing.", 1),
    Exhibit("figure2_swing_convergence", "figures.convergence", "swing",
            f"Swing. {CONVERGENCE}", 2),
    Exhibit("table5_swing_timing", "tables.timing", "swing", "Times and iterations on swing.", 5),
    Exhibit("table2_burgers_flops", "tables.flops", "burgers", "Estimated FLOPs on Burgers.", 2),
    Exhibit("figure3_burgers_convergence", "figures.convergence", "burgers",
            f"Burgers. {CONVERGENCE}", 3),
    Exhibit("figure4_burgers_adaptation", "figures.adaptation", "burgers",
            "Burgers. The left and middle panels show the largest overlap and the least local "
            "tolerance of AOTD (GMRES) in each pass, which is one round of solving every window. "
            "The right panels show each method's estimated FLOPs. All are means over the seeds, "
            "with one standard deviation. A cross means that some seed failed.", 4),
    Exhibit("table6_burgers_timing", "tables.timing", "burgers",
            "Times and iterations on Burgers.", 6),
    Exhibit("table4_rates", "tables.rates", "rates", "The adaptation rates, on swing.", 4),
    Exhibit("figure5_rates", "figures.rates", "rates",
            "Swing. Each panel varies one of AOTD's two adaptation rates. Lines are means over the "
            "seeds, and bands are one standard deviation.", 5),
    Exhibit("figure6_eta", "figures.eta", "eta",
            "Swing, with a line for each run. A firing is a pass whose direction fails the descent "
            "test. AOTD then multiplies the penalty η₁ by ν² and divides η₂ by ν. These runs start "
            "with penalties that make it do so.", 6),
    Exhibit("audit_table", "tables.audit", "audit",
            "One change at a time, from the settings as run towards the paper's text."),
    Exhibit("audit_grid", "figures.audit", "audit",
            "FOTD (GMRES) with the paper's interface gradient over a grid of fixed overlaps and "
            "tolerances, beside AOTD's single run. A cross marks a setting where a seed failed."),
    Exhibit("theory_checks", "figures.theory", "theory",
            "The theory on swing. The first two panels show the error of one direction, at a "
            "perturbed solution. The others follow AOTD (GMRES) to a KKT residual of 10⁻¹⁰, with "
            "the paper's interface gradient and no cap on the overlap. Like the paper's own runs, "
            "these set Ψ = Υ = 1, so they do not meet the theorems' conditions as printed."),
    Exhibit("scaling", "figures.scaling", "scaling",
            "AOTD (GMRES) on Burgers with the paper's settings, each run with the machine to "
            "itself. Points are the speed-up in wall time, as a mean over the seeds with one "
            "standard deviation. Dashed lines are what the one-worker run's T∥ implies, in which "
            "only the local solves are parallel and all workers have as many windows."),
)  # fmt: skip
STARS = " A method of your own is a star too."
SWEEP = (
    "Each swept field against the mean FLOPs, iterations and wall time, with one standard "
    "deviation. A level line is a method that the field does not concern. A cross means that some "
    "seed failed."
)


def exhibits_of(config: Config) -> list[Exhibit]:
    studies = config["studies"]
    wanted = studies if all(map(is_users, studies)) else [None, *studies]
    chosen = [exhibit for exhibit in EXHIBITS if exhibit.study in wanted]
    for name, problem in config["problems"].items():
        if name in studies and is_users(name):
            chosen += [
                Exhibit(f"{name}_flops", "tables.flops", name, "Estimated FLOPs."),
                Exhibit(f"{name}_timing", "tables.timing", name, "Times and iterations."),
                Exhibit(f"{name}_convergence", "figures.convergence", name, CONVERGENCE + STARS),
            ]
        if name in studies and problem.get("sweep"):
            chosen += [
                Exhibit(f"{name}_sweep", "tables.sweep", name, "The swept values."),
                Exhibit(f"{name}_sweep", "figures.sweep", name, SWEEP),
            ]
    return chosen


def make(module: str, first: str, second: str, third: str, *inputs: str) -> None:
    """Each exhibit's module has a `make` of its inputs, and its folder a `save` to three files."""
    folder = importlib.import_module(f"aotd_paper.{module.split('.')[0]}.common")
    folder.save(importlib.import_module(f"aotd_paper.{module}").make, inputs, first, second, third)
