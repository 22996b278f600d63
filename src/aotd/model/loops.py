"""Three ways to apply a stage function to the rows of arrays, from fastest to most general."""

import contextlib
import ctypes
import functools
import signal
import threading
from collections.abc import Callable, Iterator, Sequence

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.model.compiler import load_library

# (inputs, outputs), each C-contiguous with a row per stage. The outputs set the number of stages.
Loop = Callable[[Sequence[Floats], Sequence[Floats]], None]

MAX_COMPILED_OPERATIONS = 200_000  # beyond this a compiler needs minutes
BATCHES = (64, 8, 1)

LOOP_SOURCE = """
void {name}_loop(long long stages, {parameters}) {{
  const double* arg[{arguments}];
  double* res[{results}];
  casadi_int iw[{integers}];
  double w[{reals}];
  for (long long k = 0; k < stages; ++k) {{
    {pointers}
    {name}(arg, res, iw, w, 0);
  }}
}}
"""


def stage_loops(functions: Sequence[ca.Function], may_compile: bool) -> list[Loop]:
    if not all(function.is_a("SXFunction") for function in functions):
        return [BatchedLoop(function, _call) for function in functions]
    if may_compile and is_worth_compiling(functions):
        library = load_library(c_source(functions) + "".join(map(_loop_source, functions)))
        if library:
            return [CompiledLoop(getattr(library, f"{f.name()}_loop")) for f in functions]
    return [BatchedLoop(function, _call_in_place) for function in functions]


def is_worth_compiling(functions: Sequence[ca.Function]) -> bool:
    return sum(function.n_instructions() for function in functions) <= MAX_COMPILED_OPERATIONS


def c_source(functions: Sequence[ca.Function]) -> str:
    generator = ca.CodeGenerator("model")
    for function in functions:
        generator.add(function)
    return generator.dump()


def _loop_source(function: ca.Function) -> str:
    slots = [(f"arg[{i}]", function.nnz_in(i)) for i in range(function.n_in())]
    slots += [(f"res[{i}]", function.nnz_out(i)) for i in range(function.n_out())]
    return LOOP_SOURCE.format(
        name=function.name(),
        parameters=", ".join(f"double* a{i}" for i in range(len(slots))),
        arguments=function.sz_arg() + 1,
        results=function.sz_res() + 1,
        integers=function.sz_iw() + 1,
        reals=function.sz_w() + 1,
        pointers=" ".join(f"{slot} = a{i} + k * {size};" for i, (slot, size) in enumerate(slots)),
    )


class CompiledLoop:
    def __init__(self, symbol: Callable[..., None]) -> None:
        self._symbol = symbol

    def __call__(self, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        pointers = [ctypes.c_void_p(array.ctypes.data) for array in (*inputs, *outputs)]
        self._symbol(ctypes.c_longlong(len(outputs[0])), *pointers)


class BatchedLoop:
    """CasADi's interpreter, on maps of a few fixed lengths, so that any horizon reuses them."""

    def __init__(
        self,
        function: ca.Function,
        call: Callable[[ca.Function], Loop],
    ) -> None:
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


def _call_in_place(function: ca.Function) -> Loop:
    """Copies nothing, but cannot pass on an exception: only for SX, which raises none."""
    buffer, evaluate = function.buffer()

    def call(inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        for setter, arrays in ((buffer.set_arg, inputs), (buffer.set_res, outputs)):
            for position, array in enumerate(arrays):
                if array.size:
                    setter(position, array.data)
        evaluate()

    return call


def _call(function: ca.Function) -> Loop:
    return functools.partial(_call_with_copies, function)


def _call_with_copies(
    function: ca.Function, inputs: Sequence[Floats], outputs: Sequence[Floats]
) -> None:
    with _deferring_interrupts():
        results = function.call([ca.DM(array.T) if array.size else ca.DM() for array in inputs])
    for output, result in zip(outputs, results, strict=True):
        output[:] = np.reshape(result.nonzeros(), output.shape)


@contextlib.contextmanager
def _deferring_interrupts() -> Iterator[None]:
    """CasADi's integrators would take Ctrl-C for a failure of the model."""
    handler, arrived = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: arrived.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if arrived:
            handler(*arrived[0])
