"""One stage of a nonlinear program, with the derivatives that IPOPT asks for."""

from typing import NamedTuple

import casadi as ca

from aotd.examples.example import ImplicitForm
from aotd.model.compiler import Compilation, c_source
from aotd.model.functions import Functions, stacked


class Stage(NamedTuple):
    """The constraint is mass · x⁺ − right_side(z, p) = 0, with z = (x, u).

    Path constraints are further rows of it, in which the mass is zero.
    """

    mass: ca.DM
    cost: ca.Function  # (z, p)
    right_side: ca.Function  # (z, p)
    gradient: ca.Function  # (z, p) -> cost, its gradient
    jacobian: ca.Function  # (z, p) -> right side, its Jacobian
    hessian: ca.Function  # (z, p, the cost's weight, multiplier) -> the upper triangle
    hessian_and_gradient: ca.Function  # the same -> both triangles, the gradient; not compiled


def stage_of(
    functions: Functions, implicit_form: ImplicitForm | None, may_compile: bool = True
) -> Stage:
    x, u, p = functions.arguments()
    mass, dynamics = ca.DM.eye(x.numel()), functions.dynamics
    if implicit_form:
        mass = ca.sparsify(ca.DM(implicit_form.mass))
        dynamics = stacked([implicit_form.right_side], [x.numel(), u.numel(), p.numel()])
    z, cost, rows = ca.vertcat(x, u), functions.stage_cost(x, u, p), functions.path(x, u, p)
    right_side = ca.vertcat(dynamics(x, u, p), -rows)
    mass = ca.vertcat(mass, ca.DM(rows.numel(), x.numel()))
    weight, multiplier = functions.symbol.sym("weight"), functions.symbol.sym("y", mass.size1())
    hessian, gradient = ca.hessian(weight * cost - ca.dot(multiplier, right_side), z)

    is_scalar = functions.symbol is ca.SX
    parts = [
        ca.Function(f"stage_{name}", inputs, outputs, {"cse": is_scalar})
        for name, inputs, outputs in (
            ("cost", [z, p], [cost]),
            ("right_side", [z, p], [right_side]),
            ("gradient", [z, p], [cost, ca.densify(ca.gradient(cost, z))]),
            ("jacobian", [z, p], [right_side, ca.jacobian(right_side, z)]),
            ("hessian", [z, p, weight, multiplier], [ca.triu(hessian)]),
            ("second", [z, p, weight, multiplier], [hessian, ca.densify(gradient)]),
        )
    ]
    return Stage(mass, *([*compiled(parts[:-1]), parts[-1]] if may_compile else parts))


def compiled(functions: list[ca.Function]) -> list[ca.Function]:
    """The same functions as machine code, where that is possible."""
    if not all(f.is_a("SXFunction") for f in functions) or not (source := c_source(functions)):
        return functions
    names = [function.name() for function in functions]
    return Compilation(source).load(lambda path: [ca.external(n, path) for n in names]) or functions
