"""One workflow at a time per output folder. The system frees this lock, so it is never stale."""

import fcntl
import os
import sys
from pathlib import Path

from aotd_paper import InputError


def hold(folder: Path) -> None:
    """Until this process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(
            f"another workflow is writing to {folder}; wait for it, or choose another output"
        ) from None
    except OSError as error:  # Some network file systems have no locks.
        os.close(descriptor)
        advice = "Make sure that no other workflow writes there."
        print(f"Warning: {folder} cannot be locked ({error.strerror}). {advice}", file=sys.stderr)
