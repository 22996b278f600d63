"""The derivatives of one stage, as CasADi functions with dense vector outputs."""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.model.functions import Functions


class Patterns(NamedTuple):
    """An index holds rows, then columns."""

    jacobian_index: Integers
    jacobian_constant: Floats
    hessian_index: Integers
    row_index: Integers  # of the constraints' Jacobian C, sorted by row


class Derivatives(NamedTuple):
    """Each function takes (row k, row k + 1, p, y); the terminal ones ignore the second.

    first  -> (∇_x L, ∇_u L, x⁺ − f), the constraints, the cost
    second -> the same first two, the varying entries of [A B], those of H and C, ∇cost

    In a constrained model, y ends with the cost's weight in L, which restoration sets to zero.
    The terminal ones have no x⁺ − f and no [A B], and their H is diag(H_N, I).
    """

    first: ca.Function
    second: ca.Function
    terminal_first: ca.Function
    terminal_second: ca.Function


def differentiate(
    functions: Functions, is_constrained: bool, check_time: Callable[[], None]
) -> tuple[Derivatives, Patterns]:
    """`check_time` is called between the steps, each of which can take long."""
    sizes, symbol = functions.sizes, functions.symbol
    x, u, p = functions.arguments()
    multiplier, following = symbol.sym("multiplier", sizes.states), symbol.sym("next", sizes.width)
    y, z = symbol.sym("y", functions.rows), ca.vertcat(x, u)
    weight, nothing = symbol.sym("weight", int(is_constrained)), symbol(0, 1)
    inputs = [ca.vertcat(multiplier, z), following, p, ca.vertcat(y, weight)]

    def function(name: str, *outputs: Any) -> ca.Function:
        check_time()
        return ca.Function(name, inputs, list(map(ca.densify, outputs)))

    successor = functions.dynamics(x, u, p)
    costs = functions.stage_cost(x, u, p), functions.terminal_cost(x, p)
    values = [
        ca.vertcat(each, symbol(functions.rows - each.numel(), 1))
        for each in (functions.path(x, u, p), functions.terminal(x, p))
    ]
    pulls = ca.dot(following[sizes.multiplier], successor), 0
    gradients, hessians = [], []
    for cost, value, pull in zip(costs, values, pulls, strict=True):
        check_time()
        weighted = weight * cost if is_constrained else cost
        hessian, gradient = ca.hessian(weighted - pull + ca.dot(y, value), z)
        gradients.append(gradient + ca.vertcat(multiplier, symbol(sizes.controls, 1)))
        hessians.append(hessian)
    # A graph evaluates the defect first: where an integrator gives up, its adjoint may never end.
    both = ca.vertcat(following[sizes.state] - successor, gradients[0])
    gradients[0] = both[np.roll(range(both.numel()), -sizes.states).tolist()]
    hessians[1] += ca.diagcat(symbol(sizes.states, sizes.states), symbol.eye(sizes.controls))
    check_time()
    varying, jacobian_index, constant = _split(ca.jacobian(successor, z), inputs)

    # Transposed, so that their entries come by rows. The Hessian has room for CᵀWC.
    slopes = [ca.jacobian(value, z).T for value in values]
    row_pattern = slopes[0].sparsity() + slopes[1].sparsity()
    pattern = hessians[0].sparsity() + hessians[1].sparsity() + ca.Sparsity.diag(z.numel())
    pattern = pattern + ca.mtimes(row_pattern, row_pattern.T)
    made = []
    for end, prefix in enumerate(("", "terminal_")):
        entries = ca.project(hessians[end], pattern), ca.project(slopes[end], row_pattern)
        made += [
            function(f"{prefix}first", gradients[end], values[end], costs[end]),
            function(
                f"{prefix}second",
                *(gradients[end], values[end], nothing if end else varying),
                *(each.nz[:] if each.nnz() else nothing for each in entries),
                ca.gradient(costs[end], z) if is_constrained else nothing,
            ),
        ]
    indices = _index(pattern), _index(row_pattern)[::-1].copy()
    return Derivatives._make(made), Patterns(jacobian_index, constant, *indices)


def _split(jacobian: Any, inputs: list[Any]) -> tuple[Any, Integers, Floats]:
    """Its varying entries by rows, their index, and a dense matrix of the others."""
    entries, index = ca.vec(jacobian.T.nz[:]), _index(jacobian.T.sparsity())[::-1]
    constant, is_constant = np.zeros(jacobian.shape), np.zeros(index.shape[1], bool)
    if isinstance(jacobian, ca.SX) and jacobian.nnz():
        is_constant = ~np.array(ca.which_depends(entries, ca.vertcat(*inputs), 1, True))
    if is_constant.any():
        fixed = ca.Function("fixed", inputs, [entries[np.flatnonzero(is_constant).tolist()]])
        constant[*index[:, is_constant]] = fixed(0, 0, 0, 0).nonzeros()
        is_constant &= np.isfinite(constant[*index])
        constant[~np.isfinite(constant)] = 0
    varying = np.flatnonzero(~is_constant).tolist()
    chosen = entries[varying] if varying else type(jacobian)(0, 1)
    return chosen, np.ascontiguousarray(index[:, varying]), constant


def _index(pattern: ca.Sparsity) -> Integers:
    return np.array(pattern.get_triplet(), np.uint32).reshape(2, -1)
