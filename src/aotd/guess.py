"""The starting point."""

import math
import numbers
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.inputs import data
from aotd.model.functions import Functions
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.problem import Problem, parameter_rows
from aotd.solution import Solution


class Guess(NamedTuple):
    """The last row of each part goes on to the horizon's end, so a constant takes no memory."""

    multipliers: Floats
    x: Floats
    u: Floats

    def part(self, start: int, stop: int) -> "Guess":
        return Guess(*(array[min(start, len(array) - 1) : stop] for array in self))

    def rows(self, count: int, is_end: bool) -> Floats:
        """The first rows of the primal-dual vector."""
        point, column = np.empty((count, sum(array.shape[1] for array in self))), 0
        for array in self:
            target = point[:, column : column + array.shape[1]]
            target[: len(array)] = array[:count]
            target[len(array) :] = array[-1]
            column += array.shape[1]
        if is_end:
            point[-1, -self.u.shape[1] :] = 0
        return point


def starting_point(problem: Problem, guess: Any) -> Guess:
    """What is not given starts at x = x0 in every stage, u = 0, λ = 0: nothing is rolled out."""
    if isinstance(guess, Guess):
        return guess
    if isinstance(guess, Solution):
        found, expected = (guess.x.shape[1], guess.u.shape[1]), (problem.n_x, problem.n_u)
        if found != expected:
            raise ValueError(f"guess must have (n_x, n_u) = {expected}, but has {found}")
        names = ("multipliers", "x", "u")
        return Guess(*(data.finite_array(f"guess.{n}", getattr(guess, n)) for n in names))

    if isinstance(guess, list) and all(isinstance(entry, numbers.Real) for entry in guess):
        if len(guess) == problem.n_u == 2:
            raise ValueError(
                f"guess {guess} could be a pair or a control: write (x, u) or (None, {guess})"
            )
        guess = tuple(guess) if len(guess) == 2 else np.array(guess)
    if guess is None or isinstance(guess, numbers.Real | np.ndarray | ca.DM):
        shape = getattr(guess, "shape", ())
        if math.prod(shape) not in (1, problem.n_u):
            raise ValueError(
                f"guess must be a pair (x, u), or a constant control of {problem.n_u} entries, "
                f"but is one array of shape {shape}"
            )
        guess = (None, guess)
    if not isinstance(guess, tuple | list) or len(guess) != 2:
        raise TypeError(
            f"guess must be a pair (x, u), a constant control or a Solution, but is {guess!r:.80}"
        )
    x, u = guess
    return Guess(
        np.zeros((1, problem.n_x)),
        _trajectory("guess x", problem.x0 if x is None else x, problem.horizon + 1, problem.n_x),
        _trajectory("guess u", 0.0 if u is None else u, problem.horizon, problem.n_u),
    )


def rolled_out(problem: Problem, functions: Functions, guess: Guess, stages: int) -> Guess | None:
    """With the states that its controls lead to over so many stages, unless the model gives up."""
    first = np.where(np.isin(range(problem.n_x), problem.free_x0), guess.x[0], problem.x0)
    controls = guess.u[np.minimum(np.arange(stages), len(guess.u) - 1)]
    try:
        with SYMBOLIC_LOCK:
            steps = functions.dynamics.mapaccum(stages)
            x = steps(first, controls.T, parameter_rows(problem)[:stages].T).full().T
    except RuntimeError:
        return None
    return guess._replace(x=np.vstack([first, x])) if np.isfinite(x).all() else None


def _trajectory(name: str, value: Any, count: int, width: int) -> Floats:
    array = data.finite_array(name, value)
    if array.ndim == 0:
        return np.full((1, width), array)
    if data.is_vector(array, width):
        return array.reshape(1, width)
    return data.rows(name, array, count, width)
