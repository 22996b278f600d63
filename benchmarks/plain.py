"""A peer as CasADi's own examples set it up. Nothing is compiled, which suits a small problem."""

import casadi as ca
import numpy as np

import aotd
from benchmarks import peers


def ipopt(problem: aotd.Problem, setup: str, is_expanded: bool = False) -> float | None:
    """The cost, or None if it failed. For a model with no parameters and no constraints."""
    n = problem.horizon
    x, u = ca.MX.sym("x", problem.n_x, n + 1), ca.MX.sym("u", problem.n_u, n)
    cost = ca.sum2(problem.stage_cost.map(n)(x[:, :n], u)) + problem.terminal_cost(x[:, n])
    defects = x - ca.horzcat(ca.DM(problem.x0), problem.dynamics.map(n)(x[:, :n], u))
    options = peers.options_of("ipopt", peers.SETUPS["ipopt"][setup])
    program = {"x": ca.veccat(x, u), "f": cost, "g": ca.vec(defects)}
    solver = ca.nlpsol("plain", "ipopt", program, options | {"expand": is_expanded})
    start = np.append(np.tile(problem.x0, n + 1), np.zeros(u.numel()))
    result = solver(x0=start, lbg=0, ubg=0)
    return float(result["f"]) if solver.stats()["success"] else None
