"""What we cannot assume of CasADi's C, of the compiler, of Numba's cache and of pandas."""

import gc
import shutil

import casadi as ca
import numpy as np
import pandas as pd
import psutil
import pytest
import scripts

import aotd
from aotd import kkt
from aotd.inputs import data
from aotd.kernels import jit
from aotd.model.compiler import Compilation


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_library_with_a_missing_symbol_is_never_loaded_or_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    source = "double absent(double); double f(double x) { return absent(x); }"
    assert Compilation(source).load(lambda path: pytest.fail("it was loaded")) is None
    assert not list(tmp_path.rglob("*.so"))


def test_the_compilers_own_programs_end_with_it(tmp_path, monkeypatch):
    (driver := tmp_path / "cc").write_text(
        f"#!/bin/sh\nsleep 60 &\necho $! > {tmp_path}/pid\nwait\n"
    )
    driver.chmod(0o755)
    monkeypatch.setenv("CC", str(driver))
    compilation, noted = Compilation("int unused;"), tmp_path / "pid"
    scripts.wait_until(lambda: noted.exists() and noted.read_text(), 20)
    child = psutil.Process(int(noted.read_text()))
    del compilation
    gc.collect()
    scripts.wait_until(lambda: scripts.has_ended(child), 20)


def test_a_failed_write_leaves_no_stale_machine_code(tmp_path, monkeypatch):
    def files(stamp):
        return jit._Files(str(tmp_path), "kernel", stamp)

    files("old source").save("old key", "old code")
    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(jit._Files, "_save_data", lambda *_: (tmp_path / "full/disk").touch())
        files("new source").save("new key", "new code")
    assert files("new source").load("new key") is None


def test_both_residuals_agree_on_the_inverse_error_function():
    x, u = ca.SX.sym("x"), ca.SX.sym("u")
    pairs = ([x, u], x + ca.erfinv(0.95 * ca.tanh(u))), ([x, u], (x - 9) ** 2 + u**2), ([x], 0)
    problem = aotd.Problem(*(ca.Function("f", given, [e]) for given, e in pairs), 0, 10)
    solution = aotd.solve(problem, aotd.Options(tolerance=1e-9))
    assert solution.success and kkt.check(problem, solution).residual <= 2e-9


def test_a_table_is_read_by_place_whatever_its_index():
    readings = pd.Series([1, 2, pd.NA], [5.5, 2.5, 7.0], "Int64")
    with pytest.raises(ValueError, match="in row 7.0"):
        data.finite_array("readings", readings)
    assert np.array_equal(data.finite_array("readings", readings.iloc[:2]), [1, 2])
