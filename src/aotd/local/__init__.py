"""Solvers for the KKT system of one window, behind one interface."""

from typing import Protocol

from aotd.base.arrays import Floats
from aotd.local.system import LocalResult, LocalSystem
from aotd.options import Options


class LocalSolver(Protocol):
    def solve(self, system: LocalSystem, start: Floats | None, tolerance: float) -> LocalResult:
        """Solve Γ step = −gradient to a relative residual of `tolerance`, from `start` or zero."""


def local_solver(options: Options) -> LocalSolver:
    # Imported on demand: the exact solver does without SciPy's sparse modules, which load slowly.
    if options.local_solver == "riccati":
        from aotd.local.riccati import Riccati

        return Riccati(options)
    if options.local_solver == "superlu":
        from aotd.local.superlu import SuperLu

        return SuperLu()
    from aotd.local.iterative import Iterative

    return Iterative(options)
