"""A model that is differentiated, and ready to evaluate any run of stages."""

import copy
import functools
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Blocks, Floats
from aotd.model.functions import Functions, Given
from aotd.model.loops import Call, bound_loop, scaled_loop, stage_loop
from aotd.model.symbolic import differentiate
from aotd.model.translation import TapeLoop
from aotd.model.units import Units

# CasADi's expression graphs must not be built by two threads at once.
SYMBOLIC_LOCK = threading.RLock()


class FirstOrder(NamedTuple):
    gradient: Floats  # ∇L, but for the bounds' terms
    values: Floats  # of the constraints
    costs: Floats


class SecondOrder(NamedTuple):
    gradient: Floats
    values: Floats
    blocks: Blocks
    row_slopes: Floats  # the entries of C
    cost_gradient: Floats  # for constrained problems only


def _never() -> None:
    """There is no time limit."""


class Model:
    """Its methods take consecutive rows of the iterate, and evaluate every stage but the last.

    That one is evaluated too if it ends the horizon. The gradient is zero where they do not reach.
    """

    def __init__(
        self,
        functions: Functions,
        is_constrained: bool,
        may_compile: bool,
        check_time: Callable[[], None] = _never,
    ) -> None:
        self.functions, self._settings = functions, (is_constrained, may_compile)
        self.sizes, self.rows = functions.sizes, functions.rows
        self.units = Units.of_user(self.sizes, self.rows)
        self._default_y = np.append(np.zeros(self.rows), [1.0] * is_constrained)
        with SYMBOLIC_LOCK:
            derivatives, self.patterns = differentiate(functions, is_constrained, check_time)
            self.loops = [stage_loop(function, may_compile) for function in derivatives]
        self.is_on_tape = all(isinstance(loop, TapeLoop) for loop in self.loops)
        self.warmed_up: set[type] = set()  # the local solvers whose kernels are loaded for it
        self._latest_scaled: Model | None = None
        self._parameter_factors = np.ones(functions.dynamics.numel_in(2))
        self.widths = [derivatives.second.nnz_out(i) for i in range(1, 6)]
        operations = derivatives.first.n_instructions() + derivatives.second.n_instructions()
        self.stage_seconds = (
            1.2e-10 if functions.symbol is ca.SX else 1e-7
        ) * operations  # roughly

    def in_units(self, units: Units) -> "Model":
        """The same model, in variables that are the user's divided by these units.

        The latest is remembered, since a loop of solves mostly keeps its units.
        """
        if units.is_users:
            return self
        if (latest := self._latest_scaled) is None or not latest.units.equals(units):
            latest = self._latest_scaled = self._scaled(units)
        return latest

    def _scaled(self, units: Units) -> "Model":
        scaled, (nx, _), found = copy.copy(self), self.sizes, self.patterns
        scaled.units, s, cost = units, units.primal, units.cost
        scaled.patterns = found._replace(
            jacobian_constant=found.jacobian_constant * s / s[:nx, None]
        )
        jacobian = s[found.jacobian_index[1]] / s[found.jacobian_index[0]]
        hessian = s[found.hessian_index[0]] * s[found.hessian_index[1]] / cost
        scaled.loops, scaled._latest_scaled, one = [], None, np.ones(1)
        for is_end, rows in enumerate(units.rows):
            y = np.append(cost / rows, self._default_y[self.rows :])
            before = units.point, units.point, self._parameter_factors, y
            gradient = s / cost if is_end else np.append(s / cost, 1 / s[:nx])
            slopes = s[found.row_index[1]] / rows[found.row_index[0]]
            second = one if is_end else jacobian, hessian, slopes, s[: self.widths[-1]] / cost
            loops = self.loops[2 * is_end :]
            scaled.loops.append(scaled_loop(loops[0], before, (gradient, 1 / rows, one / cost)))
            scaled.loops.append(scaled_loop(loops[1], before, (gradient, 1 / rows, *second)))
        return scaled

    def __copy__(self) -> "Model":
        """Without this, a copy would go through `__reduce__`, and be one that others share."""
        twin = object.__new__(Model)
        vars(twin).update(vars(self))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._serialised, self._settings, self.units)

    @functools.cached_property
    def _serialised(self) -> tuple[str, ...]:
        try:
            with SYMBOLIC_LOCK:
                texts = tuple(function.serialize() for function in self.functions)
                for text in texts:
                    ca.Function.deserialize(text)
        except RuntimeError as error:
            raise TypeError(
                "CasADi cannot serialise this model (a Python Callback?), so it cannot be sent "
                "to other processes: solve it with workers=1"
            ) from error
        return texts

    @functools.cached_property
    def is_portable(self) -> bool:
        """Whether other processes can be given this model."""
        try:
            return self.functions.symbol is ca.SX or bool(self._serialised)
        except TypeError:
            return False

    def first_order(self, point: Floats, parameters: Floats, is_end: bool) -> FirstOrder:
        found: FirstOrder = _evaluated(*self.bind(1, point, parameters, None, is_end, _fresh))
        return found

    def second_order(self, point: Floats, parameters: Floats, is_end: bool) -> SecondOrder:
        found: SecondOrder = _evaluated(*self.bind(2, point, parameters, None, is_end, _fresh))
        return found

    def bind(
        self,
        order: int,
        point: Floats,
        parameters: Floats,
        y: Floats | None,
        is_end: bool,
        room: Callable[..., Floats],
    ) -> tuple[list[Call], Any]:
        """The calls that evaluate whatever these arrays then hold, and what they fill.

        `room` gives an array for a name and a shape.
        """
        stages, nx, width = len(point) - 1, self.sizes.states, point.shape[1]
        widths = self.widths if order == 2 else (self.rows, 1)
        outputs = [room(f"output {i}", stages + is_end, each) for i, each in enumerate(widths)]
        y = self._default_y[None].repeat(stages + 1, axis=0) if y is None else y
        if not parameters.flags.writeable:  # One row that stands for all, or a user's own.
            np.copyto(copied := room("parameters", *parameters.shape), parameters)
            parameters = copied
        gradient = room("gradient", *point.shape)
        gradient[0, :nx] = gradient[-1, nx:] = 0
        by_stage = gradient.ravel()[nx : nx + stages * width].reshape(stages, width)
        inputs = point[:-1], point[1:], parameters[:stages], y[:stages]
        own = [by_stage, *[array[:stages] for array in outputs]]
        calls = [bound_loop(self.loops[order - 1], inputs, own)]
        if is_end:
            last = [gradient[-1:, nx:], *[array[stages:] for array in outputs]]
            if order == 2:
                last[2] = np.empty((1, 0))
            inputs = point[-1:], point[-1:], parameters[-1:], y[-1:]
            calls.append(bound_loop(self.loops[order + 1], inputs, last))
        if order == 1:
            return calls, FirstOrder(gradient, *outputs)
        values, jacobian, hessian, row_slopes, cost_gradient = outputs
        blocks = Blocks(jacobian[:stages], *self.patterns[:2], hessian, self.patterns[2])
        return calls, SecondOrder(gradient, values, blocks, row_slopes, cost_gradient)


def _fresh(name: str, *shape: int) -> Floats:
    return np.empty(shape)


def _evaluated(calls: list[Call], found: Any) -> Any:
    for call in calls:
        call()
    return found


@dataclass(frozen=True)
class _Request:
    """Compared by its key alone. A cache that holds it keeps the key's functions alive."""

    key: tuple[Any, ...]
    given: Given = field(compare=False)


def prepare(
    given: Given, may_compile: bool = True, check_time: Callable[[], None] = _never
) -> Model:
    """The most recent models are remembered."""
    with SYMBOLIC_LOCK:
        slot = _slot(_Request((given.key, may_compile), given))
        if not slot:
            slot.append(Model(given.normalised(), given.is_constrained, may_compile, check_time))
        return slot[0]


@functools.lru_cache(maxsize=8)
def _slot(request: _Request) -> list[Model]:
    return []


def _restore(texts: tuple[str, ...], settings: tuple[bool, bool], units: Units) -> Model:
    return _deserialised(texts, *settings).in_units(units)


@functools.lru_cache(maxsize=8)
def _deserialised(texts: tuple[str, ...], is_constrained: bool, may_compile: bool) -> Model:
    with SYMBOLIC_LOCK:
        functions = Functions._make(map(ca.Function.deserialize, texts))
        return Model(functions, is_constrained, may_compile)
