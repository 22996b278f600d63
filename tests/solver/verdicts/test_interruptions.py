"""Callbacks, checkpoints and damaged files do not turn into verdicts."""

import itertools
import zipfile

import casadi as ca
import numpy as np
import pytest
import situations
from reference import problem_of

import aotd
from aotd import Options, Status, examples

x, u = ca.SX.sym("x"), ca.SX.sym("u")
PENDULUM = examples.pendulum(20).problem


def in_slices(problem, guess, length, path):
    for _ in range(300 // length):
        calls = itertools.count(1)
        solution = aotd.solve(
            problem,
            Options(checkpoint=path),
            guess=guess,
            callback=lambda _, calls=calls: next(calls) >= length,
        )
        if solution.status is not Status.STOPPED:
            break
    return solution


@pytest.mark.parametrize("length", [3, 10])
@pytest.mark.parametrize("case", [(situations.parking(), None), situations.steering()])
def test_a_solve_in_slices_gets_through_a_restoration(case, length, tmp_path):
    whole = aotd.solve(case[0], guess=case[1])
    assert sum(np.isnan(entry.barrier) for entry in whole.history) > length
    sliced = in_slices(*case, length, tmp_path / "state.npz")
    assert sliced.success and sliced.cost == pytest.approx(whole.cost, rel=1e-5)


def test_a_callbacks_error_reaches_the_caller_from_any_start():
    saddle = problem_of(x, u, x + u, (x**2 - 1) ** 2 + u**2, 0 * x, 0, 10)
    history = aotd.solve(saddle).history
    assert any(not entry.passes for entry in history[1:])
    for number in range(1, len(history)):

        def fail(entry, number=number):
            if entry.number == number:
                raise RuntimeError("mine")

        with pytest.raises(RuntimeError, match="mine"):
            aotd.solve(saddle, callback=fail)


@pytest.fixture(params=["solution", "checkpoint"])
def stored(request, tmp_path):
    """A file, and a function that opens it and returns its controls."""
    path = tmp_path / "stored.npz"
    if request.param == "solution":
        aotd.solve(PENDULUM).save(path)
        return path, lambda: aotd.Solution.load(path).u
    aotd.solve(PENDULUM, Options(checkpoint=path))
    return path, lambda: aotd.solve(PENDULUM, Options(checkpoint=path)).u


def test_a_flipped_byte_is_named_or_harmless(stored):
    path, opened = stored
    whole, right, refused = path.read_bytes(), opened(), 0
    for place in np.random.default_rng(0).integers(len(whole), size=200):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :])
        try:
            np.testing.assert_array_equal(opened(), right)
        except ValueError as error:
            assert "stored.npz is not a readable" in str(error)
            refused += 1
    assert refused > 100


def test_a_missing_array_is_named(stored):
    path, opened = stored
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for missing in members:
        with zipfile.ZipFile(path, "w") as archive:
            for name in members.keys() - {missing}:
                archive.writestr(name, members[name])
        with pytest.raises(ValueError, match=f"stored.npz .* lacks .*{missing[:-4]}"):
            opened()
