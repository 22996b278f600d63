"""The machine that a job runs on."""

import hashlib
import os
import platform
import re
from pathlib import Path


def processor() -> str:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{_model()}, {cores} cores in use"


def identity() -> str:
    """It tells two machines apart, without giving their names away."""
    return f"{_model()} ({hashlib.sha256(platform.node().encode()).hexdigest()[:6]})"


def _model() -> str:
    info = Path("/proc/cpuinfo")
    match = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return match[1] if match else platform.processor()
