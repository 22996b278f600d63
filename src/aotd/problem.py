"""The optimal control problem."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats, Sizes
from aotd.model.prepared import Model, prepare


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Minimise Σ stage_cost(x_k, u_k) + terminal_cost(x_N), with x_{k+1} = dynamics(x_k, u_k).

    Each function may take a last argument p. Row k of `parameters`, of shape (N + 1, n_p), is stage
    k's p, and row N the terminal cost's. `dataclasses.replace` makes a problem with another `x0`,
    `horizon` or `parameters`, which shares all of this one's preparation.
    """

    dynamics: ca.Function
    stage_cost: ca.Function
    terminal_cost: ca.Function
    x0: Any
    horizon: int
    parameters: Any = None

    def __post_init__(self) -> None:
        signatures = {"dynamics": "xu", "stage_cost": "xu", "terminal_cost": "x"}
        for name, arguments in signatures.items():
            _check_signature(name, getattr(self, name), arguments)
        sizes = {"x": self.n_x, "u": self.n_u}
        if 0 in sizes.values():
            raise ValueError(f"dynamics must take at least one x and one u, but takes {sizes}")
        for name, arguments in signatures.items():
            _check_sizes(name, getattr(self, name), arguments, sizes)

        x0 = validation.finite_array("x0", self.x0)
        if not validation.is_vector(x0, self.n_x):
            raise ValueError(
                f"x0 must have {self.n_x} entries, as the x of dynamics, but has shape {x0.shape}"
            )
        object.__setattr__(self, "x0", x0.flatten())
        object.__setattr__(self, "horizon", validation.integer("horizon", self.horizon, 1))
        object.__setattr__(self, "parameters", self._checked_parameters(sizes.get("p", 0)))

    def _checked_parameters(self, width: int) -> Floats | None:
        shape = (self.horizon + 1, width)
        if self.parameters is None:
            if width:
                raise ValueError(f"parameters must have shape {shape}, to supply p, but is None")
            return None
        array = validation.finite_array("parameters", self.parameters)
        if not width and array.size:
            raise ValueError(f"parameters has shape {array.shape}, but no function takes a p")
        return np.array(validation.rows("parameters", array, *shape), order="C")

    @property
    def n_x(self) -> int:
        return self.dynamics.numel_in(0)

    @property
    def n_u(self) -> int:
        return self.dynamics.numel_in(1)

    def __repr__(self) -> str:
        n_p = parameter_rows(self).shape[1]
        return f"Problem(horizon={self.horizon}, n_x={self.n_x}, n_u={self.n_u}, n_p={n_p})"


def stage_sizes(problem: Problem) -> Sizes:
    return Sizes(problem.n_x, problem.n_u)


def parameter_rows(problem: Problem) -> Floats:
    """The parameters, with no columns if there are none."""
    if problem.parameters is None:
        return np.empty((problem.horizon + 1, 0))
    return problem.parameters


def prepared_model(problem: Problem, may_compile: bool = True) -> Model:
    functions = problem.dynamics, problem.stage_cost, problem.terminal_cost
    return prepare(*functions, parameter_rows(problem).shape[1], may_compile)


def _check_signature(name: str, function: Any, arguments: str) -> None:
    signature = f"({', '.join(arguments)}[, p])"
    validation.instance(name, function, ca.Function, f"a casadi.Function of {signature}")
    if function.is_null():
        raise ValueError(f"{name} must be a function of {signature}, but is an empty Function()")
    if function.n_in() - len(arguments) not in (0, 1):
        raise ValueError(f"{name} must take {signature}, but takes {function.n_in()} arguments")
    if function.n_out() != 1:
        raise ValueError(f"{name} must have one output, but has {function.n_out()}")
    if function.has_free():
        raise ValueError(f"{name} must depend on its arguments only, not on {function.get_free()}")


def _check_sizes(name: str, function: ca.Function, arguments: str, sizes: dict[str, int]) -> None:
    """Also notes the size of p in `sizes`, from the first function that takes one."""
    for position, argument in enumerate((arguments + "p")[: function.n_in()]):
        shape = function.size_in(position)
        expected = sizes.setdefault(argument, function.numel_in(position))
        if function.numel_in(position) != expected or min(shape) > 1:
            raise ValueError(
                f"{name} must take {argument} as a vector of {expected} entries, "
                f"but takes shape {shape}"
            )
    expected = sizes["x"] if name == "dynamics" else 1
    if function.numel_out(0) != expected or min(function.size_out(0)) > 1:
        wanted = f"a vector of {expected} entries, as x" if name == "dynamics" else "a scalar"
        raise ValueError(f"{name} must return {wanted}, but returns shape {function.size_out(0)}")
