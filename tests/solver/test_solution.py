from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from reference import assert_same

import aotd
from aotd import examples
from aotd.base import storage

DATA = Path(__file__).parents[1] / "data"
PROBLEM = examples.pendulum(20).problem


def test_saving_loses_nothing(tmp_path):
    solution = aotd.solve(PROBLEM)
    solution.save(tmp_path / "no suffix")
    loaded = aotd.Solution.load(tmp_path / "no suffix")
    assert_same(loaded, solution)
    np.testing.assert_equal(asdict(loaded), asdict(solution))
    assert repr(loaded).startswith("Solution(converged, cost=")


def test_unreadable_and_newer_files_are_named(tmp_path, monkeypatch):
    path = tmp_path / "solution.npz"
    path.write_bytes((DATA / "release-0.1/solution.npz").read_bytes()[:500])
    with pytest.raises(ValueError, match="solution.npz is not a readable"):
        aotd.Solution.load(path)
    with monkeypatch.context() as patch:
        patch.setattr(storage, "FORMAT_VERSION", 99)
        aotd.solve(PROBLEM).save(path)
    with pytest.raises(ValueError, match="upgrade aotd"):
        aotd.Solution.load(path)


def test_silent_unless_verbose(capfd):
    aotd.solve(PROBLEM)
    assert capfd.readouterr() == ("", "")
    solution = aotd.solve(PROBLEM, verbose=True)
    *table, ending, _ = capfd.readouterr().out.splitlines()
    assert len(table) == solution.iterations + 2 and len(set(map(len, table))) == 1
    assert ending.startswith("converged")


def test_plots_show_the_solution():
    solution = aotd.solve(PROBLEM)
    states, controls = solution.plot_trajectory().axes
    np.testing.assert_array_equal(states.lines[1].get_ydata(), solution.x[:, 1])
    np.testing.assert_array_equal(controls.lines[0].get_ydata(), solution.u[:, 0])
    assert solution.plot_convergence().axes[0].lines[0].get_ydata()[-1] == solution.kkt_residual
