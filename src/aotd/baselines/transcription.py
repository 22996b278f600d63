"""A whole problem as one nonlinear program, in the order of stages that Fatrop needs too.

Unknowns are (x₀, u₀, x₁, …, x_N). Rows are each stage's dynamics, then its path constraints, and
last the terminal constraints. The fixed entries of x₀ are held by their bounds.
"""

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.baselines.program import block_diagonal, raise_interruption
from aotd.baselines.stage import compiled, stage_of
from aotd.examples.example import ImplicitForm
from aotd.model.units import Units
from aotd.problem import Problem, given_functions, parameter_rows, row_counts
from aotd.stages.bounds import BoundTable


class Answer(NamedTuple):
    arrays: dict[str, Any]  # by the names that a `Solution` has for them
    violation: float
    iterations: int
    outcome: str


class Transcription:
    def __init__(
        self,
        problem: Problem,
        implicit_form: ImplicitForm | None,
        plugin: str,
        is_expanded: bool = False,
    ) -> None:
        """If expanded, CasADi differentiates the unrolled horizon. If not, a stage is compiled."""
        self._problem, self._plugin = problem, plugin
        self._functions = functions = given_functions(problem).normalised()
        self._stage = stage = stage_of(functions, implicit_form, not is_expanded)
        (nx, nu), n = functions.sizes, problem.horizon
        w, data = ca.MX.sym("w", n * (nx + nu) + nx), ca.MX.sym("p", parameter_rows(problem).size)
        p = ca.reshape(data, data.numel() // (n + 1), n + 1)
        self._symbols, self._last = [w, data], (w[-nx:], p[:, -1])
        self._stages = ca.reshape(w[:-nx], nx + nu, n), p[:, :-1]
        self._following = ca.horzcat(self._stages[0][:nx, 1:], w[-nx:]) if n > 1 else w[-nx:]
        self._program = {
            "x": w,
            "p": data,
            "f": ca.sum2(stage.cost.map(n)(*self._stages)) + functions.terminal_cost(*self._last),
            "g": self._rows(stage.right_side.map(n)(*self._stages)),
        }
        self._evaluation = {"expand": True} if is_expanded else {"cache": self._derivatives()}
        self._sides = self._all_sides()
        self.inequalities = sum(
            int(np.isfinite(side[lower < upper]).sum())
            for lower, upper in (self._sides[:2], self._sides[2:])
            for side in (lower, upper)
        )

    def solver(self, options: dict[str, Any]) -> ca.Function:
        if self._plugin == "fatrop":
            (nx, nu), n, (path, terminal) = (
                self._functions.sizes,
                self._problem.horizon,
                row_counts(self._problem),
            )
            options = options | {
                "N": n,
                "nx": [nx] * (n + 1),
                "nu": [nu] * n + [0],
                "ng": [path] * n + [terminal],
            }
            options |= {
                "structure_detection": "manual",
                "equality": np.equal(*self._sides[2:]).tolist(),
            }
        return ca.nlpsol("whole", self._plugin, self._program, options | self._evaluation)

    def arguments(self, x: Floats, u: Floats) -> dict[str, ca.DM]:
        x = np.vstack(
            [
                np.where(np.isin(range(x.shape[1]), self._problem.free_x0), x[0], self._problem.x0),
                x[1:],
            ]
        )
        numbers = (
            np.append(np.hstack([x[:-1], u]), x[-1]),
            parameter_rows(self._problem).ravel(),
            *self._sides,
        )
        return dict(zip(("x0", "p", "lbx", "ubx", "lbg", "ubg"), map(ca.DM, numbers), strict=True))

    def run(self, solver: ca.Function, x: Floats, u: Floats) -> Answer:
        return self.answer(solver, solver(**self.arguments(x, u)))

    def answer(self, solver: ca.Function, result: dict[str, ca.DM]) -> Answer:
        (nx, nu), n, stats = self._functions.sizes, self._problem.horizon, solver.stats()
        raise_interruption(str(stats["return_status"]), n)
        w, w_y, rows, y = (
            np.array(result[name].nonzeros()) for name in ("x", "lam_x", "g", "lam_g")
        )
        z, z_y = (np.append(each, np.zeros(nu)).reshape(n + 1, -1) for each in (w, w_y))
        by_stage = y[: n * self._stage.mass.size1()].reshape(n, -1)
        # λ₀ is the one that makes the fixed entries of x₀ stationary.
        first = self._stage.hessian_and_gradient(
            z[0], parameter_rows(self._problem)[0], 1, by_stage[0]
        )[1]
        is_free = np.isin(range(nx), self._problem.free_x0)
        z_y[0, :nx] *= is_free
        initial = -first.full().ravel()[:nx] * ~is_free
        arrays = {
            "x": z[:, :nx],
            "u": z[:-1, nx:],
            "multipliers": np.vstack([initial, by_stage @ self._stage.mass.full()]),
            "x_bound_multipliers": z_y[:, :nx],
            "u_bound_multipliers": z_y[:-1, nx:],
            "path_multipliers": by_stage[:, nx:],
            "terminal_multipliers": y[by_stage.size :],
        }
        misses = w - np.clip(w, *self._sides[:2]), rows - np.clip(rows, *self._sides[2:])
        violation = float(max(np.abs(each).max() for each in misses))
        return Answer(arrays, violation, stats.get("iter_count", 0), str(stats["return_status"]))

    def _rows(self, right_sides: ca.MX) -> ca.MX:
        stages = ca.vec(self._stage.mass @ self._following - right_sides)
        return ca.densify(ca.vertcat(stages, self._functions.terminal(*self._last)))

    def _derivatives(self) -> dict[str, ca.Function]:
        """From mapped stage functions: differentiating the unrolled horizon would take long."""
        functions, stage, n = self._functions, self._stage, self._problem.horizon
        (nx, nu), height, is_ipopt = functions.sizes, stage.mass.size1(), self._plugin == "ipopt"
        x, _, p = functions.arguments()
        cost, rows = functions.terminal_cost(x, p), functions.terminal(x, p)
        weight, y = functions.symbol.sym("weight"), functions.symbol.sym("y", rows.numel())
        hessian, gradient = ca.hessian(weight * cost + ca.dot(y, rows), x)
        end = ca.Function("end", [x, p], [cost, ca.gradient(cost, x), ca.jacobian(rows, x)])
        end_second = ca.Function(
            "end_second", [x, p, weight, y], [ca.triu(hessian) if is_ipopt else hessian, gradient]
        )

        costs, gradients = stage.gradient.map(n)(*self._stages)
        right_sides, jacobians = stage.jacobian.map(n)(*self._stages)
        last_cost, last_gradient, last_jacobian = end(*self._last)
        shift = ca.kron(ca.DM.eye(n), ca.horzcat(ca.DM(height, nu), stage.mass))
        shift = ca.horzcat(ca.DM(n * height, nx), shift)
        jacobian = shift - ca.horzcat(block_diagonal(jacobians, n), ca.MX(n * height, nx))
        if rows.numel():
            jacobian = ca.vertcat(
                jacobian, ca.horzcat(ca.MX(rows.numel(), n * (nx + nu)), last_jacobian)
            )
        whole_gradient = ca.densify(ca.vertcat(ca.vec(gradients), last_gradient))

        weight, y = ca.MX.sym("weight"), ca.MX.sym("y", jacobian.size1())
        own_y, end_y = ca.vertsplit(y, [0, n * height, y.numel()])
        weighted = *self._stages, weight, ca.reshape(own_y, height, n)
        last_hessian, last_slope = end_second(*self._last, weight, end_y)
        outputs = {"nlp_jac_g": [self._rows(right_sides), jacobian]}
        if is_ipopt:
            outputs["nlp_grad_f"] = [ca.sum2(costs) + last_cost, whole_gradient]
            outputs["nlp_hess_l"] = [
                ca.diagcat(block_diagonal(stage.hessian.map(n)(*weighted), n), last_hessian)
            ]
        else:
            hessians, slopes = compiled([stage.hessian_and_gradient])[0].map(n)(*weighted)
            slope = ca.vertcat(ca.vec(slopes), last_slope) + shift.T @ own_y
            outputs["nlp_grad_f"] = [whole_gradient]
            outputs["nlp_hess_l"] = [slope, ca.diagcat(block_diagonal(hessians, n), last_hessian)]
            outputs["nlp_grad"] = [
                self._program["f"],
                self._program["g"],
                slope,
                ca.MX.zeros(self._symbols[1].shape),
            ]
        return {
            name: ca.Function(
                name, self._symbols + [weight, y] * (name in ("nlp_hess_l", "nlp_grad")), results
            )
            for name, results in outputs.items()
        }

    def _all_sides(self) -> list[Floats]:
        """The lower and upper ones of the unknowns, then those of the rows."""
        problem, (nx, nu), (path, terminal) = (
            self._problem,
            self._functions.sizes,
            row_counts(self._problem),
        )
        bounds = BoundTable.of(problem, Units.of_user(self._functions.sizes, self._functions.rows))
        table, bounded = bounds.by_stage(problem.horizon), len(bounds.bounded)
        fixed = [i for i in range(nx) if i not in problem.free_x0]
        unknowns, rows = [], []
        for side, absent in zip(np.split(table, 2, axis=1), (-np.inf, np.inf), strict=True):
            z = np.full((len(side), nx + nu), absent)
            z[:, bounds.bounded], z[0, fixed] = side[:, :bounded], problem.x0[fixed]
            unknowns.append(z.ravel()[:-nu])
            stages = np.hstack([np.zeros((len(side) - 1, nx)), side[:-1, bounded : bounded + path]])
            rows.append(np.append(stages, side[-1, bounded : bounded + terminal]))
        return unknowns + rows
