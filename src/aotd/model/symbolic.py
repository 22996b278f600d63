"""The derivatives of one stage, as CasADi functions with dense vector outputs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats, Integers, Sizes


class Functions(NamedTuple):
    """A model's functions, each taking p, on columns."""

    dynamics: ca.Function
    stage_cost: ca.Function
    terminal_cost: ca.Function

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.dynamics.numel_in(0), self.dynamics.numel_in(1))

    @property
    def symbol(self) -> Any:
        """SX if the whole model is made of scalar operations, which is faster; otherwise MX."""
        return ca.SX if all(f.is_a("SXFunction") for f in self) else ca.MX

    def arguments(self) -> tuple[Any, ...]:
        """New symbols for x, u and p."""
        return tuple(self.symbol.sym(n, self.dynamics.numel_in(i)) for i, n in enumerate("xup"))


def normalised(function: ca.Function, arguments: int, parameters: int) -> ca.Function:
    """`function` on dense columns, with a last argument p, and expanded if that is safe."""
    sizes = [function.numel_in(i) for i in range(arguments)] + [parameters]
    symbols = [ca.MX.sym(f"argument_{i}", size) for i, size in enumerate(sizes)]
    given = [ca.reshape(symbols[i], function.size_in(i)) for i in range(function.n_in())]
    wrapped = ca.Function("stage", symbols, [ca.densify(ca.vec(function(*given)))])
    if all(_has_only_plain_operations(part) for part in [function, *function.find_functions()]):
        try:
            return wrapped.expand()
        except RuntimeError:  # An operation has no scalar form, such as a sparse linear solve.
            pass
    return wrapped


def _has_only_plain_operations(function: ca.Function) -> bool:
    if function.is_a("MXFunction"):  # Expanding would drop an assertion silently.
        operations = map(function.instruction_id, range(function.n_instructions()))
        return ca.OP_ASSERTION not in operations
    return function.is_a("SXFunction") or function.is_a("Map")


@dataclass(frozen=True)
class Derivatives:
    """Every function takes (row k, row k + 1, p); the terminal ones ignore the second."""

    first: ca.Function  # -> (∇_x L, ∇_u L, x⁺ − f), cost
    second: ca.Function  # -> the varying entries of [A B], the entries of H
    terminal_first: ca.Function  # -> (∇_x L, 0), cost
    terminal_second: ca.Function  # -> the entries of diag(H_N, I)
    jacobian_index: Integers
    jacobian_constant: Floats
    hessian_index: Integers

    @property
    def functions(self) -> tuple[ca.Function, ...]:
        return self.first, self.second, self.terminal_first, self.terminal_second


def differentiate(functions: Functions) -> Derivatives:
    sizes, symbol = functions.sizes, functions.symbol
    x, u, p = functions.arguments()
    multiplier, following = symbol.sym("multiplier", sizes.states), symbol.sym("next", sizes.width)
    z = ca.vertcat(x, u)

    def function(name: str, *outputs: Any) -> ca.Function:
        inputs = [ca.vertcat(multiplier, z), following, p]
        dense = [ca.densify(symbol(output)) for output in outputs]
        return ca.Function(name, inputs, dense, {"cse": symbol is ca.SX})

    successor, cost = functions.dynamics(x, u, p), functions.stage_cost(x, u, p)
    last_cost = functions.terminal_cost(x, p)
    hessian, gradient = ca.hessian(cost - ca.dot(following[sizes.multiplier], successor), z)
    last_hessian, last_gradient = ca.hessian(last_cost, x)
    last_hessian = ca.diagcat(last_hessian, symbol.eye(sizes.controls))
    own_multiplier = ca.vertcat(multiplier, symbol(sizes.controls, 1))

    jacobian = ca.jacobian(successor, z)
    entries = ca.vec(jacobian.nz[:])
    index = np.array(jacobian.sparsity().get_triplet(), np.uint32).reshape(2, -1)
    constant = np.zeros(jacobian.shape)
    is_constant = np.zeros(jacobian.nnz(), bool)
    for position, entry in enumerate(entries.elements() if symbol is ca.SX else []):
        if entry.is_constant() and np.isfinite(float(entry)):
            is_constant[position] = True
            constant[tuple(index[:, position])] = float(entry)
    varying = np.flatnonzero(~is_constant).tolist()

    pattern = hessian.sparsity() + last_hessian.sparsity() + ca.Sparsity.diag(z.numel())
    return Derivatives(
        first=function(
            "first",
            ca.vertcat(gradient + own_multiplier, following[sizes.state] - successor),
            cost,
        ),
        second=function(
            "second",
            entries[varying] if varying else symbol(0, 1),
            ca.project(hessian, pattern).nz[:],
        ),
        terminal_first=function(
            "terminal_first",
            ca.vertcat(last_gradient + multiplier, symbol(sizes.controls, 1)),
            last_cost,
        ),
        terminal_second=function("terminal_second", ca.project(last_hessian, pattern).nz[:]),
        jacobian_index=np.ascontiguousarray(index[:, varying]),
        jacobian_constant=constant,
        hessian_index=np.array(pattern.get_triplet(), np.uint32),
    )
