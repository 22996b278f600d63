"""What a solve returns."""

import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from aotd.base import storage, validation
from aotd.base.arrays import Floats
from aotd.history import Iteration, Pass, Work
from aotd.status import Status

ABSENT: Any = None


class SideMultipliers(NamedTuple):
    """As in a `Solution`."""

    x_bound_multipliers: Floats
    u_bound_multipliers: Floats
    path_multipliers: Floats
    terminal_multipliers: Floats


MULTIPLIERS = SideMultipliers._fields


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """What `solve` returns: the last good iterate, which is an answer only if `success` is true.

    `x`, `u` and `multipliers` have a row for each stage. The Lagrangian is cost + λ₀ᵀ(x₀ − x̄₀) +
    Σ λ_{k+1}ᵀ(x_{k+1} − f_k). `status` and `message` say how the solve ended, `kkt_residual` and
    `violation` how near a solution it is, and `history` and `work` what it took.
    """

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
    # The Lagrangian adds yᵀc: y > 0 at an upper bound, and y < 0 at a lower one.
    x_bound_multipliers: Floats = ABSENT  # (N + 1, n_x)
    u_bound_multipliers: Floats = ABSENT  # (N, n_u)
    path_multipliers: Floats = ABSENT  # (N, n_c)
    terminal_multipliers: Floats = ABSENT  # (n_t,)
    violation: float = 0.0  # the largest, of a constrained problem's constraints and dynamics
    bounds: dict[str, Any] = field(default_factory=dict)  # "x" and "u", for the plots
    start: str = ""  # the one that gave this point; empty if that is not known

    def __post_init__(self) -> None:
        shapes = self.x.shape, self.u.shape, (len(self.u), 0), (0,)
        for name, shape in zip(MULTIPLIERS, shapes, strict=True):
            if getattr(self, name) is ABSENT:
                object.__setattr__(self, name, np.broadcast_to(0.0, shape))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of release 0.1 has none of the fields for constraints."""
        self.__dict__.update({"bounds": {}} | state)
        self.__post_init__()

    @property
    def success(self) -> bool:
        """Whether it has converged."""
        return self.status is Status.CONVERGED

    @property
    def iterations(self) -> int:
        """Of all starts together."""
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
            "violation": self.violation,
            "start": self.start,
        }
        arrays = {name: getattr(self, name) for name in ("x", "u", "multipliers", *MULTIPLIERS)}
        arrays = {
            name: a for name, a in arrays.items() if name not in MULTIPLIERS or any(a.strides)
        }
        for name, pair in self.bounds.items():
            arrays[f"{name}_lower"], arrays[f"{name}_upper"] = pair
        storage.save(path, "solution", header, **arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Solution":
        """Read the file at this `path`, which any release may have saved."""
        header, arrays = storage.load(path, "solution")
        with storage.reading(path, "solution"):
            header["status"] = Status(header["status"])
            header["history"] = tuple(map(Iteration.from_dict, header["history"]))
            header["work"] = Work(**header["work"])
            header["unfinished_passes"] = tuple(Pass(**p) for p in header["unfinished_passes"])
            bounded = [name for name in "xu" if f"{name}_lower" in arrays]
            bounds = {n: (arrays.pop(f"{n}_lower"), arrays.pop(f"{n}_upper")) for n in bounded}
            x, u, multipliers = (arrays[name] for name in ("x", "u", "multipliers"))
            if x.shape != multipliers.shape or (x.ndim, u.ndim, len(x) - len(u)) != (2, 2, 1):
                raise ValueError("the shapes of its arrays do not fit together")
            return cls(**arrays, **header, bounds=bounds)

    def shifted(self, stages: int = 1) -> "Solution":
        """A guess for the same horizon, so many stages later. The last stage is repeated."""
        stages = validation.integer("stages", stages, 0)
        arrays = {name: getattr(self, name) for name in ("x", "u", "multipliers", *MULTIPLIERS[:3])}
        moved = {
            n: a[np.minimum(np.arange(len(a)) + stages, len(a) - 1)] for n, a in arrays.items()
        }
        return replace(self, **moved)

    def plot_trajectory(self, states: Sequence[str] = (), controls: Sequence[str] = ()) -> Any:
        """A Matplotlib figure of the states and controls, named so. Needs the `plots` extra."""
        from aotd import plots

        return plots.trajectory(self.x, self.u, self.bounds, (states, controls))

    def plot_convergence(self) -> Any:
        """A Matplotlib figure of the KKT residual per iteration. Needs the `plots` extra."""
        from aotd import plots

        return plots.convergence(self.history)
