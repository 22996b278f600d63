"""Straight-line arithmetic, traced into LLVM's text and compiled in milliseconds.

Python's own loops unroll as they run, and terms that are known to be 0 or 1 fold away.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba import config
from numba.core.compiler_lock import global_compiler_lock

# It runs `body` for k from `first` in steps of `by`, and returns the k at which a test failed.
LOOP = """
define i64 @loop(i64 %first, i64 %stop, i64 %by, {arrays}) nounwind {{
entry:
  br label %test
test:
  %k = phi i64 [%first, %entry], [%next, %end]
  %done = icmp eq i64 %k, %stop
  br i1 %done, label %finished, label %body
body:
{body}
  br label %end
end:
  %next = add i64 %k, %by
  br label %test
finished:
  ret i64 -1
failed:
  ret i64 %k
}}
"""


class Code(NamedTuple):
    """A function of (first, stop, by) and the arrays' addresses."""

    address: int
    engine: Any  # which owns it


class Trace:
    """The body of a loop over stages."""

    def __init__(self, arrays: Sequence[str]) -> None:
        self._arrays = arrays
        self._lines: list[str] = []

    def emit(self, expression: str) -> str:
        self._lines.append(f"  %v{len(self._lines)} = {expression}")
        return f"%v{len(self._lines) - 1}"

    def row(self, array: str, stride: int) -> "Row":
        """Stage k's part of an array."""
        offset = self.emit(f"mul i64 %k, {stride}")
        return Row(self, self.emit(f"getelementptr double, double* %{array}, i64 {offset}"))

    def store(self, value: "Number | float", address: str) -> None:
        self._lines.append(f"  store double {value}, double* {address}")

    def require_positive(self, value: "Number | float") -> None:
        above = self.emit(f"fcmp ogt double {value}, 0.0")
        finite = self.emit(f"fcmp olt double {value}, 0x7FF0000000000000")
        holds = self.emit(f"and i1 {above}, {finite}")
        label = f"on{len(self._lines)}"
        self._lines.append(f"  br i1 {holds}, label %{label}, label %failed\n{label}:")

    def compiled(self) -> Code:
        arrays = ", ".join(f"double* noalias %{name}" for name in self._arrays)
        source = LOOP.format(arrays=arrays, body="\n".join(self._lines))
        features = config.CPU_FEATURES
        with global_compiler_lock:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            machine = llvm.Target.from_default_triple().create_target_machine(
                config.CPU_NAME or llvm.get_host_cpu_name(),
                llvm.get_host_cpu_features().flatten() if features is None else features,
                jit=True,
            )
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(source), machine)
            engine.finalize_object()
        return Code(engine.get_function_address("loop"), engine)


class Row:
    def __init__(self, trace: Trace, start: str) -> None:
        self._trace, self._start = trace, start

    def __getitem__(self, index: int) -> "Number":
        return Number(self._trace, f"load double, double* {self._address(index)}")

    def __setitem__(self, index: int, value: "Number | float") -> None:
        self._trace.store(value, self._address(index))

    def _address(self, index: int) -> str:
        return self._trace.emit(f"getelementptr double, double* {self._start}, i64 {index}")


class Number:
    def __init__(self, trace: Trace, expression: str) -> None:
        self._trace, self._name = trace, trace.emit(expression)

    def __str__(self) -> str:
        return self._name

    def __add__(self, other: Any) -> Any:
        return self if other == 0 else self._with("fadd", other)

    def __mul__(self, other: Any) -> Any:
        return 0.0 if other == 0 else self if other == 1 else self._with("fmul", other)

    def __neg__(self) -> "Number":
        return Number(self._trace, f"fneg double {self}")

    def __rtruediv__(self, other: float) -> "Number":
        return Number(self._trace, f"fdiv double {other}, {self}")

    __radd__, __rmul__ = __add__, __mul__

    def _with(self, instruction: str, other: Any) -> "Number":
        return Number(self._trace, f"{instruction} contract double {self}, {other}")
