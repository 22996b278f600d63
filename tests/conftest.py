import os
import signal

import pytest

# The tests run side by side, so each keeps to one BLAS thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

# A shell starts background jobs with Ctrl-C ignored, and the scripts under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def forking(monkeypatch):
    """xdist's own native thread would rule out forks, which are what users get on Linux."""
    monkeypatch.setattr("aotd.parallel.processes._is_alone", lambda: True)
