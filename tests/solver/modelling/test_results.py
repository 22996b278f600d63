"""Reading, plotting and keeping a result."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import statements

import aotd

STORED = Path(__file__).parents[2] / "data/release-0.3/result.npz"


@pytest.fixture(scope="module")
def hop():
    s = statements.hop()
    return s, s.ocp.solve()


def test_shapes(hop):
    s, result = hop
    assert result.value(s.fall.duration).shape == result.sample(s.speed, 0.5).shape == ()
    assert result.sample(s.speed, [0.5]).shape == (1,) and result.sample(s.speed, []).shape == (0,)
    assert result.sample([s.height, s.speed], range(2)).shape == (2, 2)
    assert len(result.value("height")) == len(result.times) == len(result.to_pandas())
    assert len(result.value(s.height)) + len(result.value(s.climb)) == len(result.times)


def test_a_variable_named_phase_keeps_its_column():
    s = statements.hop()
    s.rise.rate(s.rise.state("phase", start=0), 10)
    last = s.ocp.solve().to_pandas().iloc[-1]
    assert last["phase_"] == 2 and last["phase"] == pytest.approx(5, rel=1e-4)


def test_times_in_any_order(hop):
    np.testing.assert_allclose(
        hop[1].sample("speed", [1.25, 0, 1.5, 0.5]), [0.5, 0, 0, -1], 0, 1e-5
    )


def test_values_that_are_first_asked_for_afterwards(hop):
    s, result = hop
    asked = [s.fall.integral(s.speed**2), s.rise.at_start(s.climb + s.rise.t)]
    np.testing.assert_allclose(result.value(asked), [4 / 3, 2], 1e-5)


def test_what_a_result_cannot_say(hop):
    s, result = hop
    for call, words in [
        (lambda: result.sample(s.height, [2]), "from t = 0 to 1 and 1 to 1.5, but one is 2"),
        (lambda: result.value(s.speed + s.climb), "several phases"),
        (lambda: result.value("sped"), "no variable 'sped', but has height, speed"),
        (lambda: result.value(statements.cart().q), "not of this Ocp"),
        (lambda: result.plot("sped"), "no variable 'sped'"),
        (lambda: result.shifted(1), "one phase"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_a_result_keeps_its_data_when_the_statement_changes():
    s = statements.regulator(10)
    level = s.phase.data("level", [0, 1], [[1, 2], [3, 4]])
    result = s.ocp.solve()
    s.phase.set_data(level, [0, 1], np.zeros((2, 2)))
    np.testing.assert_allclose(result.sample(level, 0.5), [2, 3])
    with pytest.raises(ValueError, match="found without the state 'y'"):
        result.value(s.phase.state("y"))


def test_a_plot_has_a_panel_per_variable_and_takes_any_name():
    s = statements.cart(stages=10)
    s.phase.rate(s.phase.state(r"_$\bad{$", 2, start=0), [s.q, s.v])
    figure = s.ocp.solve().plot()
    figure.canvas.draw()
    assert len(figure.axes) == 4 and len(figure.axes[2].get_legend().get_texts()) == 2


@pytest.mark.parametrize("way", ["file", "pickle"])
def test_a_stored_result(hop, way, tmp_path):
    (_, result), again = hop, statements.hop()
    result.save(path := tmp_path / "hop")
    stored = aotd.Result.load(path) if way == "file" else pickle.loads(pickle.dumps(result))
    assert stored.to_pandas().equals(result.to_pandas()) and repr(stored) == repr(result)
    assert again.ocp.solve(guess=stored).iterations < result.iterations
    with pytest.raises(ValueError, match=r"Result.load\(path, ocp\)"):
        stored.sample(again.speed, 0.3)
    assert aotd.Result.load(path, again.ocp).sample(again.speed, 0.3) == result.sample("speed", 0.3)


def test_a_result_of_release_0_3():
    stored = aotd.Result.load(STORED)
    assert stored.success and stored.sample("height", 1.25) == pytest.approx(0.1875, rel=1e-5)


def test_a_damaged_file_or_one_of_another_kind(hop, tmp_path):
    hop[1].save(path := tmp_path / "hop")
    with pytest.raises(ValueError, match="it holds a result"):
        aotd.Solution.load(path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match="not a readable aotd result"):
        aotd.Result.load(path)
