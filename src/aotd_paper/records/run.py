"""One solve of the workflow."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

# How each coordinate is written in a file name.
PREFIXES = {
    "N": "N",
    "M": "M",
    "overlap": "b",
    "rho_b": "rb",
    "rho_eps": "re",
    "eta1": "eta",
    "eta2": "",
    "nu": "nu",
    "local_tolerance": "tol",
    "seed": "seed",
}


@dataclass(frozen=True, kw_only=True)
class Run:
    """The coordinates that a study varies, and all the solver's settings."""

    study: str
    problem: str
    variant: str | None = None
    method: str
    N: int
    M: int | None = None
    overlap: int | None = None
    rho_b: float | None = None
    rho_eps: float | None = None
    eta1: float | None = None
    eta2: float | None = None
    nu: float | None = None
    local_tolerance: float | None = None
    seed: int
    settings: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def name(self) -> str:
        values = ((prefix, getattr(self, name)) for name, prefix in PREFIXES.items())
        parts = [f"{prefix}{value}" for prefix, value in values if value is not None]
        problem = None if self.problem == self.study else self.problem
        return f"{self.study}/" + "_".join(
            filter(None, [problem, self.variant, self.method, *parts])
        )

    @property
    def instance(self) -> str:
        return f"{self.problem}_N{self.N}_seed{self.seed}"

    def to_json(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)
