"""What a claim is, what it is judged on, and how its verdict is worded."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from aotd_paper.judging.verdicts import PUBLISHED_SEEDS, Row
from aotd_paper.records.cells import Cell, cells_of, select
from aotd_paper.records.output import read_csv
from aotd_paper.records.run import Run
from aotd_paper.records.store import Record, read_bundles, read_sealed

HOLDS, HOLDS_WHERE_RUN, FAILS, NOT_RUN = "holds", "holds where run", "does not hold", "not run"
NOT_TESTABLE, DEPENDENT, IN_PART = "not testable", "implementation-dependent", "holds in only"
ABOUT = 0.1  # A number is "about", "approximately" or "roughly" another within this share of it.
HORIZONS = {"swing": (1000,), "burgers": (10_000, 50_000)}  # the paper's


@dataclass(frozen=True)
class Evidence:
    records: list[Record]
    probes: dict[str, Any] = field(default_factory=dict)  # measurements apart from runs, by name
    published: list[Row] = field(default_factory=list)

    @classmethod
    def read(cls, paths: Sequence[str | Path], resources: str | Path) -> "Evidence":
        files = list(map(Path, paths))
        records = read_bundles(*(path for path in files if path.suffix == ".gz"))
        probes = {path.stem: read_sealed(path) for path in files if path.suffix == ".json"}
        return cls(records, probes, read_csv(Path(resources, "published.csv")))

    @functools.cached_property
    def cells(self) -> list[Cell]:
        return cells_of(self.records)

    @functools.cached_property
    def whole_cells(self) -> list[Cell]:
        """Those with all of the paper's seeds. Fewer cannot decide a claim about its means."""
        cells = cells_of(record for record in self.records if record.run.seed in _seeds(record.run))
        return [cell for cell in cells if len(cell.records) == len(_seeds(cell.run))]

    def of_paper(self, study: str, **wanted: Any) -> list[Cell]:
        """A study's whole cells at the paper's own horizons."""
        horizons = HORIZONS.get(study, HORIZONS["swing"])
        return [c for c in select(self.whole_cells, study=study, **wanted) if c.run.N in horizons]


def _seeds(run: Run) -> list[int]:
    return PUBLISHED_SEEDS[:1] if run.study == "eta" else PUBLISHED_SEEDS


class Finding(NamedTuple):
    outcomes: list[bool]
    unit: str  # what the outcomes are of, in the plural
    measured: str = ""  # in full sentences
    whole: int = 0  # the number of outcomes on the paper's own grid
    mixed: str = ""  # the verdict if the outcomes differ, where they are readings of one claim

    @property
    def share(self) -> str:
        unit = self.unit.removesuffix("s") if len(self.outcomes) == 1 else self.unit
        return f"{sum(self.outcomes)} of {len(self.outcomes)} {unit}"

    @property
    def sentence(self) -> str:
        return self.measured or f"This is so in {self.share}."

    @property
    def verdict(self) -> str:
        if not self.outcomes:
            return NOT_RUN
        if all(self.outcomes):
            return HOLDS_WHERE_RUN if len(self.outcomes) < self.whole else HOLDS
        return (self.mixed or f"{IN_PART} {self.share}") if any(self.outcomes) else FAILS


NOTHING = Finding([], "")


class Claim(NamedTuple):
    topic: str
    section: str  # of the paper
    studies: str  # those that it needs, with commas between them
    text: str
    test: Callable[[Evidence], Finding]
    is_dependent: bool = (
        False  # Our times and memory can neither confirm nor refute another code's.
    )

    def row(self, evidence: Evidence) -> dict[str, str]:
        finding = self.test(evidence)
        measured, verdict = finding.sentence, finding.verdict
        if self.is_dependent and finding.outcomes:
            measured, verdict = f"Here this is so in {finding.share}. {measured}", DEPENDENT
        return {
            "topic": self.topic,
            "claim": self.text,
            "measured": measured if finding.outcomes else "",
            "verdict": verdict,
            "section": self.section,
            "command": f"make FLAGS='--config output=build/claim studies=[{self.studies}]'",
        }


class Untestable(NamedTuple):
    """A claim that no run could refute."""

    topic: str
    section: str
    text: str
    reason: str

    def row(self, evidence: Evidence) -> dict[str, str]:
        return {
            "topic": self.topic,
            "claim": self.text,
            "measured": self.reason,
            "verdict": NOT_TESTABLE,
            "section": self.section,
            "command": "",
        }


def is_judged(verdict: str) -> bool:
    return verdict not in (NOT_RUN, NOT_TESTABLE, DEPENDENT)


def has_failed(verdict: str) -> bool:
    return verdict.startswith((FAILS, IN_PART))


def is_about(value: float, stated: float) -> bool:
    return abs(value - stated) <= ABOUT * abs(stated)
