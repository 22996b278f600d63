"""Waits: for the kernels, for a first solve with its set-up, and for a receding-horizon step."""

import dataclasses
import functools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from typing import Any

import casadi as ca
import numpy as np

import aotd
from aotd import examples
from aotd.baselines.transcription import Transcription
from benchmarks import peers, plain, tables
from benchmarks.problems import constrained
from benchmarks.problems.modelling import continuous, discrete, symbols

FIRST_SOLVE = (
    "import dataclasses, aotd, aotd.examples; problem = aotd.examples.pendulum().problem; "
    "assert aotd.solve(dataclasses.replace(problem, u_bounds={})).success"
)
STEPS = 30


def rod(cells: int, horizon: int) -> aotd.Problem:
    """Heat flows in from both ends, and is lost by a cubic law."""
    x, u = symbols(cells, 2)
    padded = ca.vertcat(u[0], x, u[1])
    rates = [padded[:-2] + padded[2:] - 2 * x - x**3]
    costs = ca.sumsqr(x) + 0.1 * ca.sumsqr(u), 0
    return continuous(x, u, rates, costs, np.ones(cells), 0.2, horizon).problem


def network(width: int, horizon: int) -> aotd.Problem:
    """Four states, driven by two hidden layers of this width."""
    rng, x, u = np.random.default_rng(0), ca.MX.sym("x", 4), ca.MX.sym("u", 2)
    signal = ca.vertcat(x, u)
    for rows in (width, width, 4):
        weights = rng.standard_normal((rows, signal.numel())) / signal.numel() ** 0.5
        signal = ca.tanh(ca.DM(weights) @ signal)
    problem = discrete(*symbols(4, 2), ca.SX(4, 1), (ca.SX(0), 0), np.ones(4), horizon).problem
    formulas = {"dynamics": 0.9 * x + 0.1 * signal, "stage_cost": ca.sumsqr(x) + ca.sumsqr(u)}
    return dataclasses.replace(
        problem, **{n: ca.Function(n, [x, u], [f]) for n, f in formulas.items()}
    )


COLD = [(rod, size, n) for size in (1, 4, 12, 50) for n in (20, 200, 2000) if size * n < 10**5]
COLD += [(rod, 200, 20), (rod, 150, 50), (network, 24, 20), (network, 24, 500), (network, 128, 50)]
LOOPS = {
    "pendulum, |u| ≤ 8": lambda: dataclasses.replace(
        examples.pendulum(50).problem, u_bounds=(-8, 8)
    ),
    "fishing": lambda: constrained.fishing(200).problem,
    "bounded Burgers": lambda: constrained.bounded_burgers(50).problem,
}


def main() -> None:
    tables.save("imports", _new_processes())
    for size in (1, 12):  # This loads both solvers.
        aotd.solve(rod(size, 3))
        plain.ipopt(rod(size, 3), "default")
    tables.save("first_solve", [_cold(*case) for case in COLD])
    tables.save("receding", [_receding(name, build()) for name, build in LOOPS.items()])


def _timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def _new_processes() -> Iterator[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        for name, bounds in (("first", None), ("first bounded", (-9, 9)), ("later", None)):
            command = [sys.executable, "-c", FIRST_SOLVE.format(bounds)]
            call = functools.partial(subprocess.check_call, command, env=environment)
            yield {"process": name, "seconds": _timed(call)[0]}


def _cold(build: Callable[[int, int], aotd.Problem], size: int, horizon: int) -> dict[str, Any]:
    """Each solve gets new functions, so that none finds its derivatives ready."""
    seconds, ours = _timed(functools.partial(aotd.solve, build(size, horizon), workers=1))
    setups = [("tuned", False), ("default", False), ("tuned", True)][
        : 3 if size * horizon < 1e3 else 1
    ]
    best, cost = min(
        _timed(functools.partial(plain.ipopt, build(size, horizon), *s)) for s in setups
    )
    row = {"model": build.__name__, "size": size, "stages": horizon}
    return row | {
        "aotd_seconds": seconds,
        "ipopt_seconds": best,
        "aotd_cost": ours.cost,
        "ipopt_cost": cost,
    }


def _receding(name: str, problem: aotd.Problem) -> dict[str, Any]:
    """Both get the same disturbed states, and start from the last answer, shifted by a stage."""
    program, rng = Transcription(problem, None, "fatrop"), np.random.default_rng(0)
    warm = {"tol": 1e-8, "bound_push": 1e-4, "bound_frac": 1e-4} | peers.SETUPS["fatrop"]["tuned"]
    fatrops = [
        program.solver(peers.options_of("fatrop", warm | {"mu_init": mu}))
        for mu in (1e-2, 1e-4, 1e-6)
    ]
    solution, ours, theirs, gaps = aotd.solve(problem), [], [], []
    for _ in range(STEPS):
        guess, x0 = solution.shifted(), solution.x[1] + 1e-3 * rng.standard_normal(problem.n_x)
        seconds, solution = _timed(functools.partial(_step, problem, x0, guess))
        ours.append(seconds)
        arguments = program.arguments(guess.x, guess.u)
        for side in ("x0", "lbx", "ubx"):
            arguments[side][: problem.n_x] = x0
        times, results = zip(
            *(_timed(functools.partial(f, **arguments)) for f in fatrops), strict=True
        )
        theirs.append(times)
        gaps.append(abs(float(results[0]["f"]) / solution.cost - 1))
    row = {"problem": name, "stages": problem.horizon, "aotd_seconds": statistics.median(ours)}
    return row | {"fatrop_seconds": np.median(theirs, axis=0).min(), "largest_gap": max(gaps)}


def _step(problem: aotd.Problem, x0: Any, guess: aotd.Solution) -> aotd.Solution:
    return aotd.solve(dataclasses.replace(problem, x0=x0), guess=guess, workers=1)
