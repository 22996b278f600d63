"""What users stored with earlier releases still opens, and can be used."""

import dataclasses
import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
import situations
import statements

import aotd
from aotd import baselines, examples, kkt
from aotd_paper.records import store
from aotd_paper.records.cells import Cell

DATA = Path(__file__).parent / "data/release-0.1"
CONSTRAINED = DATA.with_name("release-0.2")
LATEST = DATA.with_name("release-0.4")
PENDULUM = examples.pendulum(20).problem


def unpickled(name, folder=DATA):
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("is_pickled", [False, True])
def test_a_solution(is_pickled, tmp_path):
    stored = unpickled("solution") if is_pickled else aotd.Solution.load(DATA / "solution.npz")
    assert stored.success and stored.history[-1].passes[0].verdict == "accepted"
    assert stored.cost == pytest.approx(baselines.solve(PENDULUM).cost)
    assert aotd.solve(PENDULUM, guess=stored).iterations == 0
    stored.save(tmp_path / "again.npz")
    assert aotd.Solution.load(tmp_path / "again.npz").cost == stored.cost
    assert stored.plot_trajectory().axes


def test_a_checkpoint(tmp_path):
    problem, seen = examples.pendulum(120).problem, []
    path = shutil.copy(DATA / "checkpoint.npz", tmp_path)
    options = aotd.Options(windows=3, overlap=8, checkpoint=path)
    resumed = aotd.solve(problem, options, callback=seen.append)
    assert resumed.success and seen[0].number == 3
    assert resumed.cost == pytest.approx(baselines.solve(problem).cost)
    assert aotd.solve(problem, options).iterations == resumed.iterations


def test_a_problem_with_its_options_and_settings():
    problem, options, cost = unpickled("problem"), unpickled("options"), unpickled("solution").cost
    assert options == aotd.Options(windows=2, tolerance=1e-8)
    assert aotd.solve(problem, options).cost == pytest.approx(cost)
    assert baselines.solve(problem, unpickled("settings")).cost == pytest.approx(cost)
    assert aotd.solve(dataclasses.replace(problem, horizon=30)).success


@pytest.mark.parametrize("is_pickled", [False, True])
def test_a_constrained_solution_can_be_checked(is_pickled):
    problem, path = unpickled("problem", CONSTRAINED), CONSTRAINED / "solution.npz"
    stored = unpickled("solution", CONSTRAINED) if is_pickled else aotd.Solution.load(path)
    assert stored.success and stored.bounds["u"][1] == 2
    assert kkt.certificate(problem, stored).holds()
    assert not kkt.certificate(dataclasses.replace(problem, u_bounds=(-1, 1)), stored).holds()
    assert aotd.solve(problem, guess=stored).cost == pytest.approx(stored.cost, rel=1e-5)


def test_a_constrained_checkpoint(tmp_path):
    problem, seen = unpickled("problem", CONSTRAINED), []
    options = aotd.Options(checkpoint=shutil.copy(CONSTRAINED / "checkpoint.npz", tmp_path))
    resumed = aotd.solve(problem, options, callback=seen.append)
    assert resumed.success and seen[0].number == 5
    assert resumed.cost == pytest.approx(baselines.solve(problem).cost, rel=1e-5)
    assert aotd.solve(problem, options).iterations == resumed.iterations


@pytest.mark.parametrize("name", ["regular", "restoring"])
def test_a_checkpoint_of_format_3(name, tmp_path):
    problem, guess = situations.steering(20) if name == "regular" else (situations.parking(), None)
    options = aotd.Options(
        checkpoint=shutil.copy(DATA.with_name("format-3") / f"{name}.npz", tmp_path)
    )
    seen = []
    resumed = aotd.solve(problem, options, callback=seen.append)
    assert resumed.success and seen[0].number == (4 if name == "regular" else 10)
    assert resumed.cost == pytest.approx(aotd.solve(problem, guess=guess).cost, rel=1e-5)


def test_a_solution_of_format_3():
    stored = aotd.Solution.load(DATA.with_name("format-3") / "solution.npz")
    assert stored.start == unpickled("solution").start == ""
    assert kkt.certificate(situations.steering(20)[0], stored).holds()


def test_records(tmp_path):
    store.bundle(tmp_path / "one.gz", DATA / "record.json")
    bundle = store.read_bundles(DATA / "swing.jsonl.gz")
    assert store.read_bundles(tmp_path / "one.gz")[0].flops == bundle[0].flops
    assert round(Cell(bundle).mean("flops") / 1e7, 1) == 10.0  # Table 1, AOTD (GMRES), M = 4


def test_records_of_release_0_3():
    bundle = store.read_bundles(DATA.with_name("release-0.3") / "swing.jsonl.gz")
    assert round(Cell(bundle).mean("flops") / 1e7, 1) == 10.0  # the same cell
    assert all(record.repeats > 1 and record.source == store.COMPUTED for record in bundle)


def test_a_pickled_result_and_an_ocps_checkpoint_of_release_0_3(tmp_path):
    folder = DATA.with_name("release-0.3")
    stored = unpickled("result", folder)
    assert stored.success and stored.sample("height", 1.5) == pytest.approx(0.25)
    assert stored.rounds[-1].stages == stored.stages and stored.errors.states < 1e-5
    assert statements.hop().ocp.solve(guess=stored).cost == pytest.approx(0.25)

    path, seen = shutil.copy(folder / "ocp-checkpoint.npz", tmp_path), []
    result = statements.cart().ocp.solve(aotd.Options(checkpoint=path), callback=seen.append)
    assert seen[0].number == 7 and result.cost == pytest.approx(3**0.5, rel=1e-5)


@pytest.mark.parametrize("name", ["0.3/radau-checkpoint.npz", "0.4/ocp-checkpoint.npz"])
def test_a_checkpoint_of_radau_with_a_bound_serves_its_own_statement_alone(name, tmp_path):
    """Release 0.3 held one inner point to the bound, and so had fewer constraints."""
    stored, seen = DATA.parent / f"release-{name}", []
    shutil.copytree(stored.parent, tmp_path, dirs_exist_ok=True)
    options = aotd.Options(checkpoint=(path := tmp_path / stored.name))
    with pytest.raises(ValueError, match="another problem"):
        statements.wall("radau", weight=1).ocp.solve(options)
    assert path.read_bytes() == stored.read_bytes()
    result = statements.wall("radau").ocp.solve(options, callback=seen.append)
    assert seen[0].number == 5 and result.success and result.cost == pytest.approx(4, rel=1e-5)


@pytest.mark.parametrize("is_pickled", [False, True])
def test_a_result_of_release_0_4(is_pickled):
    stored = unpickled("result", LATEST) if is_pickled else aotd.Result.load(LATEST / "result.npz")
    assert stored.success and stored.value("limit") == 0.6
    assert stored.multiplier("fuse") == pytest.approx(1, rel=1e-4)  # the two lower prices' gap
    assert stored.sample("power", pd.Timestamp("2026-01-01 02:30Z")) == pytest.approx(0.4, rel=1e-4)
    assert statements.tariff().ocp.solve(guess=stored).cost == pytest.approx(1.4, rel=1e-5)


def test_a_solution_a_checkpoint_and_a_record_of_release_0_4(tmp_path):
    problem, stored = situations.steering(20)[0], aotd.Solution.load(LATEST / "solution.npz")
    assert kkt.certificate(problem, stored).holds()
    options, seen = aotd.Options(checkpoint=shutil.copy(LATEST / "checkpoint.npz", tmp_path)), []
    resumed = aotd.solve(problem, options, callback=seen.append)
    assert seen[0].number == 4 and resumed.cost == pytest.approx(stored.cost, rel=1e-5)
    store.bundle(tmp_path / "one.gz", LATEST / "record.json")
    assert store.read_bundles(tmp_path / "one.gz")[0].flops == 56_535_752
