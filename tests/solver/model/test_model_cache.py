import ctypes
import shutil
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest
import scripts

from aotd.base.notices import tell_once
from aotd.model import compiler, loops
from aotd.model.compiler import Compilation

SOURCE = "int answer(void) { return 42; }"

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def load_library(source):
    return Compilation(source).load(ctypes.CDLL)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "aotd"


def test_the_cache_is_private_and_spares_the_compiler(cache, monkeypatch):
    load_library(SOURCE)
    assert cache.stat().st_mode & 0o777 == 0o700
    monkeypatch.setenv("CC", "no-such-compiler")
    assert load_library(SOURCE).answer() == 42
    assert load_library(SOURCE.replace("42", "43")) is None


def test_a_corrupt_library_is_rebuilt(cache):
    load_library(SOURCE)
    (path,) = cache.iterdir()
    whole = path.read_bytes()
    path.unlink()  # This process still has the old file mapped.
    path.write_bytes(whole[:1000])
    assert load_library(SOURCE).answer() == 42
    assert max(file.stat().st_size for file in cache.iterdir()) == len(whole)


def test_a_whole_library_that_cannot_be_loaded_is_rebuilt(cache):
    load_library(SOURCE)
    (path,), foreign = cache.iterdir(), b"built for another system"
    path.unlink()
    key = path.name.partition("-")[0]
    (cache / f"{key}-{compiler._digest(foreign)}.so").write_bytes(foreign)
    assert load_library(SOURCE).answer() == 42
    assert list(cache.iterdir()) == [path]


def test_the_compiler_may_come_with_options(cache, monkeypatch):
    monkeypatch.setenv("CC", "cc -DANSWER=7")
    assert load_library(SOURCE.replace("42", "ANSWER")).answer() == 7


def test_a_cache_that_cannot_be_written_is_bypassed_with_one_notice(cache, capsys):
    cache.write_text("a file where the folder should be")
    tell_once.cache_clear()
    assert [load_library(SOURCE).answer() for _ in range(2)] == [42, 42]
    assert capsys.readouterr().err.count("XDG_CACHE_HOME") == 1


def test_a_cache_that_a_group_can_swap_is_not_used(cache):
    cache.parent.chmod(0o770)
    assert load_library(SOURCE).answer() == 42
    assert not cache.exists()


def test_a_cache_that_others_can_write_is_not_used(cache):
    cache.mkdir()
    cache.chmod(0o777)
    assert load_library(SOURCE).answer() == 42
    assert not list(cache.iterdir())


def test_several_writers_at_once(cache):
    with ThreadPoolExecutor(4) as pool:
        assert [library.answer() for library in pool.map(load_library, [SOURCE] * 4)] == [42] * 4
    assert all(path.suffix == ".so" for path in cache.iterdir())


@pytest.mark.parametrize("program", ["cc", "no-such-compiler", "false"])
def test_no_result_shows_whether_or_when_a_graph_was_compiled(cache, monkeypatch, program):
    monkeypatch.setenv("CC", program)
    rng, x = np.random.default_rng(0), ca.MX.sym("x", 9)
    graph = ca.Function("layer", [x], [ca.tanh(ca.DM(rng.standard_normal((9, 9))) @ x)])
    loop, rows, found = loops.SwitchingLoop(graph), rng.standard_normal((75, 9)), np.empty((75, 9))

    def is_settled():
        found[:] = 0
        loop([rows], [found])
        np.testing.assert_array_equal(found, graph.map(75)(rows.T).full().T)
        return loop._function is None

    assert not is_settled() and not cache.exists()
    monkeypatch.setattr(loops, "COMPILE_AFTER_SECONDS", 0)
    scripts.wait_until(is_settled)
    assert is_settled() and loop.is_compiled == (program == "cc")
