"""The gallery's jobs at a small size, against IPOPT."""

import numpy as np
import pytest

from benchmarks.problems import jobs


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_building():
    job = jobs.script("building")
    result, data = job.main(hours=48), job.table(48)
    assert result.success
    assert result.cost == pytest.approx(jobs.building_cost(job, data, {}), rel=2e-4)
    imports = result.sample("u[4]", data.index)
    is_free = (imports > 0.01) & (imports < result.value("connection") - 0.01)
    worth = result.multiplier("balance", data.index[is_free])
    assert is_free.any() and worth == pytest.approx(data.price[is_free].to_numpy(), rel=1e-3)


def test_the_stirred_tank():
    job = jobs.script("stirred_tank")
    expected = job.closed_loop(jobs.tank_controller(job, {}), job.AIMS[:10])
    np.testing.assert_allclose(job.main(steps=10), expected, rtol=1e-4)


def test_the_kinetics():
    job = jobs.script("kinetics")
    fit, seen = job.main(sweep=1), job.readings()
    cost, log_k = jobs.kinetics_fit(job, seen, {})(1)
    assert fit.success and fit.cost == pytest.approx(cost, rel=1e-5)
    np.testing.assert_allclose(fit.value("log_k"), log_k, atol=1e-4)
    errors = np.sqrt(fit.covariance("log_k").diagonal())
    np.testing.assert_allclose(errors, jobs.kinetics_errors(job, seen, log_k), rtol=1e-3)


def test_the_climb():
    job = jobs.script("climb")
    result = job.main()
    assert result.success and result.cost == pytest.approx(jobs.climb_cost(job, 100, {}), rel=1e-5)
