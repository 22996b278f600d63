"""One solve of the workflow."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field
from typing import Any

from aotd_paper.records.methods import METHODS, Method

TOLERANCE = 1e-6  # the paper's, on ‖∇L‖
ARGUMENT = "arguments."  # A swept field that starts so goes to the factory.
LONGEST_SPELLING = 100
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
# The columns of the table of runs.
COORDINATES = ("study", "problem", "variant", "method", *list(PREFIXES)[:-1])
RESULTS = (
    *("converged", "status", "kkt", "cost", "flops", "outer", "inner"),
    *("overlap_updates", "descent_updates", "max_overlap", "min_tolerance"),
    *("parallel_time", "wall_time", "workers", "peak_memory_mb", "repeats", "load"),
)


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
    swept: dict[str, Any] = field(default_factory=dict, hash=False)  # a sweep's values, by field
    settings: dict[str, Any] = field(default_factory=dict, compare=False)
    plugin: dict[str, str] | None = field(default=None, compare=False)  # `solver` and `label`

    @property
    def kind(self) -> Method:
        if self.plugin:
            return Method(self.plugin["label"], (), {}, solver=self.plugin["solver"])
        return METHODS[self.method]

    @property
    def tolerance(self) -> float:
        return self.settings.get("tolerance", TOLERANCE)

    @property
    def arguments(self) -> dict[str, Any]:
        """The factory's that are swept."""
        return {
            k.removeprefix(ARGUMENT): v for k, v in self.swept.items() if k.startswith(ARGUMENT)
        }

    @property
    def choice(self) -> str:
        """The swept values in words."""
        return ", ".join(f"{name} = {shown(value)}" for name, value in sorted(self.swept.items()))

    @property
    def name(self) -> str:
        values = ((prefix, getattr(self, name)) for name, prefix in PREFIXES.items())
        parts = [f"{prefix}{value}" for prefix, value in values if value is not None]
        parts.insert(-1, _spelled(self.swept))
        problem = None if self.problem == self.study else self.problem
        return f"{self.study}/" + "_".join(
            filter(None, [problem, self.variant, self.method, *parts])
        )

    @property
    def instance(self) -> str:
        parts = self.problem, f"N{self.N}", _spelled(self.arguments), f"seed{self.seed}"
        return "_".join(filter(None, parts))

    def to_json(self) -> str:
        return json.dumps(asdict(self), sort_keys=True)


def shown(value: Any) -> str:
    """A swept value, as a config would give it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _spelled(values: dict[str, Any]) -> str:
    """For a file name. Values that are not plain numbers are hashed, so that none is a path."""
    text = "_".join(f"{name}-{json.dumps(value)}" for name, value in sorted(values.items()))
    is_plain = re.fullmatch(r"[\w.+-]*", text, re.ASCII) and len(text) <= LONGEST_SPELLING
    return text if is_plain else hashlib.sha256(text.encode()).hexdigest()[:12]
