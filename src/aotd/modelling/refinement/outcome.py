"""What a refinement ends with."""

import math
from typing import NamedTuple

from aotd.modelling.trajectory import Trajectory
from aotd.modelling.transcription.instance import Instance
from aotd.solution import Solution
from aotd.status import Status


class Errors(NamedTuple):
    """Estimates, relative to the sizes of what they measure. They are NaN if no mesh was solved."""

    states: float = math.nan
    cost: float = math.nan
    constraints: float = math.nan


class Round(NamedTuple):
    """The solve on one mesh."""

    stages: int
    iterations: int
    status: Status
    cost: float


class Solved(NamedTuple):
    instance: Instance
    solution: Solution
    trajectory: Trajectory


class Outcome(NamedTuple):
    status: Status
    message: str
    cost: float
    errors: Errors
    rounds: tuple[Round, ...]
    trajectory: Trajectory
    solved: Solved | None = None  # if it is a success
