"""What `Ocp.solve` returns."""

import math
import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aotd.base import storage, validation
from aotd.base.arrays import Floats
from aotd.modelling.refinement.outcome import Errors, Round
from aotd.modelling.result import prices
from aotd.modelling.result.evaluation import Evaluation
from aotd.modelling.result.sensitivity import Sensitivity
from aotd.modelling.statement.records import Statement
from aotd.modelling.trajectory import Trajectory
from aotd.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `Ocp.solve` has found, which counts as an answer only if `success` is true.

    `status` and `message` say how it ended, `cost` is the cost, `errors` are the estimated ones,
    and `rounds` has an entry for each mesh. Methods take a variable's name, or an expression of
    the Ocp's symbols. Where they take times, they also take dates if the Ocp has an origin.
    """

    status: Status
    message: str
    cost: float
    errors: Errors
    rounds: tuple[Round, ...]
    _trajectory: Trajectory
    _statement: Statement | None = None
    _sensitivity: Sensitivity | None = None

    @property
    def success(self) -> bool:
        """Whether the solve converged, and a refined mesh has met the accuracy."""
        return self.status is Status.CONVERGED

    @property
    def error(self) -> float:
        """The largest of the estimated errors."""
        return max(self.errors)

    @property
    def stages(self) -> int:
        """Of all phases' meshes together."""
        return self._trajectory.stages

    @property
    def iterations(self) -> int:
        """On all meshes together."""
        return sum(each.iterations for each in self.rounds)

    @property
    def times(self) -> Floats:
        """Of the nodes. Where two phases meet, each has a node."""
        parts = self._trajectory.phases
        return np.concatenate([part.begin + part.duration * part.shown_mesh for part in parts])

    def value(self, expression: Any) -> Floats:
        """A constant `expression`'s value. One that varies has a row for each node of its phase."""
        return Evaluation(self._trajectory, self._statement).value(expression)

    def sample(self, expression: Any, times: Any) -> Floats:
        """The `expression`, with a row for each of these `times`.

        In another phase, a variable's namesake stands in for it. Where clocks overlap, an
        expression is sampled in its own phase.
        """
        return Evaluation(self._trajectory, self._statement).sample(expression, times)

    def multiplier(self, name: Any, times: Any = None) -> Floats:
        """How much the cost falls for each unit by which some sides are raised.

        name: of a constraint, or of a variable for its bounds.
        times: with these, it is per unit of time at each. Otherwise it is for all times together.

        >>> result.multiplier("power balance", hours)
        """
        self._require_success("multiplier")
        evaluation = Evaluation(self._trajectory, self._statement)
        entries, phase = prices.named(evaluation, name, prices.SIDED)
        if times is not None:
            return prices.sampled(evaluation, entries, phase, times)
        found = prices.totals(self._trajectory, entries, phase)
        if self._sensitivity and self._sensitivity.is_current:
            for own, total in zip(entries, found, strict=True):
                self._sensitivity.require_unique(
                    [p for p in own if phase in (None, p.phase)], total
                )
        return found.squeeze()[()]

    def costate(self, state: Any, times: Any) -> Floats:
        """The remaining cost's derivative by this `state`, with a row for each of `times`."""
        self._require_success("costate")
        evaluation = Evaluation(self._trajectory, self._statement)
        return prices.sampled(evaluation, *prices.named(evaluation, state, ("costate",)), times)

    def derivative(self, expression: Any, parameter: Any) -> Floats:
        """That of a constant `expression` by a `parameter`, with the optimum following.

        For vectors it has a row for each entry of the one, and a column for each of the other.

        >>> result.derivative(cost, mass)
        """
        return self._solved("derivative").derivative(expression, parameter).squeeze()[()]

    def covariance(self, expression: Any) -> Floats:
        """That of a constant `expression`, where the cost is a sum of misfits with true sigmas.

        >>> standard_errors = np.sqrt(np.diag(result.covariance(rate_constants)))
        """
        return self._solved("covariance").covariance(expression).squeeze()[()]

    def to_pandas(self) -> Any:
        """A table with a row per node, indexed by time or date. Phases are told by number."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        tables = []
        for part in self._trajectory.phases:
            index = self._trajectory.clock.pandas_index(
                part.begin + part.duration * part.shown_mesh
            )
            hidden = [column.label for column in part.columns if column.is_internal]
            tables.append(pd.DataFrame(part.table(part.shown_mesh), index).drop(columns=hidden))
        if len(tables) > 1:
            label = "phase"
            while any(label in table for table in tables):
                label += "_"
            for number, table in enumerate(tables, 1):
                table.insert(0, label, number)
        return pd.concat(tables)

    def plot(self, *names: str) -> Any:
        """A Matplotlib figure with a panel for each variable of these `names`, or for all."""
        from aotd.modelling.result import plots

        return plots.variables(self._trajectory.phases, names)

    def shifted(self, time: Any) -> "Result":
        """A guess for the same phase, so much `time` later. The last values are held."""
        if len(self._trajectory.phases) > 1:
            raise ValueError("only a result of one phase can be shifted")
        (part,) = self._trajectory.phases
        time = validation.real("time", self._trajectory.clock.span("time", time), above=-math.inf)
        moved = self._trajectory._replace(phases=[part.shifted(time / part.duration)])
        return replace(self, _trajectory=moved, _sensitivity=None)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an npz file to exactly this `path`."""
        header, arrays = self._stored()
        storage.save(path, "result", header, **arrays)

    @classmethod
    def load(cls, path: str | os.PathLike[str], ocp: Any = None) -> "Result":
        """Read the file at `path`. With the `ocp`, stated as before, it takes expressions too."""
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

    def _require_success(self, call: str) -> None:
        if not self.success:
            raise ValueError(f"{call} needs a result that has converged, but it is {self.status}")

    def _solved(self, call: str) -> Sensitivity:
        self._require_success(call)
        if self._sensitivity is None:
            raise ValueError(
                f"{call} needs the result as its solve returned it, and not a stored or shifted "
                "one. Solve again, with this one as the guess"
            )
        return self._sensitivity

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
