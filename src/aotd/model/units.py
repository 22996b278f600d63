"""The units in which the solver works. They are powers of two, so converting rounds nothing."""

from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Floats, Sizes


class Units(NamedTuple):
    """Each is the size of the solver's 1, in the user's units."""

    point: Floats  # of a row (λ, x, u)
    rows: Floats  # of the path constraints, and of the terminal ones
    cost: float
    states: int
    is_users: bool = False

    @classmethod
    def of_user(cls, sizes: Sizes, rows: int) -> "Units":
        return cls(np.ones(sizes.width), np.ones((2, rows)), 1.0, sizes.states, is_users=True)

    @classmethod
    def of(cls, primal: Floats, rows: Floats, cost: float, states: int) -> "Units":
        is_users = bool(cost == 1 and (primal == 1).all() and (rows == 1).all())
        return cls(np.append(cost / primal[:states], primal), rows, cost, states, is_users)

    @property
    def primal(self) -> Floats:
        return self.point[self.states :]

    @property
    def gradient(self) -> Floats:
        """Of a row of ∇L."""
        return self.cost / self.point

    def equals(self, other: "Units") -> bool:
        are_equal = np.array_equal(self.point, other.point) and self.cost == other.cost
        return are_equal and np.array_equal(self.rows, other.rows)

    def doublings_from(self, other: "Units") -> float:
        """The most by which any unit differs."""
        ratios = *self.primal / other.primal, *(self.rows / other.rows).flat, self.cost / other.cost
        return float(np.abs(np.log2(ratios)).max())

    def state(self) -> dict[str, Any]:
        return {"primal_units": self.primal, "row_units": self.rows, "cost_unit": self.cost}

    @classmethod
    def restored(cls, state: dict[str, Any]) -> "Units":
        cost, states = float(state["cost_unit"]), state["x"].shape[1]
        return cls.of(state["primal_units"], state["row_units"], cost, states)
