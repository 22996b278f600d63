"""One stage of a nonlinear program, with the derivatives that IPOPT asks for."""

from typing import NamedTuple

import casadi as ca

from aotd.examples.example import ImplicitForm
from aotd.model.compiler import load_compiled
from aotd.model.loops import c_source, is_worth_compiling
from aotd.model.symbolic import Functions, normalised


class Stage(NamedTuple):
    """The constraint is mass · x⁺ − right_side(z, p) = 0, with z = (x, u)."""

    mass: ca.DM
    cost: ca.Function  # (z, p)
    right_side: ca.Function  # (z, p)
    gradient: ca.Function  # (z, p) -> cost, its gradient
    jacobian: ca.Function  # (z, p) -> right side, its Jacobian
    hessian: ca.Function  # (z, p, the cost's weight, multiplier) -> the upper triangle


def stage_of(functions: Functions, implicit_form: ImplicitForm | None) -> Stage:
    x, u, p = functions.arguments()
    mass, dynamics = ca.DM.eye(x.numel()), functions.dynamics
    if implicit_form:
        mass = ca.sparsify(ca.DM(implicit_form.mass))
        dynamics = normalised(implicit_form.right_side, 2, p.numel())
    z, cost, right_side = ca.vertcat(x, u), functions.stage_cost(x, u, p), dynamics(x, u, p)
    weight, multiplier = functions.symbol.sym("weight"), functions.symbol.sym("y", x.numel())
    hessian = ca.triu(ca.hessian(weight * cost - ca.dot(multiplier, right_side), z)[0])

    is_scalar = functions.symbol is ca.SX
    parts = [
        ca.Function(f"stage_{name}", inputs, outputs, {"cse": is_scalar})
        for name, inputs, outputs in (
            ("cost", [z, p], [cost]),
            ("right_side", [z, p], [right_side]),
            ("gradient", [z, p], [cost, ca.densify(ca.gradient(cost, z))]),
            ("jacobian", [z, p], [right_side, ca.jacobian(right_side, z)]),
            ("hessian", [z, p, weight, multiplier], [hessian]),
        )
    ]
    return Stage(mass, *compiled(parts))


def compiled(functions: list[ca.Function]) -> list[ca.Function]:
    """The same functions as machine code, where that is possible."""
    if not all(f.is_a("SXFunction") for f in functions) or not is_worth_compiling(functions):
        return functions
    names = [function.name() for function in functions]
    loaded = load_compiled(c_source(functions), lambda path: [ca.external(n, path) for n in names])
    return loaded or functions
