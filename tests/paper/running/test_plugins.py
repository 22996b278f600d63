"""Users' methods and factories, one job at a time."""

import dataclasses
import json
import runpy

import casadi as ca
import numpy as np
import pytest
from projects import ROOT

import aotd
from aotd import examples
from aotd_paper import InputError
from aotd_paper.planning import factories
from aotd_paper.records.run import Run
from aotd_paper.running import instances, plugins

FATROP = runpy.run_path(ROOT / "workflow/examples/with_fatrop.py")["solve"]
RUN = Run(
    study="a", problem="a", method="m", N=20, seed=1, plugin={"solver": "m.py:f", "label": "M"}
)
PENDULUM = examples.pendulum(20).problem
x, u = ca.SX.sym("x", PENDULUM.n_x), ca.SX.sym("u", PENDULUM.n_u)


def constrained(**changes):
    return dataclasses.replace(PENDULUM, **changes)


def cart(stages=20):
    ocp = aotd.Ocp()
    phase = ocp.phase(duration=1, stages=stages)
    position, speed = phase.state("p", start=0, end=1), phase.state("v", start=0, end=0)
    force = phase.control("f", bounds=(-5, 5))
    phase.rate([position, speed], [speed, force])
    ocp.minimise(phase.integral(force**2))
    return ocp


@pytest.fixture
def solved(tmp_path, monkeypatch):
    def solved(solver, model=PENDULUM):
        monkeypatch.setattr(factories, "call", lambda recipe: model)
        instances.build(json.dumps({"factory": "f", "horizon": 20}), tmp_path / "instance.npz")
        return plugins.solved(solver, RUN, tmp_path / "instance.npz", 1)

    return solved


def ours(problem, guess, workers):
    return aotd.solve(problem, aotd.Options(tolerance=1e-9), guess=guess, workers=workers)


MODELS = {
    "free": PENDULUM,
    "swing": examples.swing(20, 3).problem,
    "burgers": examples.burgers(20, 2).problem,
    "bounded control": constrained(u_bounds=(-0.3, 0.3)),
    "bounded state": constrained(x_bounds=([-np.inf, -0.05], [np.inf, 0.05])),
    "a bound for each stage": constrained(u_bounds=(-np.linspace(0.1, 1, 20)[:, None], 1)),
    "path": constrained(
        path_constraints=aotd.Constraint(ca.Function("c", [x, u], [u**2 + x[1] ** 2]), upper=0.3)
    ),
    "terminal": constrained(
        terminal_constraints=aotd.Constraint(ca.Function("c", [x], [x[1]]), 0, 0)
    ),
    "free start": constrained(free_x0=[1], x_bounds=([-np.inf, -0.5], [np.inf, 0.5])),
    "ocp": cart(),
}


@pytest.mark.parametrize("name", MODELS)
def test_fatrops_answer_passes_with_least_squares_multipliers(solved, name):
    theirs, own = solved(FATROP, MODELS[name]), solved(ours, MODELS[name])
    assert theirs["converged"] and own["converged"], (theirs, own)
    assert theirs["cost"] == pytest.approx(own["cost"], rel=1e-6)
    assert theirs["flops"] is None and theirs["outer"] > 0 and own["flops"] > 0


@pytest.mark.parametrize("name", ["free", "bounded control", "path", "ocp"])
@pytest.mark.parametrize("offset", [1e-3, np.nan])
def test_a_wrong_point_is_a_recorded_failure(solved, name, offset):
    def wrong(*arguments):
        found = ours(*arguments)
        return {"x": found.x, "u": found.u + offset}

    assert not solved(wrong, MODELS[name])["converged"]


def test_a_feasible_point_that_is_no_optimum_fails(solved):
    def tighter(problem, *others):
        found = ours(dataclasses.replace(problem, u_bounds=(-0.1, 0.1)), *others)
        return {"x": found.x, "u": found.u}

    assert solved(tighter, MODELS["bounded control"])["status"] == "above_tolerance"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (
            {"x": np.zeros((2, 21)), "u": np.zeros((20, 1))},
            r"x must have shape \(21, 2\), but has \(2, 21\)",
        ),
        ({"x": np.zeros((21, 2))}, "a dict with x and u"),
        (None, "but is None"),
        ({"x": np.zeros((21, 2)), "u": np.zeros((20, 1)), "flops": -1}, "flops must be a count"),
    ],
)
def test_a_malformed_answer_is_named(solved, answer, words):
    with pytest.raises(InputError, match=words):
        solved(lambda *_: answer)


def test_a_solver_that_raises_fails_its_job(solved):
    with pytest.raises(ZeroDivisionError):
        solved(lambda *_: 1 / 0)


@pytest.mark.parametrize(("stages", "words"), [(None, "fixed mesh"), (7, "phases have 7")])
def test_an_ocp_needs_the_horizons_stages(solved, stages, words):
    with pytest.raises(InputError, match=words):
        solved(ours, cart(stages))
