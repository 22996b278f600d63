"""Solver settings. The defaults need no tuning; the others reproduce the paper's variants."""

import os
from dataclasses import dataclass
from typing import Literal

from aotd.base import validation


@dataclass(frozen=True, kw_only=True)
class Options:
    """How `solve` works. Most programs need only these fields.

    tolerance: the KKT residual must fall to it.
    max_iterations, time_limit: the second is in seconds of wall time, set-up included.
    checkpoint: a file that is written after each iteration, and from which a solve goes on.
    compile_model: whether a model of matrix operations may be compiled in the background.
    scale: whether the solver chooses units of its own.
    second_opinions: whether it tries again from a saddle point, or from a cheaper steady state.

    The other fields set the method, as docs/api.md says. Comments give the paper's symbols.

    >>> aotd.solve(problem, aotd.Options(tolerance=1e-8, time_limit=60))
    """

    tolerance: float = 1e-6
    max_iterations: int = 3000
    time_limit: float | None = None
    checkpoint: str | os.PathLike[str] | None = None
    compile_model: bool = True
    scale: bool = True
    second_opinions: bool = True

    windows: int | None = None  # M
    overlap: int = 64  # b⁰
    max_overlap: int | None = None
    interface_penalty: float = 10.0  # μ
    interface_gradient: Literal["full", "truncated"] = "full"
    hessian: Literal["adaptive", "shift"] = "adaptive"

    adaptation: Literal["seams", "paper", "none"] = "seams"
    max_passes: int = 100
    accuracy: float = 1.0  # ε⁰
    overlap_rate: float = 32.0  # ϱ_b
    tolerance_rate: float = 0.5  # ϱ_ε

    feasibility_penalty: float = 1.0  # η₁⁰
    stationarity_penalty: float = 1e-3  # η₂⁰
    penalty_growth: float = 2.0  # ν
    armijo: float = 1e-4  # β

    local_solver: Literal["riccati", "superlu", "gmres", "sgmres"] = "riccati"
    local_tolerance: float = 0.1  # ε_i⁰
    min_local_tolerance: float = 1e-9
    max_local_iterations: int = 100
    breakdown: float = 1e-14
    sketch_vectors: int = 5  # m
    reuse_preconditioner: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        validation.coerce_fields(
            self,
            seed=(0,),
            max_iterations=(0,),
            penalty_growth=(1,),
            armijo=(0, 0.5),
            local_tolerance=(0, 1),
        )
        if self.max_overlap is not None and self.max_overlap < self.overlap:
            raise ValueError(
                f"max_overlap must be at least overlap, {self.overlap}, but is {self.max_overlap}"
            )


def is_papers(options: Options) -> bool:
    """Whether these ask for a variant of the paper's method, which gets none of our additions."""
    chosen = options.adaptation, options.local_solver, options.hessian, options.interface_gradient
    return chosen != ("seams", "riccati", "adaptive", "full")
