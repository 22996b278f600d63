"""Upgrades, damaged caches, and the limits of a container."""

import os
import shutil
from pathlib import Path

import pytest
import scripts

import aotd
from aotd import examples
from aotd.base import cgroups

KERNEL = "from aotd.kernels.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_the_kernels_cache_follows_a_callee_and_survives_damage(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    kernels = shutil.copytree(Path(aotd.__file__).parent, tmp_path / "aotd", ignore=ignored)
    kernels /= "kernels"
    caller = KERNEL.format("from aotd.kernels.inner import inner", "outer", "inner()")
    (kernels / "outer.py").write_text(caller)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def answer():
        code = "from aotd.kernels.outer import outer; print(outer())"
        return int(scripts.run(tmp_path, code, env=environment))

    for value in (1, 22):
        (kernels / "inner.py").write_text(KERNEL.format("", "inner", value))
        assert answer() == value
    assert (indices := list(tmp_path.glob("cache/**/*.nbi")))
    for index in indices:
        index.write_bytes(b"")
    assert answer() == 22 and all(index.stat().st_size for index in indices)


def test_numbas_switch_for_debugging_spares_our_kernels(tmp_path):
    code = """
    import numba, aotd.examples
    def own(): pass
    print(aotd.solve(aotd.examples.pendulum(20).problem).cost, numba.njit(own) is own)
    """
    cost, is_disabled = scripts.run(
        tmp_path, code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ).split()
    assert float(cost) == aotd.solve(examples.pendulum(20).problem).cost and is_disabled == "True"


@pytest.mark.parametrize(
    "files",
    [
        {  # Slurm limits the job, and the process is in a step below it.
            "proc/self/cgroup": "0::/slurm/job/step",
            "sys/fs/cgroup/slurm/job/memory.max": "1000",
            "sys/fs/cgroup/slurm/job/memory.current": "400",
            "sys/fs/cgroup/slurm/job/memory.stat": "active_file 7\ninactive_file 100",
            "sys/fs/cgroup/slurm/job/cpu.max": "150000 100000",
            "sys/fs/cgroup/slurm/job/step/memory.max": "max",
            "sys/fs/cgroup/slurm/job/step/cpu.max": "max 100000",
        },
        {  # Version 1, in a container whose mount begins at its own group.
            "proc/self/cgroup": "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": "1000",
            "sys/fs/cgroup/memory/memory.usage_in_bytes": "300",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "150000",
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000",
        },
    ],
)
def test_the_limits_of_nested_control_groups(tmp_path, files):
    assert cgroups.free_memory(tmp_path) == cgroups.cpu_limit(tmp_path) == float("inf")
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (cgroups.free_memory(tmp_path), cgroups.cpu_limit(tmp_path)) == (700, 1.5)
