"""The optimal control problem."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from aotd.base import validation
from aotd.base.arrays import Floats, Sizes
from aotd.inputs import bounds, data, signatures
from aotd.model.functions import Given


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower ≤ function ≤ upper. A side is None, a number, one row, or a row per stage."""

    function: ca.Function
    lower: Any = None
    upper: Any = None


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Minimise Σ stage_cost(x_k, u_k) + terminal_cost(x_N), with x_{k+1} = dynamics(x_k, u_k).

    x0, horizon: the first state, and the number N of stages.
    parameters: each function may take a last argument p. Row k, of N + 1, is stage k's p, and the
        last row the terminal cost's. One row stands for all.
    x_bounds, u_bounds: pairs (lower, upper), whose sides are as a `Constraint`'s.
    path_constraints, terminal_constraints: each is a `Constraint`, or a list of them.
    free_x0: the indices of x0 that are only a guess.

    `dataclasses.replace` makes a problem with other data, which shares this one's preparation.
    """

    dynamics: ca.Function
    stage_cost: ca.Function
    terminal_cost: ca.Function
    x0: Any
    horizon: int
    parameters: Any = None
    _: KW_ONLY
    x_bounds: Any = None  # on x_1 .. x_N, and on the free entries of x_0
    u_bounds: Any = None
    path_constraints: Any = None  # of (x, u[, p]), at stages 0 .. N − 1
    terminal_constraints: Any = None  # of (x[, p]), at x_N
    free_x0: Any = ()  # the indices of x0 that are only a guess

    def __post_init__(self) -> None:
        self._set("horizon", validation.integer("horizon", self.horizon, 1))
        sizes = self._check_model()
        x0 = data.finite_array("x0", self.x0)
        if not data.is_vector(x0, self.n_x):
            raise ValueError(
                f"x0 must have {self.n_x} entries, as the x of dynamics, but has shape {x0.shape}"
            )
        self._set("x0", x0.flatten())
        self._set("free_x0", bounds.indices("free_x0", self.free_x0, self.n_x))
        shapes = {"x_bounds": (self.horizon + 1, self.n_x), "u_bounds": (self.horizon, self.n_u)}
        for name, shape in shapes.items():
            if getattr(self, name) is not None:
                self._set(name, bounds.sides(name, getattr(self, name), *shape))
        self._check_constraints("path_constraints", "xu", self.horizon, sizes)
        self._check_constraints("terminal_constraints", "x", None, sizes)
        self._set("parameters", self._checked_parameters(sizes.get("p", 0)))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_model(self) -> dict[str, int]:
        """The sizes of x, u and p."""
        given = self.dynamics
        forms = {"dynamics": ("xu", "xf"), "stage_cost": ("xu", "qf"), "terminal_cost": ("x", None)}
        for name, form in forms.items():
            self._set(name, signatures.plain(name, getattr(self, name), *form))
        sizes = {"x": self.n_x, "u": self.n_u}
        if 0 in sizes.values():
            raise ValueError(f"dynamics must take at least one x and one u, but takes {sizes}")
        for name, (arguments, _) in forms.items():
            signatures.check_sizes(name, getattr(self, name), arguments, sizes)
            wanted = (1, "a scalar")
            if name == "dynamics":
                wanted = self.n_x, f"a vector of {self.n_x} entries, as x"
            signatures.check_result(name, getattr(self, name), *wanted)
        if signatures.has_quadrature(given) and not any(
            self.stage_cost.jac_sparsity(0, i).nnz() for i in range(2)
        ):
            raise ValueError(
                "dynamics gives xf and a cost qf, but stage_cost is constant. To count qf, pass "
                "the function twice: aotd.Problem(F, F, ...). To leave it out, pass "
                'casadi.Function("f", [x, u], [F(x, u)[0]])'
            )
        return sizes

    def _check_constraints(
        self, name: str, arguments: str, stages: int | None, sizes: dict[str, int]
    ) -> None:
        given, checked = getattr(self, name), []
        listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
        for index, each in enumerate(listed):
            label = f"{name}[{index}]" if listed is given else name
            validation.instance(label, each, Constraint, "an aotd.Constraint")
            function = signatures.plain(label, each.function, arguments)
            signatures.check_sizes(label, function, arguments, sizes)
            signatures.check_result(label, function, None, "a vector")
            pair = bounds.sides(label, (each.lower, each.upper), stages, function.numel_out(0))
            checked.append(Constraint(function, *pair))
        self._set(name, tuple(checked) or None)

    def _checked_parameters(self, width: int) -> Floats | None:
        shape = (self.horizon + 1, width)
        if self.parameters is None:
            if width:
                raise ValueError(f"parameters must have shape {shape}, to supply p, but is None")
            return None
        array = data.finite_array("parameters", self.parameters)
        if not width and array.size:
            raise ValueError(f"parameters has shape {array.shape}, but no function takes a p")
        if width and data.is_vector(array, width):
            return array.flatten()
        return np.array(data.rows("parameters", array, *shape), order="C")

    @cached_property
    def n_x(self) -> int:
        """The number of states."""
        return self.dynamics.numel_in(0)

    @cached_property
    def n_u(self) -> int:
        """The number of controls."""
        return self.dynamics.numel_in(1)

    def __repr__(self) -> str:
        sizes = f"n_x={self.n_x}, n_u={self.n_u}, n_p={parameter_rows(self).shape[1]}"
        return f"Problem(horizon={self.horizon}, {sizes}{', constrained' * is_constrained(self)})"


def is_constrained(problem: Problem) -> bool:
    pairs = filter(None, (problem.x_bounds, problem.u_bounds))
    is_bounded = any(np.isfinite(side).any() for pair in pairs for side in pair)
    return is_bounded or any(
        (problem.path_constraints, problem.terminal_constraints, problem.free_x0)
    )


def row_counts(problem: Problem) -> tuple[int, int]:
    """Of the path constraints, and of the terminal ones."""
    path, terminal = (
        sum(each.lower.shape[-1] for each in group or ())
        for group in (problem.path_constraints, problem.terminal_constraints)
    )
    return path, terminal


def row_names(problem: Problem, kind: str) -> list[str]:
    """For messages. `kind` is "path_constraints" or "terminal_constraints"."""
    return [
        f"{kind}[{index}] ({each.function.name()}), row {row}"
        for index, each in enumerate(getattr(problem, kind) or ())
        for row in range(each.lower.shape[-1])
    ]


def stage_sizes(problem: Problem) -> Sizes:
    return Sizes(problem.n_x, problem.n_u)


def parameter_rows(problem: Problem) -> Floats:
    """A row per stage, with no columns if there are no parameters."""
    if problem.parameters is None:
        return np.empty((problem.horizon + 1, 0))
    return np.broadcast_to(problem.parameters, (problem.horizon + 1, problem.parameters.shape[-1]))


def given_functions(problem: Problem) -> Given:
    path, terminal = (
        tuple(each.function for each in group or ())
        for group in (problem.path_constraints, problem.terminal_constraints)
    )
    width = 0 if problem.parameters is None else problem.parameters.shape[-1]
    model = problem.dynamics, problem.stage_cost, problem.terminal_cost
    return Given(*model, path, terminal, width, problem.horizon, is_constrained(problem))
