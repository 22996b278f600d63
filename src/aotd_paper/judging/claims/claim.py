"""What a claim is, what it is judged on, and how its verdict is worded."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from aotd_paper.records.cells import Cell, cells_of, select
from aotd_paper.records.store import Record, read_bundles, read_sealed

HOLDS, HOLDS_WHERE_RUN, FAILS, NOT_RUN = "holds", "holds where run", "does not hold", "not run"
HORIZONS = {"swing": (1000,), "burgers": (10_000, 50_000)}  # the paper's


@dataclass(frozen=True)
class Evidence:
    records: list[Record]
    probes: dict[str, Any] = field(default_factory=dict)  # measurements apart from runs, by name

    @classmethod
    def read(cls, paths: Sequence[str | Path]) -> "Evidence":
        files = list(map(Path, paths))
        records = read_bundles(*(path for path in files if path.suffix == ".gz"))
        return cls(records, {p.stem: read_sealed(p) for p in files if p.suffix == ".json"})

    @functools.cached_property
    def cells(self) -> list[Cell]:
        return cells_of(self.records)

    def of_paper(self, study: str, **wanted: Any) -> list[Cell]:
        """A study's cells at the paper's own horizons."""
        horizons = HORIZONS.get(study, HORIZONS["swing"])
        return [c for c in select(self.cells, study=study, **wanted) if c.run.N in horizons]


class Finding(NamedTuple):
    outcomes: list[bool]
    unit: str  # what the outcomes are of, in the plural
    measured: str = ""
    whole: int = 0  # the number of outcomes on the paper's own grid

    @property
    def share(self) -> str:
        return f"{sum(self.outcomes)} of {len(self.outcomes)} {self.unit}"

    @property
    def verdict(self) -> str:
        if not self.outcomes:
            return NOT_RUN
        if all(self.outcomes):
            return HOLDS_WHERE_RUN if len(self.outcomes) < self.whole else HOLDS
        return f"holds in only {self.share}" if any(self.outcomes) else FAILS


NOTHING = Finding([], "")


class Claim(NamedTuple):
    topic: str
    section: str  # of the paper
    studies: str  # those that it needs, with commas between them
    text: str
    test: Callable[[Evidence], Finding]

    def row(self, evidence: Evidence) -> dict[str, str]:
        finding = self.test(evidence)
        return {
            "topic": self.topic,
            "claim": self.text,
            "measured": (finding.measured or finding.share) if finding.outcomes else "",
            "verdict": finding.verdict,
            "section": self.section,
            "command": f"make FLAGS='--config output=build/claim studies=[{self.studies}]'",
        }


def has_failed(verdict: str) -> bool:
    return verdict not in (HOLDS, HOLDS_WHERE_RUN, NOT_RUN)
