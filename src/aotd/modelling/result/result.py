"""What `Ocp.solve` returns."""

import math
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aotd.base import storage, validation
from aotd.base.arrays import Floats
from aotd.modelling.refinement.outcome import Errors, Round
from aotd.modelling.result.evaluation import Evaluation
from aotd.modelling.statement.records import Statement
from aotd.modelling.trajectory import Trajectory
from aotd.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`value` and `sample` take a variable's name, or an expression of the Ocp's symbols."""

    status: Status
    message: str
    cost: float
    errors: Errors
    rounds: tuple[Round, ...]
    _trajectory: Trajectory
    _statement: Statement | None = None

    @property
    def success(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def error(self) -> float:
        """The largest of the estimated errors."""
        return max(self.errors)

    @property
    def stages(self) -> int:
        return self._trajectory.stages

    @property
    def iterations(self) -> int:
        """On all meshes together."""
        return sum(each.iterations for each in self.rounds)

    @property
    def times(self) -> Floats:
        """Of the nodes. Where two phases meet, each has a node."""
        return np.concatenate([part.times for part in self._trajectory.phases])

    def value(self, expression: Any) -> Floats:
        """A constant's value; or, for what varies in time, a row for each node of its phase."""
        return Evaluation(self._trajectory, self._statement).value(expression)

    def sample(self, expression: Any, times: Any) -> Floats:
        """A row for each time. In another phase, a variable's namesake stands in for it."""
        return Evaluation(self._trajectory, self._statement).sample(expression, times)

    def to_pandas(self) -> Any:
        """A table with a row per node, indexed by the time. Several phases are told by number."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        tables = [
            pd.DataFrame(part.table(part.mesh), pd.Index(part.times, name="t"))
            for part in self._trajectory.phases
        ]
        if len(tables) > 1:
            label = "phase"
            while any(label in table for table in tables):
                label += "_"
            for number, table in enumerate(tables, 1):
                table.insert(0, label, number)
        return pd.concat(tables)

    def plot(self, *names: str) -> Any:
        """A Matplotlib figure with a panel for each of these variables, or for all."""
        from aotd.modelling.result import plots

        return plots.variables(self._trajectory.phases, names)

    def shifted(self, time: float) -> "Result":
        """A guess for the same phase, so much later. The last values are held."""
        if len(self._trajectory.phases) > 1:
            raise ValueError("only a result of one phase can be shifted")
        (part,) = self._trajectory.phases
        moved = part.shifted(validation.real("time", time, above=-math.inf) / part.duration)
        return replace(self, _trajectory=self._trajectory._replace(phases=[moved]))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an npz file to exactly this path."""
        header, arrays = self._stored()
        storage.save(path, "result", header, **arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str], ocp: Any = None) -> "Result":
        """With the `Ocp`, stated as before, it takes expressions as well as names."""
        if ocp is not None and not hasattr(ocp, "_statement"):
            raise TypeError(f"ocp must be an aotd.Ocp, but is of type {type(ocp).__name__}")
        header, arrays = storage.load(path, "result")
        with storage.reading(path, "result"):
            return replace(cls._restored(header, arrays), _statement=ocp and ocp._statement)

    def __reduce__(self) -> tuple[Any, ...]:
        """As in a file, since CasADi's symbols would not be the same ones afterwards."""
        return Result._restored, self._stored()

    def __repr__(self) -> str:
        return (
            f"Result({self.status}, cost={self.cost:.10g}, error={self.error:.1e}, "
            f"stages={self.stages}, iterations={self.iterations})"
        )

    def _stored(self) -> tuple[dict[str, Any], dict[str, Floats]]:
        header, arrays = self._trajectory.stored()
        own = {"status": self.status, "message": self.message, "cost": self.cost}
        return header | own | {"errors": self.errors, "rounds": self.rounds}, arrays

    @classmethod
    def _restored(cls, header: dict[str, Any], arrays: dict[str, Floats]) -> "Result":
        rounds = [Round(n, k, Status(status), cost) for n, k, status, cost in header["rounds"]]
        outcome = Status(header["status"]), header["message"], header["cost"]
        trajectory = Trajectory.restored(header, arrays)
        return cls(*outcome, Errors(*header["errors"]), tuple(rounds), trajectory)
