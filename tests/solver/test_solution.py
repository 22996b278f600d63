from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from reference import assert_same

import aotd
from aotd import examples
from aotd.base import storage

DATA = Path(__file__).parents[1] / "data"
PROBLEM = examples.pendulum(20).problem
BOUNDED = replace(PROBLEM, u_bounds=(-2, 2), x_bounds=(None, [np.inf, 0.2]))


@pytest.mark.parametrize("problem", [PROBLEM, BOUNDED])
def test_saving_loses_nothing(tmp_path, problem):
    solution = aotd.solve(problem)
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


@pytest.mark.parametrize("problem", [PROBLEM, BOUNDED])
def test_silent_unless_verbose(capfd, problem):
    aotd.solve(problem)  # The first solve after installing says that it compiles the kernels.
    capfd.readouterr()
    aotd.solve(problem)
    assert capfd.readouterr() == ("", "")
    solution = aotd.solve(problem, verbose=True)
    *table, ending, _ = capfd.readouterr().out.splitlines()
    assert len(table) == solution.iterations + 2 and len(set(map(len, table))) == 1
    assert ending.startswith("converged")
    assert ("violation" in table[0]) == (problem is BOUNDED)


def test_plots_show_the_solution():
    solution = aotd.solve(PROBLEM)
    states, controls = solution.plot_trajectory().axes
    np.testing.assert_array_equal(states.lines[1].get_ydata(), solution.x[:, 1])
    np.testing.assert_array_equal(controls.lines[0].get_ydata(), solution.u[:, 0])
    assert solution.plot_convergence().axes[0].lines[0].get_ydata()[-1] == solution.kkt_residual


def test_plots_name_their_lines_and_draw_the_bounds():
    states, controls = aotd.solve(BOUNDED).plot_trajectory(["angle", "$peed"], ["torque"]).axes
    names = [text.get_text() for text in states.get_legend().get_texts()]
    assert names == ["angle", r"\$peed", "bounds"]
    assert {line.get_ydata()[0] for line in controls.lines[1:]} == {-2, 2}


def test_a_plot_of_a_million_stages_keeps_a_single_spike():
    x = np.zeros((1_000_001, 2))
    x[654_321] = 7
    states, _ = replace(aotd.solve(PROBLEM), x=x, u=x[1:, :1]).plot_trajectory().axes
    assert len(states.lines[0].get_ydata()) <= 4000 and states.get_ylim()[1] >= 7
