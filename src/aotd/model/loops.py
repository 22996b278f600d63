"""Ways to apply a stage function to the rows of arrays, from fastest to most general."""

import functools
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from aotd.base import interrupts
from aotd.base.arrays import Floats
from aotd.model.compiler import Compilation, c_source
from aotd.model.functions import is_made_of, operations
from aotd.model.translation import TapeLoop

# (inputs, outputs), each C-contiguous with a row per stage. The outputs set the number of stages.
Loop = Callable[[Sequence[Floats], Sequence[Floats]], None]
Call = Callable[[], Any]

BATCHES = (64, 8, 1)
# Functions of these kinds raise nothing, so they can run without CasADi's checks and copies.
SILENT = (
    "SXFunction",
    "Map",
    "Switch",
    "RungeKutta",
    "BSplineInterpolant",
    "LinearInterpolant",
    "LinearInterpolantJac",
)
COMPILE_AFTER_SECONDS = 0.5  # in the interpreter; about what a compiler needs at the least


def stage_loop(function: ca.Function, may_compile: bool) -> Loop:
    if function.is_a("SXFunction"):
        if tape := TapeLoop.of(function):
            return tape
        inputs = function.sx_in()
        function = ca.Function(function.name(), inputs, function.call(inputs), {"cse": True})
    return (
        SwitchingLoop(function)
        if may_compile and _is_silent(function)
        else interpreted_loop(function)
    )


def interpreted_loop(function: ca.Function) -> Loop:
    return BatchedLoop(function, _call_in_place if _is_silent(function) else _call_with_copies)


def _is_silent(function: ca.Function) -> bool:
    graphs = [f for f in [function, *function.find_functions()] if f.is_a("MXFunction")]
    return is_made_of(function, *SILENT) and not any(ca.OP_SOLVE in operations(f) for f in graphs)


class BatchedLoop:
    """CasADi's interpreter, on maps of a few fixed lengths, so that any horizon reuses them."""

    def __init__(self, function: ca.Function, call: Callable[[ca.Function], Loop]) -> None:
        self._batches = [(size, call(function.map(size))) for size in BATCHES]
        self._lock = threading.Lock()

    def __call__(self, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        start, stages = 0, len(outputs[0])
        with self._lock:
            for size, batch in self._batches:
                while start + size <= stages:
                    rows = slice(start, start + size)
                    batch([array[rows] for array in inputs], [array[rows] for array in outputs])
                    start += size


class SwitchingLoop:
    """The interpreter, until its time justifies compiling in the background, and that is done.

    The compiled code takes over only if it gives the same bits, so no result shows when it did.
    """

    def __init__(self, function: ca.Function) -> None:
        self._function: ca.Function | None = function
        self._loop: Loop = BatchedLoop(function, _call_in_place)
        self._compilation: Compilation | None = None
        self._seconds, self.is_compiled = 0.0, False
        self._lock = threading.Lock()

    def __call__(self, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        began = time.perf_counter()
        self._loop(inputs, outputs)
        self._seconds += time.perf_counter() - began
        with self._lock:
            if self._function is not None and self._seconds >= COMPILE_AFTER_SECONDS:
                self._try_to_switch(self._function, inputs, outputs)

    def _try_to_switch(
        self, function: ca.Function, inputs: Sequence[Floats], outputs: Sequence[Floats]
    ) -> None:
        if self._compilation is None:
            if (source := c_source([function])) is None:
                self._function = None
                return
            self._compilation = Compilation(source)
        if self._compilation.is_running():
            return
        self._function = None
        if external := self._compilation.load(lambda path: ca.external(function.name(), path)):
            compiled, again = (
                BatchedLoop(external, _call_in_place),
                list(map(np.empty_like, outputs)),
            )
            compiled(inputs, again)
            if all(
                np.array_equal(*pair, equal_nan=True) for pair in zip(again, outputs, strict=True)
            ):
                self._loop, self.is_compiled = compiled, True


def bound_loop(loop: Loop, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> Call:
    """One that is called without its arrays."""
    if isinstance(loop, TapeLoop):
        return loop.bound(inputs, outputs)
    return functools.partial(loop, inputs, outputs)


def scaled_loop(loop: Loop, before: Sequence[Floats], after: Sequence[Floats]) -> Loop:
    """One that multiplies each input's columns by factors first, and each output's afterwards."""
    if isinstance(loop, TapeLoop):
        return loop.scaled(before, after)

    def call(inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        loop(list(map(np.multiply, inputs, before)), outputs)
        for output, factors in zip(outputs, after, strict=True):
            output *= factors

    return call


def _call_in_place(function: ca.Function) -> Loop:
    """Copies nothing, but cannot pass on an exception."""
    buffer, evaluate = function.buffer()

    def call(inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        for setter, arrays in ((buffer.set_arg, inputs), (buffer.set_res, outputs)):
            for position, array in enumerate(arrays):
                if array.size:
                    setter(position, array.data)
        evaluate()

    return call


def _call_with_copies(function: ca.Function) -> Loop:
    def call(inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        with interrupts.deferred():  # An integrator would take one for a failure of the model.
            results = function.call([ca.DM(array.T) if array.size else ca.DM() for array in inputs])
        for output, result in zip(outputs, results, strict=True):
            output[:] = np.reshape(result.nonzeros(), output.shape)

    return call
