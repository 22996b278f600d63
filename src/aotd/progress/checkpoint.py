"""A file from which a stopped solve goes on."""

import dataclasses
import hashlib
import os
from array import array
from pathlib import Path
from typing import Any, get_args

import numpy as np

from aotd.base import storage
from aotd.guess import Guess
from aotd.history import Iteration, Pass, Verdict
from aotd.options import Options
from aotd.problem import Problem, parameter_rows
from aotd.progress import upgrades

VERDICTS = get_args(Verdict)
STEP_NUMBERS = [field.name for field in dataclasses.fields(Iteration) if field.name != "passes"]
PASS_NUMBERS = {field.name: field.type for field in dataclasses.fields(Pass)[1:]}
LOOP_STATE = ("knots", "overlaps", "local_tolerances", "regularisation")
MAY_CHANGE = ("tolerance", "max_iterations", "time_limit", "checkpoint", "compile_model")


class Checkpoint:
    """The history is kept as two tables of numbers, to which a save only adds its new rows."""

    def __init__(self, path: str | os.PathLike[str], problem: Problem, options: Options) -> None:
        self._path, self._identity = Path(path), _identify(problem, options)
        self._shape = problem.horizon + 1, problem.n_x
        self._steps, self._passes, self._count = array("d"), array("d"), 0
        if not self._path.parent.is_dir() or self._path.is_dir():
            raise ValueError(f"checkpoint must be a file in an existing folder, but is {path}")

    def is_foreign(self) -> bool:
        """Whether the file exists, and cannot serve this problem."""
        try:
            self.load()
        except ValueError:
            return True
        return False

    def adopt(self, problem: Problem) -> None:
        """Take over the file of an `Ocp` of release 0.3, which made another problem of it."""
        if not self._path.exists() or storage.format_of(self._path, "checkpoint") != 4:
            return
        state = storage.load(self._path, "checkpoint")[1]
        with storage.reading(self._path, "checkpoint"):
            history = _history(state)
            guess = upgrades.as_a_guess(state, history[-1].cost, problem)
        if guess:
            self.save(history, guess)

    def save(self, history: list[Iteration], state: dict[str, Any]) -> None:
        for entry in history[self._count :]:
            self._steps.extend(
                [len(entry.passes), *(getattr(entry, name) for name in STEP_NUMBERS)]
            )
            for each in entry.passes:
                self._passes.append(VERDICTS.index(each.verdict))
                self._passes.extend(getattr(each, name) for name in PASS_NUMBERS)
        self._count = len(history)
        tables = {"steps": np.array(self._steps), "passes": np.array(self._passes)}
        storage.save(self._path, "checkpoint", {"identity": self._identity}, **tables, **state)

    def load(self) -> tuple[list[Iteration], dict[str, Any]] | None:
        """The history and the state. `Monitor.begin` then checks the model's own values."""
        if not self._path.exists():
            return None
        header, state = storage.load(self._path, "checkpoint")
        with storage.reading(self._path, "checkpoint"):
            state, history = upgrades.upgraded(state), upgrades.first_history(header)
            needed = Guess._fields + (() if "is_only_a_guess" in state else LOOP_STATE)
            if missing := [name for name in needed if name not in state]:
                raise ValueError(f"it lacks {', '.join(missing)}")
            is_ours = history is not None or header["identity"] == self._identity
            history = history or _history(state)
        if not (is_ours and state["x"].shape == self._shape):
            raise ValueError(
                f"checkpoint {self._path} belongs to another problem or other options; "
                "delete it, or name another file"
            )
        return history, state


def _history(state: dict[str, Any]) -> list[Iteration]:
    passes = map(_pass, state["passes"].reshape(-1, 1 + len(PASS_NUMBERS)).tolist())
    history = []
    for count, number, *values in state["steps"].reshape(-1, 1 + len(STEP_NUMBERS)).tolist():
        own = tuple(next(passes) for _ in range(int(count)))
        fields = dict(zip(STEP_NUMBERS[1:], values, strict=True))
        history.append(Iteration(int(number), passes=own, **fields))
    return history


def _pass(row: list[float]) -> Pass:
    kinds: Any = PASS_NUMBERS.values()
    return Pass(VERDICTS[int(row[0])], *(kind(v) for kind, v in zip(kinds, row[1:], strict=True)))


def _identify(problem: Problem, options: Options) -> str:
    """A digest of the data and of the options that were chosen."""
    chosen = {
        field.name: getattr(options, field.name)
        for field in dataclasses.fields(options)
        if field.name not in MAY_CHANGE and getattr(options, field.name) != field.default
    }
    digest = hashlib.sha256(f"{problem.horizon} {problem.n_u} {problem.free_x0} {chosen}".encode())
    constraints = *(problem.path_constraints or ()), *(problem.terminal_constraints or ())
    pairs = (
        problem.x_bounds or (),
        problem.u_bounds or (),
        *((c.lower, c.upper) for c in constraints),
    )
    for data in (problem.x0, parameter_rows(problem), *(side for pair in pairs for side in pair)):
        digest.update(data.tobytes())
    return digest.hexdigest()
