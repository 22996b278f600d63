"""A model's functions in one form: on dense columns, each with a last argument p."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import casadi as ca

from aotd.base.arrays import Sizes
from aotd.model import tables

# Scalar operations run faster than a graph of matrices, but take longer to differentiate. So a
# graph is expanded only up to so many multiplications in its matrix products.
SHORT_HORIZON, EXPANDED_PRODUCTS = 500, {True: 300, False: 20_000}


class Functions(NamedTuple):
    dynamics: ca.Function
    stage_cost: ca.Function
    terminal_cost: ca.Function
    path: ca.Function  # all path constraints
    terminal: ca.Function

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.dynamics.numel_in(0), self.dynamics.numel_in(1))

    @property
    def rows(self) -> int:
        """Path and terminal constraints share their columns in every array."""
        return max(self.path.numel_out(0), self.terminal.numel_out(0))

    @property
    def symbol(self) -> Any:
        """SX if the whole model is made of scalar operations, which is faster; otherwise MX."""
        return ca.SX if all(f.is_a("SXFunction") for f in self) else ca.MX

    def arguments(self) -> tuple[Any, ...]:
        """New symbols for x, u and p."""
        return tuple(self.symbol.sym(n, self.dynamics.numel_in(i)) for i, n in enumerate("xup"))


class Given(NamedTuple):
    """A problem's functions as its user wrote them, and what decides how they are prepared."""

    dynamics: ca.Function
    stage_cost: ca.Function
    terminal_cost: ca.Function
    path: tuple[ca.Function, ...]
    terminal: tuple[ca.Function, ...]
    parameters: int
    horizon: int
    is_constrained: bool

    @property
    def key(self) -> tuple[Any, ...]:
        """It holds the functions' addresses, so it is valid while they live."""
        groups = self[:3], self.path, self.terminal
        addresses = tuple(tuple(f.__hash__() for f in group) for group in groups)
        is_scalar = all(f.is_a("SXFunction") for group in groups for f in group)
        is_short = self.horizon < SHORT_HORIZON and not is_scalar  # It decides what is expanded.
        return addresses, self.parameters, is_short, self.is_constrained

    def normalised(self) -> Functions:
        stage = [self.dynamics.numel_in(0), self.dynamics.numel_in(1), self.parameters]
        end, most = stage[::2], EXPANDED_PRODUCTS[self.horizon < SHORT_HORIZON]
        groups = [self.dynamics], [self.stage_cost], [self.terminal_cost], self.path, self.terminal
        pairs = zip(groups, (stage, stage, end, stage, end), strict=True)
        return Functions._make(stacked(group, sizes, most) for group, sizes in pairs)


def stacked(
    functions: Sequence[ca.Function], sizes: Sequence[int], most_products: int = 20_000
) -> ca.Function:
    """Their results in one column, expanded if that is safe and worthwhile."""
    is_plain = all(f.is_a("SXFunction") and not f.find_functions() for f in functions)
    if is_plain and len(functions) == 1 and _has_form(functions[0], sizes):
        return functions[0]
    symbol = ca.SX if is_plain else ca.MX
    symbols = [symbol.sym(f"argument_{i}", size) for i, size in enumerate(sizes)]
    results = [
        ca.vec(f(*(ca.reshape(symbols[i], f.size_in(i)) for i in range(f.n_in()))))
        for f in functions
    ]
    wrapped = ca.Function("stage", symbols, [ca.densify(ca.vertcat(symbol(0, 1), *results))])
    if is_plain:
        return wrapped
    is_scalar = is_made_of(wrapped, "SXFunction", "Map", *tables.KINDS)
    if is_scalar and _products(wrapped) <= most_products and tables.are_readable(wrapped):
        try:
            return tables.inlined(wrapped.expand())
        except RuntimeError:  # An operation has no scalar form, such as a sparse linear solve.
            pass
    return wrapped


def _has_form(function: ca.Function, sizes: Sequence[int]) -> bool:
    patterns = [*map(function.sparsity_in, range(function.n_in())), function.sparsity_out(0)]
    is_dense = all(each.is_dense() and each.is_column() for each in patterns)
    return is_dense and [each.numel() for each in patterns[:-1]] == list(sizes)


def is_made_of(function: ca.Function, *kinds: str) -> bool:
    """Whether it calls graphs and functions of these kinds alone, and asserts nothing."""
    return all(
        ca.OP_ASSERTION not in operations(part)
        if part.is_a("MXFunction")
        else part.class_name() in kinds
        for part in [function, *function.find_functions()]
    )


def operations(graph: ca.Function) -> Iterator[int]:
    return map(graph.instruction_id, range(graph.n_instructions()))


def _products(function: ca.Function) -> float:
    count = 0.0
    for index, operation in enumerate(operations(function) if function.is_a("MXFunction") else ()):
        if operation == ca.OP_MTIMES:
            node = function.instruction_MX(index)
            count += node.dep(1).nnz() * node.dep(2).nnz() / max(node.dep(2).size1(), 1)
        elif operation == ca.OP_CALL:
            count += _products(function.instruction_MX(index).which_function())
    return count
