"""Solvers for the KKT system of one window, behind one interface."""

from typing import Protocol

from aotd.base.arrays import Floats, Sizes
from aotd.local.system import LocalResult, LocalSystem
from aotd.options import Options
from aotd.status import Status


class LocalSolver(Protocol):
    is_exact: bool  # If so, it needs no start and no tolerance, and its solves can be kept.
    failure: Status  # how a solve ends if no Hessian lets it succeed

    def stage_numbers(self, sizes: Sizes) -> int:
        """How many numbers of scratch space it needs per stage."""

    def solve(self, system: LocalSystem, start: Floats | None, tolerance: float) -> LocalResult:
        """Solve Γ step = −gradient to a relative residual of `tolerance`, from `start` or zero."""


def local_solver(options: Options) -> LocalSolver:
    # Imported on demand: Riccati does without SciPy's sparse modules, which load slowly.
    if options.local_solver == "riccati":
        from aotd.local.riccati import Riccati

        return Riccati(options.interface_penalty)
    if options.local_solver == "superlu":
        from aotd.local.superlu import SuperLu

        return SuperLu()
    from aotd.local.iterative import Gmres, Sketched

    limit, reuse = options.max_local_iterations, options.reuse_preconditioner
    if options.local_solver == "gmres":
        return Gmres(limit, reuse, options.breakdown)
    return Sketched(limit, reuse, options.sketch_vectors, options.seed)
