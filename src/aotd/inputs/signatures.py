"""A user's CasADi functions, as functions of (x, u[, p]) with one output."""

from typing import Any

import casadi as ca

from aotd.base import validation

ROLES = {
    "x": ("x", "x0", "xk", "x_k", "state", "states"),
    "u": ("u", "uk", "u_k", "control", "controls", "input", "inputs"),
    "p": ("p", "par", "param", "params", "parameter", "parameters"),
}
WRAPPER = 'casadi.Function("{name}", [x, u], [F({call}){pick}])'


def plain(name: str, function: Any, arguments: str, output: str | None = None) -> ca.Function:
    """`arguments` is "xu" or "x". `output` is the one to take of CasADi's xf and qf."""
    signature = f"({', '.join(arguments)}[, p])"
    validation.instance(name, function, ca.Function, f"a casadi.Function of {signature}")
    if function.is_null():
        raise ValueError(f"{name} must be a function of {signature}, but is an empty Function()")
    if function.has_free():
        raise ValueError(f"{name} must depend on its arguments only, not on {function.get_free()}")
    inputs, chosen = _inputs(name, function, arguments), _output(name, function, output)
    if inputs == list(range(function.n_in())) and function.n_out() == 1:
        return function
    symbols = {i: ca.MX.sym(function.name_in(i), function.sparsity_in(i)) for i in inputs}
    given = [symbols.get(i, ca.MX(*function.size_in(i))) for i in range(function.n_in())]
    return ca.Function(function.name(), list(symbols.values()), [function.call(given)[chosen]])


def has_quadrature(function: ca.Function) -> bool:
    return function.n_out() > 1 and "qf" in function.name_out() and function.numel_out("qf") > 0


def check_sizes(name: str, function: ca.Function, arguments: str, sizes: dict[str, int]) -> None:
    """Also notes the size of p in `sizes`, from the first function that takes one."""
    for position, argument in enumerate((arguments + "p")[: function.n_in()]):
        shape = function.size_in(position)
        expected = sizes.setdefault(argument, function.numel_in(position))
        if function.numel_in(position) != expected or min(shape) > 1:
            raise ValueError(
                f"{name} must take {argument} as a vector of {expected} entries, "
                f"but takes shape {shape}"
            )


def check_result(name: str, function: ca.Function, size: int | None, wanted: str) -> None:
    if size not in (None, function.numel_out(0)) or min(function.size_out(0)) > 1:
        raise ValueError(f"{name} must return {wanted}, but returns shape {function.size_out(0)}")


def _inputs(name: str, function: ca.Function, arguments: str) -> list[int]:
    """The positions of x, u and p."""
    names = function.name_in()
    if {"x0", "z0", "p", "u"} <= set(names):
        # An integrator. CasADi's older examples pass the control as p.
        used = [names.index(each) for each in ("x0", "u", "p") if function.numel_in(each)]
        if len(used) < len(arguments) or function.size2_out("xf") > 1:
            line = WRAPPER.format(name=name, call="x0=x, u=u", pick='["xf"][:, -1]')
            raise ValueError(f"{name} must integrate one step under a control. Wrap it: {line}")
        return used
    if len(names) - len(arguments) not in (0, 1):
        raise ValueError(
            f"{name} must take ({', '.join(arguments)}[, p]), but takes {len(names)} arguments"
        )
    wanted = (arguments + "p")[: len(names)]
    roles = [next((r for r in wanted if each.lower() in ROLES[r]), None) for each in names]
    if all(role in (None, expected) for role, expected in zip(roles, wanted, strict=True)):
        return list(range(len(names)))
    missing = [role for role in wanted if role not in roles]
    if len(missing) > 1 or len(missing) != roles.count(None):
        line = WRAPPER.format(name=name, call=", ".join(r or "…" for r in roles), pick="")
        raise ValueError(f"{name} must take {tuple(wanted)}, but names its inputs {names}: {line}")
    return [roles.index(role if role in roles else None) for role in wanted]


def _output(name: str, function: ca.Function, wanted: str | None) -> int:
    if function.n_out() == 1:
        return 0
    if wanted in function.name_out():
        return function.index_out(wanted)
    line = WRAPPER.format(name=name, call="x, u", pick="[0]")
    named = f", or one named {wanted}" if wanted else ""
    raise ValueError(
        f"{name} must have one output{named}, but has {function.name_out()}. Pick one: {line}"
    )
