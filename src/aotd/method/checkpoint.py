"""A file from which a stopped solve goes on."""

import hashlib
import os
from dataclasses import asdict, replace
from pathlib import Path

from aotd.base import storage
from aotd.guess import Guess
from aotd.history import Iteration, Work
from aotd.method.adaptation import Adaptive
from aotd.method.regularisation import Regularisation
from aotd.model.prepared import Model
from aotd.options import Options
from aotd.problem import Problem, parameter_rows


class Checkpoint:
    """Saves and restores the given objects, with an iterate."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        identity: str,
        adaptive: Adaptive,
        regularisation: Regularisation,
        history: list[Iteration],
        work: Work,
    ) -> None:
        self._path, self._identity = Path(path), identity
        self._adaptive, self._regularisation = adaptive, regularisation
        self._history, self._work = history, work
        if not self._path.parent.is_dir() or self._path.is_dir():
            raise ValueError(f"checkpoint must be a file in an existing folder, but is {path}")

    def save(self, iterate: Guess) -> None:
        header = {"identity": self._identity, "history": list(map(asdict, self._history))}
        arrays = iterate._asdict() | self._adaptive.state() | self._regularisation.state()
        storage.save(self._path, "checkpoint", header, **arrays)

    def restore(self) -> Guess | None:
        if not self._path.exists():
            return None
        header, arrays = storage.load(self._path, "checkpoint")
        if header["identity"] != self._identity:
            raise ValueError(
                f"checkpoint {self._path} belongs to another problem or other options; "
                "delete it, or name another file"
            )
        self._history.extend(map(Iteration.from_dict, header["history"]))
        for entry in (entry for iteration in self._history for entry in iteration.passes):
            self._work.add(entry)
        self._adaptive.restore(arrays)
        self._regularisation.restore(arrays)
        return Guess(*(arrays[name] for name in Guess._fields))


def identify(problem: Problem, model: Model, options: Options) -> str:
    """A digest of what a checkpoint depends on. Limits may change between attempts."""
    free = ("tolerance", "max_iterations", "time_limit", "checkpoint", "compile_model")
    defaults = Options()
    fixed = asdict(replace(options, **{name: getattr(defaults, name) for name in free}))
    chosen = {name: value for name, value in fixed.items() if value != getattr(defaults, name)}
    digest = hashlib.sha256(f"{model.fingerprint} {problem.horizon} {chosen}".encode())
    digest.update(problem.x0.tobytes())
    digest.update(parameter_rows(problem).tobytes())
    return digest.hexdigest()
