"""Each solver's verdicts on random convex problems, whose right ones are known."""

import functools
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

import aotd
from aotd import Status
from aotd.base.arrays import Floats
from aotd.baselines.program import ipopt_options
from benchmarks import tables
from benchmarks.problems.convex import Case, Statement, functions
from benchmarks.problems.restatements import restated_case

SEEDS = range(5000)  # The solver was developed on seeds from 10,000 on.
MOST_FAILURES = 0.005
VERDICTS = Status.CONVERGED, Status.INFEASIBLE, Status.UNBOUNDED
IPOPT_SETUPS: dict[str, dict[str, Any]] = {
    "IPOPT": {},
    "IPOPT, strict": {"tol": 1e-10, "bound_relax_factor": 0},
}
IPOPT_VERDICTS = {
    "Solve_Succeeded": Status.CONVERGED,
    "Infeasible_Problem_Detected": Status.INFEASIBLE,
    "Diverging_Iterates": Status.UNBOUNDED,
}
IPOPT_ITERATIONS = 500


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        table = pd.DataFrame(pool.map(_row, SEEDS, chunksize=20))
    solvers = ["aotd", *IPOPT_SETUPS]
    counts = table.melt(["truth"], solvers, "solver", "outcome").value_counts(sort=False)
    tables.save("verdicts", counts.sort_index().reset_index().to_dict("records"))
    missed = table[table.aotd != "right"]
    print(missed.to_string(index=False), counts.groupby(["solver", "outcome"]).sum(), sep="\n")
    if (missed.aotd == "wrong").any() or len(missed) > MOST_FAILURES * len(table):
        sys.exit("FAIL: a verdict of aotd's is wrong, or it fails too often.")


def outcome(case: Case, statement: Statement, status: Status, x: Floats, u: Floats) -> str:
    if status not in VERDICTS:
        return "failed"
    is_right = status is case.status
    if is_right and status is Status.CONVERGED:
        is_right = case.is_optimal(statement, x, u)
    return "right" if is_right else "wrong"


def _row(seed: int) -> dict[str, Any]:
    case, statement, names = restated_case(seed)
    problem = statement.problem()
    ours = aotd.solve(problem, workers=1)
    answers = {name: ipopt_answer(problem, name) for name in IPOPT_SETUPS}
    answers["aotd"] = ours.status, ours.x, ours.u
    outcomes = {name: outcome(case, statement, *answer) for name, answer in answers.items()}
    return {"seed": seed, "truth": case.status.value, "restated": " and ".join(names)} | outcomes


def ipopt_answer(problem: aotd.Problem, setup: str) -> tuple[Status, Floats, Floats]:
    """From the guess that aotd starts from."""
    n, nx, nu = problem.horizon, problem.n_x, problem.n_u
    solver, sides = _ipopt(nx, nu, n, setup), {}
    rows = *problem.path_constraints, *problem.terminal_constraints
    for index, (name, side) in enumerate((("lb", "lower"), ("ub", "upper"))):
        bounds = problem.x0, problem.x_bounds[index][1:], problem.u_bounds[index]
        sides[f"{name}x"] = np.concatenate(bounds, axis=None)
        limits = np.zeros(n * nx), *(getattr(each, side) for each in rows)
        sides[f"{name}g"] = np.concatenate(limits, axis=None)
    guess = np.append(np.tile(problem.x0, n + 1), np.zeros(n * nu))
    found = solver(x0=guess, p=problem.parameters.ravel(), **sides)["x"].full().ravel()
    status = IPOPT_VERDICTS.get(solver.stats()["return_status"], Status.STALLED)
    return status, found[: -n * nu].reshape(-1, nx), found[-n * nu :].reshape(-1, nu)


@functools.cache
def _ipopt(nx: int, nu: int, n: int, setup: str) -> ca.Function:
    dynamics, stage_cost, terminal_cost, path, end = functions(nx, nx + nu)
    x, u = ca.SX.sym("x", nx, n + 1), ca.SX.sym("u", nu, n)
    p = ca.SX.sym("p", end.numel_in(1), n + 1)
    stages, last = (x[:, :n], u, p[:, :n]), (x[:, n], p[:, n])
    defects = x[:, 1:] - dynamics.map(n)(*stages)
    program = {
        "x": ca.veccat(x, u),
        "p": ca.vec(p),
        "f": ca.sum2(stage_cost.map(n)(*stages)) + terminal_cost(*last),
        "g": ca.densify(ca.veccat(defects, path.map(n)(*stages), end(*last))),
    }
    options = ipopt_options(IPOPT_SETUPS[setup] | {"max_iter": IPOPT_ITERATIONS})
    return ca.nlpsol("convex", "ipopt", program, options | {"calc_lam_p": False})
