"""A problem together with what else solvers may be told about it."""

from typing import Any, NamedTuple

import casadi as ca

from aotd.base.arrays import Floats
from aotd.problem import Problem


class ImplicitForm(NamedTuple):
    """The dynamics once more, as mass · x⁺ = right_side(x, u[, p]), which may be sparser."""

    mass: Floats
    right_side: ca.Function


class Example(NamedTuple):
    """A `problem` and its `guess`. The baselines solve faster with its `implicit_form`, if any."""

    problem: Problem
    guess: Any = None
    implicit_form: ImplicitForm | None = None


def functions(
    x: Any, u: Any, successor: Any, stage_cost: Any, terminal_cost: Any, *p: Any
) -> tuple[ca.Function, ca.Function, ca.Function]:
    """The first three arguments of `Problem`, from expressions."""
    return (
        ca.Function("dynamics", [x, u, *p], [successor]),
        ca.Function("stage_cost", [x, u, *p], [stage_cost]),
        ca.Function("terminal_cost", [x, *p], [terminal_cost]),
    )
