"""What a solve returns."""

import os
from dataclasses import asdict, dataclass
from typing import Any

from aotd.base import storage
from aotd.base.arrays import Floats
from aotd.history import Iteration, Pass, Work
from aotd.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The last good iterate. The Lagrangian is cost + λ₀ᵀ(x₀ − x̄₀) + Σ λ_{k+1}ᵀ(x_{k+1} − f_k)."""

    x: Floats  # (N + 1, n_x)
    u: Floats  # (N, n_u)
    multipliers: Floats  # (N + 1, n_x)
    status: Status
    message: str
    cost: float
    kkt_residual: float  # the 2-norm of the Lagrangian's gradient
    history: tuple[Iteration, ...]
    work: Work
    unfinished_passes: tuple[Pass, ...] = ()  # of a last iteration that found no step

    @property
    def success(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def iterations(self) -> int:
        return self.history[-1].number

    def __repr__(self) -> str:
        return (
            f"Solution({self.status}, cost={self.cost:.10g}, kkt_residual={self.kkt_residual:.2e}, "
            f"iterations={self.iterations}, horizon={len(self.u)})"
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an npz file to exactly this path."""
        header = {
            "status": self.status,
            "message": self.message,
            "cost": self.cost,
            "kkt_residual": self.kkt_residual,
            "history": [asdict(entry) for entry in self.history],
            "work": asdict(self.work),
            "unfinished_passes": [asdict(entry) for entry in self.unfinished_passes],
        }
        storage.save(path, "solution", header, x=self.x, u=self.u, multipliers=self.multipliers)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Solution":
        header, arrays = storage.load(path, "solution")
        header["status"] = Status(header["status"])
        header["history"] = tuple(map(Iteration.from_dict, header["history"]))
        header["work"] = Work(**header["work"])
        header["unfinished_passes"] = tuple(Pass(**p) for p in header["unfinished_passes"])
        return cls(**arrays, **header)

    def plot_trajectory(self) -> Any:
        """A Matplotlib figure of the states and controls. Needs the `plots` extra."""
        from aotd import plots

        return plots.trajectory(self.x, self.u)

    def plot_convergence(self) -> Any:
        """A Matplotlib figure of the KKT residual per iteration. Needs the `plots` extra."""
        from aotd import plots

        return plots.convergence(self.history)
