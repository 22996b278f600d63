"""The settings of a baseline."""

from dataclasses import dataclass
from typing import Literal

from aotd.base import validation


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Which baseline runs, and how.

    method, tolerance: the baseline, and the value to which ‖∇L‖ must fall.
    windows, overlap: how the horizon is cut.
    penalty, adapt_penalty: what couples the windows, and whether ADMM may change it.
    objective_scale: it multiplies the cost that IPOPT sees.
    multiplier_shift: it regularises the multipliers' estimate.
    max_sweeps, min_move: when the method gives up.
    local_tolerance, max_local_iterations: IPOPT's `tol` and `max_iter`.
    tighten: whether "ipopt" starts again with a smaller `tol` if it stops above the tolerance.
    """

    method: Literal["ipopt", "schwarz", "multishoot", "newton-shooting", "admm"] = "ipopt"
    tolerance: float = 1e-6
    windows: int = 1  # M
    overlap: int = 10  # b
    penalty: float = 10.0  # μ, or ADMM's χ
    adapt_penalty: bool = False
    objective_scale: float = 1.0
    multiplier_shift: float | None = None
    max_sweeps: int = 30
    min_move: float = 1e-6
    local_tolerance: float = 1e-8
    max_local_iterations: int = 3000
    tighten: bool = False

    def __post_init__(self) -> None:
        validation.coerce_fields(self)
