"""What went wrong in a model."""

import math
import re

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.model import tables
from aotd.model.functions import Functions
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.status import AS_FLOAT, Ending, Status

MODEL_RAISED = "The model raised this"
KINKS = {
    ca.OP_FABS: "fabs",
    ca.OP_FMIN: "fmin",
    ca.OP_FMAX: "fmax",
    ca.OP_SIGN: "sign",
    ca.OP_FLOOR: "floor",
    ca.OP_CEIL: "ceil",
    ca.OP_IF_ELSE_ZERO: "if_else",
}


def is_from_model(error: Exception) -> bool:
    """As against one from a callback, or from a worker's death."""
    return any(MODEL_RAISED in text for text in (str(error), *getattr(error, "__notes__", ())))


def kinks(functions: Functions) -> list[str]:
    """The names of the model's operations that are not smooth."""
    parts = [part for function in functions for part in (function, *function.find_functions())]
    graphs = [part for part in parts if part.is_a("SXFunction") or part.is_a("MXFunction")]
    used = {operation for graph in graphs for operation in tables.users_operations(graph)}
    if not used & {ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE}:  # Its condition can only be a flag.
        used.discard(ca.OP_IF_ELSE_ZERO)
    found = [name for operation, name in KINKS.items() if operation in used]
    return found + tables.linear_tables(*functions)


def is_numerical_failure(error: RuntimeError) -> bool:
    """Whether an integrator or a root finder gave up, which is its way of returning NaN."""
    return bool(re.search(r'returned "(CV|IDA|KIN)_|rootfinder process failed', str(error)))


def blame(
    functions: Functions, row: Floats, parameters: Floats, stage: int, is_last: bool
) -> Ending:
    """Names the function that gave NaN or infinity."""
    sizes = functions.sizes
    with SYMBOLIC_LOCK:
        x, u, p = functions.arguments()
        suspects = {
            "dynamics": functions.dynamics(x, u, p),
            "stage_cost": functions.stage_cost(x, u, p),
            "path_constraints": functions.path(x, u, p),
        }
        if is_last:
            suspects = {
                "terminal_cost": functions.terminal_cost(x, p),
                "terminal_constraints": functions.terminal(x, p),
            }
        for order in ("value", "first derivative", "second derivative"):
            for name, expression in suspects.items():
                probe = ca.Function("probe", [x, u, p], [expression])
                found = probe(row[sizes.state], row[sizes.control], parameters).nonzeros()
                if not np.isfinite(found).all():
                    seen = f"The {order} of {{function}} is not finite at {{place}}."
                    remedy = AS_FLOAT if _holds_nan(probe) else None
                    return Ending(Status.NOT_FINITE, seen, remedy, stage, name)
            z = ca.vertcat(x, u)
            suspects = {name: ca.jacobian(ca.vec(value), z) for name, value in suspects.items()}
    seen = "The Lagrangian of {function} overflows at {place}."
    return Ending(Status.NOT_FINITE, seen, None, stage, "dynamics and stage_cost")


def _holds_nan(function: ca.Function) -> bool:
    graphs = [f for f in (function, *function.find_functions()) if f.is_a("SXFunction")]
    return any(
        operation == ca.OP_CONST and math.isnan(graph.instruction_constant(index))
        for graph in graphs
        for index in range(graph.n_instructions())
        for operation in [graph.instruction_id(index)]
    )
