"""A model that is differentiated and compiled, ready to evaluate any run of stages."""

import functools
import hashlib
import threading
from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Blocks, Floats, Workspace
from aotd.model.loops import CompiledLoop, stage_loops
from aotd.model.symbolic import Functions, differentiate, normalised

# CasADi's expression graphs must not be built by two threads at once.
SYMBOLIC_LOCK = threading.RLock()


class Model:
    def __init__(self, functions: Functions, may_compile: bool) -> None:
        self.functions, self._may_compile = functions, may_compile
        self.sizes = functions.sizes
        with SYMBOLIC_LOCK:
            self.derivatives = differentiate(functions)
            loops = stage_loops(self.derivatives.functions, may_compile)
        self._first, self._second, self._terminal_first, self._terminal_second = loops

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._serialised, self._may_compile)

    @functools.cached_property
    def _serialised(self) -> tuple[str, ...]:
        try:
            with SYMBOLIC_LOCK:
                texts = tuple(function.serialize() for function in self.functions)
                for text in texts:
                    ca.Function.deserialize(text)
        except RuntimeError as error:
            raise TypeError(
                "CasADi cannot serialise this model (a Python Callback?), so it can be neither "
                "sent to other processes nor checkpointed: solve it with workers=1"
            ) from error
        return texts

    @property
    def is_portable(self) -> bool:
        """Whether other processes can be given this model."""
        try:
            return self.functions.symbol is ca.SX or bool(self._serialised)
        except TypeError:
            return False

    @property
    def stage_seconds(self) -> float:
        """A rough guess of the time to evaluate one stage."""
        operations = sum(f.n_instructions() for f in self.derivatives.functions[:2])
        if self.functions.symbol is ca.MX:
            return 1e-7 * operations
        return (3e-10 if isinstance(self._first, CompiledLoop) else 2e-9) * operations

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256("".join(self._serialised).encode()).hexdigest()

    def gradient(self, point: Floats, parameters: Floats, is_end: bool) -> tuple[Floats, Floats]:
        """∇L and the stage costs, from consecutive rows of the iterate.

        The first row's constraint is left at zero. So is the last row's primal part, unless that
        row is the end of the horizon.
        """
        stages, nx = len(point) - 1, self.sizes.states
        gradient, costs = np.zeros_like(point), np.zeros((stages + 1, 1))
        by_stage = gradient.ravel()[nx : nx + stages * self.sizes.width].reshape(stages, -1)
        self._first((point, point[1:], parameters), (by_stage, costs[:-1]))
        if is_end:
            last = point[-1:]
            self._terminal_first((last, last, parameters[-1:]), (gradient[-1:, nx:], costs[-1:]))
        return gradient, costs

    def blocks(
        self, point: Floats, parameters: Floats, is_end: bool, workspace: Workspace
    ) -> Blocks:
        """The matrices of every row but the last, and the last one's Hessian at the end."""
        found, stages = self.derivatives, len(point) - 1
        jacobian = workspace.array("jacobian", stages, found.jacobian_index.shape[1])
        hessian = workspace.array("hessian", stages + is_end, found.hessian_index.shape[1])
        self._second((point, point[1:], parameters), (jacobian, hessian[:stages]))
        if is_end:
            self._terminal_second((point[-1:], point[-1:], parameters[-1:]), (hessian[-1:],))
        return Blocks(
            jacobian, found.jacobian_index, found.jacobian_constant, hessian, found.hessian_index
        )


class _Identity:
    """Compares CasADi functions by identity, and keeps them alive while that matters."""

    def __init__(self, *functions: ca.Function) -> None:
        self.functions = functions
        self._addresses = tuple(function.__hash__() for function in functions)

    def __hash__(self) -> int:
        return hash(self._addresses)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and self._addresses == other._addresses


def prepare(
    dynamics: ca.Function,
    stage_cost: ca.Function,
    terminal_cost: ca.Function,
    parameters: int,
    may_compile: bool,
) -> Model:
    """The prepared model of a user's functions. The most recent ones are remembered."""
    with SYMBOLIC_LOCK:
        return _prepare(_Identity(dynamics, stage_cost, terminal_cost), parameters, may_compile)


@functools.lru_cache(maxsize=8)
def _prepare(given: _Identity, parameters: int, may_compile: bool) -> Model:
    pairs = zip(given.functions, (2, 2, 1), strict=True)
    return Model(Functions(*(normalised(f, count, parameters) for f, count in pairs)), may_compile)


@functools.lru_cache(maxsize=8)
def _restore(texts: tuple[str, ...], may_compile: bool) -> Model:
    with SYMBOLIC_LOCK:
        return Model(Functions(*map(ca.Function.deserialize, texts)), may_compile)
