"""A checkpoint for each round. A resumed solve repeats its rounds, and finds the solved ones done.

The user's file is the first round's. The others' names end in their numbers, and that of the
guess, from which the first round follows, ends in 0.
"""

import contextlib
import itertools
import os
from pathlib import Path

from aotd.base import storage
from aotd.modelling.trajectory import Trajectory
from aotd.options import Options
from aotd.problem import Problem
from aotd.progress.checkpoint import Checkpoint


def original_guess(path: str | os.PathLike[str], guess: Trajectory | None) -> Trajectory | None:
    """The guess of the solve that wrote the checkpoint, or else this one, which is then stored."""
    if not Path(path).parent.is_dir() or Path(path).is_dir():
        raise ValueError(f"checkpoint must be a file in an existing folder, but is {path}")
    kept = _numbered(path, 0)
    if not Path(path).exists():
        later = (_numbered(path, number) for number in itertools.count(2))
        for stale in itertools.takewhile(Path.exists, later):
            stale.unlink()
        header, arrays = guess.stored() if guess else ({}, {})
        storage.save(kept, "guess", header, **arrays)
    if not kept.exists():  # Release 0.3 stored none.
        return guess
    header, arrays = storage.load(kept, "guess")
    with storage.reading(kept, "guess"):
        return Trajectory.restored(header, arrays) if header else None


def of_round(number: int, problem: Problem, options: Options) -> Path:
    """After a change of the accuracy, a later round's file may be that of another mesh."""
    assert options.checkpoint
    path = Path(options.checkpoint) if number == 1 else _numbered(options.checkpoint, number)
    checkpoint = Checkpoint(path, problem, options)
    with contextlib.suppress(ValueError):  # The solve names a damaged file.
        checkpoint.adopt(problem)
    if number > 1 and checkpoint.is_foreign():
        path.unlink()
    return path


def _numbered(path: str | os.PathLike[str], number: int) -> Path:
    return Path(f"{os.fspath(path)}.{number}")
