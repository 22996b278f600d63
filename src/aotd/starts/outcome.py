"""What a run of a loop starts from, and what it ends with."""

import math
from enum import StrEnum
from typing import Any, NamedTuple

from aotd.base.arrays import Floats
from aotd.guess import Guess
from aotd.history import Iteration, Pass
from aotd.model.prepared import Model
from aotd.model.units import Units
from aotd.scaling.choice import Nominals
from aotd.solution import SideMultipliers
from aotd.stages.bounds import BoundTable
from aotd.status import Ending, Status


class Name(StrEnum):
    """Of a start. Solutions and checkpoints store these."""

    GUESS = "guess"
    STEADY_STATE = "steady state"
    CAREFUL = "careful"
    FILTER = "filter"
    SIMULATION = "simulation"
    RESCALED = "rescaled"
    ESCAPE = "escape"


class KnownStart(NamedTuple):
    """A first point from a caller who knows more of the problem than the solver would find out."""

    point: Guess
    nominals: Nominals
    multipliers: SideMultipliers | None = None  # With these, the barrier loop starts warm.
    barrier: float = 0.0  # the least μ of a warm start, in the nominals' units
    patience: float = math.inf  # iterations without progress, after which the solve ends


class Formulation(NamedTuple):
    """The problem as a loop sees it, in the solver's units."""

    model: Model
    bounds: BoundTable | None  # The barrier loop runs if there is a table, even an empty one.


class Start(NamedTuple):
    name: Name
    formulation: Formulation
    guess: Guess
    duals: Floats | None = None  # With these, the barrier loop starts warm.
    saved: dict[str, Any] | None = None  # With this, the loop goes on as if it had not stopped.
    last_iteration: float = math.inf  # of the solve, at which this start's budget ends
    ceiling: float = math.inf  # on the barrier loop's infeasibility θ
    is_provisional: bool = False  # whether its answer must be confirmed in other units
    reason: str = ""
    barrier: float = 0.0  # the least μ of a warm start; with zero, its residual decides


class Outcome(NamedTuple):
    name: Name
    formulation: Formulation
    ending: Ending
    entry: Iteration
    iterate: Guess
    duals: Floats
    state: dict[str, Any]  # of the loop
    descent: Floats | None  # (x, u) down a negative curvature, about one of the solver's units long
    unfinished_passes: tuple[Pass, ...] = ()
    fitting_units: Units | None = (
        None  # if the point passed only because its unit of cost is too large
    )

    @property
    def units(self) -> Units:
        return self.formulation.model.units

    @property
    def has_converged(self) -> bool:
        return self.ending.status is Status.CONVERGED

    def continued(self) -> Start:
        return Start(self.name, self.formulation, self.iterate, self.duals, self.state)
