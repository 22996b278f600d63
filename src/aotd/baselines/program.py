"""The nonlinear program of a window, built once for all windows of its shape.

Derivatives are assembled from mapped stage functions: differentiating the unrolled horizon would
take longer than solving it.
"""

from typing import Any, Literal, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.baselines.stage import Stage
from aotd.model.functions import Functions

QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
LEAN = {"no_nlp_grad": True, "calc_lam_p": False, "show_eval_warnings": False}


class Boundary(NamedTuple):
    """What a window is told about one of its end states, x.

    pinned:     x = state
    augmented:  adds multiplierᵀ(x − state) + (penalty / 2)‖x − state‖²
    schwarz:    adds g(x, control) − multiplierᵀf(x, control) + (penalty / 2)‖x − state‖²
    terminal:   adds the terminal cost
    """

    kind: Literal["pinned", "augmented", "schwarz", "terminal"]
    state: Floats
    multiplier: Floats | float = 0.0
    control: Floats | float = 0.0
    penalty: float = 0.0


class Shape(NamedTuple):
    stages: int
    left: str
    right: str


class Local(NamedTuple):
    """A window's solution."""

    x: Floats
    u: Floats
    multipliers: Floats  # of its dynamics, in the form that IPOPT was given
    iterations: int
    outcome: str


class Program:
    def __init__(
        self,
        functions: Functions,
        stage: Stage,
        shape: Shape,
        scale: float,
        options: dict[str, Any],
    ) -> None:
        self._sizes, self._shape = functions.sizes, shape
        (nx, nu), n = functions.sizes, shape.stages
        nz, n_p = nx + nu, functions.dynamics.numel_in(2)
        w, data = ca.MX.sym("w", n * nz + nx), ca.MX.sym("data", (n + 1) * n_p + 2 * (nz + nx + 1))
        z, first, last = ca.reshape(w[: n * nz], nz, n), w[:nx], w[n * nz :]
        offsets = np.cumsum([0, n * n_p, n_p, nz + nx + 1, nz + nx + 1]).tolist()
        p, last_p, left, right = ca.vertsplit(data, offsets)
        p = ca.reshape(p, n_p, n)

        ends = [
            _end_cost(functions, kind, scale)(x, told, last_p)
            for kind, x, told in ((shape.left, first, left), (shape.right, last, right))
        ]
        values, slopes, curvatures = zip(*ends, strict=True)
        pins = [
            (x - told[:nx], ca.horzcat(ca.DM(nx, at), ca.DM.eye(nx), ca.DM(nx, n * nz - at)))
            for kind, x, told, at in (
                (shape.left, first, left, 0),
                (shape.right, last, right, n * nz),
            )
            if kind == "pinned"
        ]
        states = ca.horzcat(z[:nx, 1:], last) if n > 1 else last

        def cost(stage_costs: ca.MX) -> ca.MX:
            return scale * ca.sum2(stage_costs) + sum(values)

        def constraints(right_sides: ca.MX) -> ca.MX:
            defects = ca.vec(stage.mass @ states - right_sides)
            return ca.densify(ca.vertcat(defects, *(gap for gap, _ in pins)))

        costs, gradients = stage.gradient.map(n)(z, p)
        gradient = ca.vertcat(scale * ca.vec(gradients), slopes[1])
        gradient += ca.vertcat(slopes[0], ca.MX(n * nz, 1))

        right_sides, jacobians = stage.jacobian.map(n)(z, p)
        masses = ca.kron(ca.DM.eye(n), ca.horzcat(ca.DM(nx, nu), stage.mass))
        jacobian = ca.horzcat(ca.DM(n * nx, nx), masses)
        jacobian -= ca.horzcat(block_diagonal(jacobians, n), ca.MX(n * nx, nx))
        jacobian = ca.vertcat(jacobian, *(rows for _, rows in pins))

        weight, y = ca.MX.sym("weight"), ca.MX.sym("y", jacobian.size1())
        hessians = stage.hessian.map(n)(z, p, scale * weight, ca.reshape(y[: n * nx], nx, n))
        hessian = ca.diagcat(block_diagonal(hessians, n), weight * curvatures[1])
        if curvatures[0].nnz():
            hessian += ca.diagcat(weight * curvatures[0], ca.MX(n * nz, n * nz))

        program = {"x": w, "p": data, "f": cost(stage.cost.map(n)(z, p))}
        program["g"] = constraints(stage.right_side.map(n)(z, p))
        derivatives = {
            "grad_f": ca.Function("grad_f", [w, data], [cost(costs), ca.densify(gradient)]),
            "jac_g": ca.Function("jac_g", [w, data], [constraints(right_sides), jacobian]),
            "hess_lag": ca.Function("hess_lag", [w, data, weight, y], [hessian]),
        }
        self._solver = ca.nlpsol("window", "ipopt", program, derivatives | ipopt_options(options))

    def solve(
        self, x: Floats, u: Floats, parameters: Floats, left: Boundary, right: Boundary
    ) -> Local:
        (nx, nu), n = self._sizes, self._shape.stages
        data = [parameters.ravel()]
        for end in (left, right):
            vectors = (end.state, nx), (end.multiplier, nx), (end.control, nu), (end.penalty, 1)
            data += [np.broadcast_to(vector, size) for vector, size in vectors]
        start = np.append(np.hstack([x[:-1], u]), x[-1])
        result = self._solver(x0=start, p=np.concatenate(data), lbg=0, ubg=0)
        rows = np.append(result["x"].full(), np.zeros(nu)).reshape(n + 1, nx + nu)
        multipliers = result["lam_g"].full()[: n * nx].reshape(n, nx)
        stats = self._solver.stats()
        iterations, outcome = stats.get("iter_count", 0), stats["return_status"]
        raise_interruption(outcome, n)
        return Local(rows[:, :nx], rows[:-1, nx:], multipliers, iterations, outcome)


def ipopt_options(own: dict[str, Any]) -> dict[str, Any]:
    return QUIET | LEAN | {f"ipopt.{name}": value for name, value in own.items()}


def raise_interruption(outcome: str, stages: int) -> None:
    """IPOPT reports these as it does a failed solve, which they are not."""
    if outcome == "NonIpopt_Exception_Thrown":
        raise KeyboardInterrupt
    if outcome == "Insufficient_Memory":
        raise MemoryError(f"IPOPT ran out of memory on a window of {stages:,} stages")


def _end_cost(functions: Functions, kind: str, scale: float) -> ca.Function:
    """(x, the boundary's numbers, p) -> what a `Boundary` adds, its gradient and its Hessian."""
    x, _, p = functions.arguments()
    nx, nu = functions.sizes
    told = functions.symbol.sym("told", 2 * nx + nu + 1)
    state, multiplier, u, penalty = ca.vertsplit(told, np.cumsum([0, nx, nx, nu, 1]).tolist())
    cost = functions.symbol(0)
    if kind == "terminal":
        cost = scale * functions.terminal_cost(x, p)
    elif kind == "augmented":
        cost = ca.dot(multiplier, x - state) + penalty / 2 * ca.sumsqr(x - state)
    elif kind == "schwarz":
        cost = scale * functions.stage_cost(x, u, p) + penalty / 2 * ca.sumsqr(x - state)
        cost -= ca.dot(multiplier, functions.dynamics(x, u, p))
    hessian, gradient = ca.hessian(cost, x)
    return ca.Function("end_cost", [x, told, p], [cost, gradient, ca.triu(hessian)])


def block_diagonal(side_by_side: ca.MX, count: int) -> ca.MX:
    """A mapped function's matrices, moved onto a diagonal without copying them."""
    rows, columns = side_by_side.shape
    first = side_by_side.sparsity().sub(range(rows), range(columns // count))[0]
    pattern = ca.kron(ca.Sparsity.diag(count), first)
    return ca.sparsity_cast(side_by_side, pattern) if first.nnz() else ca.MX(pattern)
