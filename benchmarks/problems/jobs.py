"""The gallery's jobs as a careful user of CasADi's `Opti` states them, and one as a `Problem`."""

import runpy
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

import aotd

FOLDER = Path(__file__).parents[2] / "docs/gallery/jobs"
Options = dict[str, Any]  # IPOPT's


def script(name: str) -> Any:
    return SimpleNamespace(**runpy.run_path(str(FOLDER / f"{name}.py")))


def _use_ipopt(opti: ca.Opti, options: Options) -> None:
    settings = {"print_time": False, "show_eval_warnings": False, "detect_simple_bounds": True}
    own = {"print_level": 0, "sb": "yes", "tol": 1e-6} | options
    opti.solver("ipopt", settings | {"expand": own.pop("expand", True)}, own)


def building_problem(job: Any, data: pd.DataFrame) -> aotd.Problem:
    """A step of RK4 for each row. The battery's size and the connection are carried as states."""
    x, u, w = ca.SX.sym("x", 5), ca.SX.sym("u", 5), ca.SX.sym("w", 5)
    step = (data.index[1] - data.index[0]) / pd.Timedelta("1h")
    ode = ca.Function("ode", [x, u, w], [ca.vertcat(job.rates(x[:3], u, w[0]), 0, 0)])
    rows = ca.vertcat(w[4] - x[0], x[2] - x[3], u[4] - x[4], 1 + u[0] + u[2] - u[3] - w[1] - u[4])
    # The room must be warm enough for the hours on both sides of a node.
    table = np.vstack([data, data[-1:]])
    table = np.column_stack([table, np.maximum(table[:, 3], np.append(0, table[:-1, 3]))])
    return aotd.Problem(
        aotd.rk4(ode, step),
        ca.Function("bill", [x, u, w], [step * w[2] * u[4]]),
        ca.Function("fixed", [x], [step * len(data) * ca.dot(job.FIXED_COSTS, x[3:])]),
        [*job.START, 5, 5],
        len(data),
        table,
        x_bounds=([*job.LOWER, 0, 0], [*job.UPPER[:2], None, 100, 20]),
        u_bounds=(0, [*job.POWERS[:4], None]),
        path_constraints=aotd.Constraint(ca.Function("rows", [x, u, w], [rows]), None, 0),
        terminal_constraints=aotd.Constraint(ca.Function("last", [x, w], [rows[:2]]), None, 0),
        free_x0=[3, 4],
    )


def building_cost(job: Any, data: pd.DataFrame, options: Options) -> float:
    problem, opti, count = building_problem(job, data), ca.Opti(), len(data)
    x, u, w = opti.variable(5, count + 1), opti.variable(5, count), problem.parameters.T
    stages = x[:, :-1], u, w[:, :-1]
    opti.subject_to([x[:3, 0] == job.START, x[:, 1:] == problem.dynamics.map(count)(*stages)])
    opti.subject_to(ca.vec(problem.path_constraints[0].function.map(count)(*stages)) <= 0)
    opti.subject_to(problem.terminal_constraints[0].function(x[:, -1], w[:, -1]) <= 0)
    for own, sides in ((x[:, 1:], problem.x_bounds), (u, problem.u_bounds)):
        for row, (lower, upper) in enumerate(zip(*sides, strict=True)):
            opti.subject_to(opti.bounded(lower, own[row, :], upper))
    opti.set_initial(x, np.tile(problem.x0[:, None], count + 1))
    opti.minimize(ca.sum2(problem.stage_cost.map(count)(*stages)) + problem.terminal_cost(x[:, -1]))
    _use_ipopt(opti, options)
    return float(opti.solve().value(opti.f))


def tank_controller(job: Any, options: Options) -> Callable[..., float]:
    """Multiple shooting with four steps of RK4. It starts from its last answer and multipliers."""
    opti, x, u, aim = ca.Opti(), ca.SX.sym("x", 3), ca.SX.sym("u"), ca.SX.sym("aim")
    ode = ca.Function("ode", [x, u, aim], [ca.vertcat(job.rates(x, u), 100 * (x[0] - aim) ** 2)])
    states, inputs = opti.variable(2, job.AHEAD + 1), opti.variable(1, job.AHEAD)
    excess, given = opti.variable(1, job.AHEAD + 1), opti.parameter(4)
    starts = ca.vertcat(states[:, :-1], ca.DM(1, job.AHEAD))
    ends = aotd.rk4(ode, job.STEP, 4).map(job.AHEAD)(starts, inputs, given[3])
    opti.subject_to([states[:, 0] == given[:2], states[:, 1:] == ends[:2, :], excess >= 0])
    opti.subject_to(
        [opti.bounded(job.COOLANT[0], inputs, job.COOLANT[1]), states[1, :] - excess <= job.LIMIT]
    )
    moves = ca.diff(ca.horzcat(given[2], inputs), 1, 1)
    prices = 0.002 * ca.sumsqr(moves) + ca.sum2(excess[1:] + excess[:-1])
    opti.minimize(ca.sum2(ends[2, :]) + job.STEP * prices)
    opti.set_initial(states, np.tile(np.c_[job.START], job.AHEAD + 1))
    opti.set_initial(inputs, 300)
    _use_ipopt(opti, options)

    def control(state: np.ndarray, last: float, wanted: float) -> float:
        opti.set_value(given, [*state, last, wanted])
        solution = opti.solve()
        opti.set_initial([*solution.value_variables()])
        opti.set_initial(opti.lam_g, solution.value(opti.lam_g))
        return float(solution.value(inputs[0]))

    return control


def kinetics_fit(
    job: Any, seen: np.ndarray, options: Options
) -> Callable[[float], tuple[float, Any]]:
    """From the catalyst's strength to the cost and log k. Radau of degree 4, from a simulation."""
    opti, points = ca.Opti(), ca.collocation_points(4, "radau")
    log_k, catalyst, cost = opti.variable(5), opti.parameter(), 0
    lengths = np.diff(job.TIMES, prepend=0).repeat(2) / 2
    times = (np.cumsum(lengths)[:, None] + np.outer(lengths, np.subtract(points, 1))).ravel()
    given = [ca.SX.sym("given", size) for size in (5, 5, 1)]
    rates = ca.Function("rates", given, [job.rates(*given)]).map(len(times))
    weights, simulate = ca.collocation_coeff(points)[0], job.simulator(times)
    for start, rows in zip(job.STARTS, seen, strict=True):
        nodes = ca.horzcat(ca.DM(start), x := opti.variable(5, len(times)))
        slopes = ca.hcat([nodes[:, k : k + 5] @ weights for k in range(0, len(times), 4)])
        opti.subject_to(slopes == rates(x, log_k, catalyst) @ ca.diag(ca.DM(lengths.repeat(4))))
        opti.set_initial(x, simulate(x0=start, p=job.GUESS)["xf"])
        cost += ca.sumsqr(np.isfinite(rows.T) * (nodes[:, 8::8] - np.nan_to_num(rows.T)))
    opti.minimize(cost)
    opti.subject_to(opti.bounded(-10, log_k, 10))
    opti.set_initial(log_k, job.GUESS)
    _use_ipopt(opti, {"mu_init": 1e-5} | options)

    def fit(strength: float) -> tuple[float, Any]:
        opti.set_value(catalyst, strength)
        opti.set_initial((solution := opti.solve()).value_variables())
        return float(solution.value(cost)) / job.SIGMA**2, solution.value(log_k)

    return fit


def kinetics_errors(job: Any, seen: np.ndarray, log_k: np.ndarray) -> np.ndarray:
    """The standard errors, from the sensitivities of CVODES."""
    symbol, simulate = ca.MX.sym("log_k", 5), job.simulator(job.TIMES)
    model = ca.vcat([ca.vec(simulate(x0=start, p=symbol)["xf"]) for start in job.STARTS])
    slopes = ca.Function("slopes", [symbol], [ca.jacobian(model, symbol)])(log_k).full()
    slopes = slopes[np.isfinite(seen).ravel()] / job.SIGMA
    return np.sqrt(np.linalg.inv(slopes.T @ slopes).diagonal())


def climb_cost(job: Any, stages: int, options: Options) -> float:
    """Hermite and Simpson's collocation, scaled by hand."""
    opti, model, units = ca.Opti(), job.aircraft(), np.array([1e4, 300, 1, 1e4])
    start, total = job.WAY[0], 0

    def middles(table: ca.MX) -> ca.MX:
        return (table[:, 1:] + table[:, :-1]) / 2

    for number, count in enumerate((stages // 5, stages - stages // 5)):
        scaled, attack, duration = (
            opti.variable(4, count + 1),
            opti.variable(1, count + 1),
            opti.variable(),
        )
        x, h, (shortest, guess, longest) = (
            ca.diag(units) @ scaled,
            duration / count,
            job.DURATIONS[number],
        )
        rates, mach = model.map(count + 1)(x, attack)
        inner = model.map(count)(middles(x) - h / 8 * ca.diff(rates, 1, 1), middles(attack))[0]
        opti.subject_to(
            ca.diff(scaled, 1, 1) == ca.diag(1 / units) @ (middles(rates) + 2 * inner) * h / 3
        )
        for row, sides in enumerate(np.transpose(job.BOUNDS / units)):
            opti.subject_to(opti.bounded(sides[0], scaled[row, :], sides[1]))
        opti.subject_to([opti.bounded(-job.MOST_ATTACK, attack, job.MOST_ATTACK), x[:, 0] == start])
        opti.subject_to(opti.bounded(shortest, duration, longest))
        opti.subject_to(x[:3, -1] == job.WAY[2, :3] if number else mach[-1] == job.DROP_MACH)
        opti.set_initial(scaled, (np.linspace(*job.WAY[number : number + 2], count + 1) / units).T)
        opti.set_initial(duration, guess)
        start, total = x[:, -1] - job.TANKS, total + duration
    opti.minimize(total)
    _use_ipopt(opti, options | {"expand": False})  # CasADi cannot expand a spline's derivatives.
    return float(opti.solve().value(total))
