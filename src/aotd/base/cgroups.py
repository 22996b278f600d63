"""The limits that Linux's control groups set, as under Slurm or in a container.

A process is held to those of its own group and of every group above it.
"""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

MEMORY_FILES = (
    ("memory.max", "memory.current"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes"),
)


def free_memory(root: Path = Path("/")) -> float:
    rooms = [math.inf]
    for folder in _groups(root, "memory"):
        for limit, usage in MEMORY_FILES:
            with contextlib.suppress(OSError, ValueError):
                room = number(folder / limit) - number(folder / usage)
                with contextlib.suppress(OSError, ValueError):
                    room += number(folder / "memory.stat", "inactive_file")  # which can be dropped
                rooms.append(room)
    return min(rooms)


def cpu_limit(root: Path = Path("/")) -> float:
    """In cores."""
    limits = [math.inf]
    for folder in _groups(root, "cpu"):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, (folder / "cpu.max").read_text().split())
            limits.append(quota / period)
        with contextlib.suppress(OSError, ValueError):
            limits.append(
                number(folder / "cpu.cfs_quota_us") / number(folder / "cpu.cfs_period_us")
            )
    return min(limits)


def number(path: str | Path, label: str = "") -> int:
    match = re.search(rf"^{label}[ \t]*(\d+)", Path(path).read_text(), re.MULTILINE)
    if match is None:
        raise ValueError(f"{path} sets no {label or 'limit'}")
    return int(match[1])


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """In a container the mount may begin part of the way down, so every tail of a path is tried."""
    lines = []
    with contextlib.suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            mount, parts = (
                root / "sys/fs/cgroup" / (controllers and controller),
                Path(path).parts[1:],
            )
            tails = (parts[start:] for start in range(len(parts) + 1))
            own = next((tail for tail in tails if mount.joinpath(*tail).is_dir()), ())
            yield from (mount.joinpath(*own[:depth]) for depth in range(len(own) + 1))
