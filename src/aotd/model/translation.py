"""From a CasADi function of scalar operations to a tape for `kernels.tape`."""

import copy
import functools
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels import lowering
from aotd.kernels import tape as kernels
from aotd.kernels.tape import FLAGS, GATHER, LANES, SEARCH
from aotd.model import tables

INPUTS, OUTPUTS = 4, 6  # Calls are padded to these, so that the kernel is compiled once.
RECORD = np.dtype([("operation", "<i4"), ("out", "<i4"), ("a", "<i4"), ("b", "<i4")])
SPOT_CHECKS = 16


def _arities() -> Integers:
    """How many slots each operation reads. One that tapes lack has −1."""
    found = np.full(GATHER + 1, -1)
    unary = f"{kernels.UNARY} NEG SQ TWICE ASSIGN OUTPUT"
    for arity, names in enumerate(("CONST INPUT", unary, f"{kernels.BINARY} ADD SUB")):
        found[[getattr(ca, f"OP_{name}") for name in names.split()]] = arity
    found[[SEARCH, GATHER]] = 1
    return found


ARITIES = _arities()


class TapeLoop:
    """Arithmetic rounds as CasADi's does; sin, cos, exp and tanh may be 3 ulp off."""

    def __init__(self, records: np.ndarray, slots: int, tabled: Floats) -> None:
        most = lowering.ROWS_PER_RECORD * len(records) + 1
        tables = np.zeros((most, 7), np.int64), np.zeros((most, 4))
        graph = lowering.Graph(*tables, np.zeros(1 << most.bit_length(), np.int64))
        given = records.view("<i4").reshape(-1, 4).copy(), records.view("<f8")[1::2].copy()
        lowering.read(*given, ARITIES, graph, np.empty((slots + 1, 2)))
        uses, guards, *room = np.zeros((4, graph.rows[0, 0] + 1), np.int64)
        lowering.fuse(graph, uses)
        flags = np.zeros((FLAGS, 2), np.int64)
        self._flags = flags[: lowering.guard(graph, uses, guards, flags)]
        length, self._slots = lowering.write(graph, uses, guards, *room)
        self._tape, self._tabled = graph.rows[:length].astype(np.uint32), tabled
        self._numbers = graph.numbers[:length].copy()
        self([np.empty((0, 0))], [np.empty((0, 0))])  # This loads the kernel.

    @classmethod
    def of(cls, function: ca.Function) -> "TapeLoop | None":
        """None if it has an operation that tapes lack."""
        records = _serialised_records(function)
        if records is None:
            records = np.array(
                [_record(function, n) for n in range(function.n_instructions())], RECORD
            )
        records, tabled = _with_look_ups(function, records)
        is_known = ARITIES[records["operation"]].min(initial=0) >= 0
        return cls(records, function.sz_w() + 1, tabled) if is_known else None

    def scaled(self, before: Sequence[Floats], after: Sequence[Floats]) -> "TapeLoop":
        """One that multiplies each input's columns by factors first, and each output's after."""
        scaled = copy.copy(self)
        scaled._numbers = self._numbers.copy()
        for code, factors in ((ca.OP_INPUT, before), (ca.OP_OUTPUT, after)):
            rows, starts = self._tape[:, 0] == code, np.cumsum([0, *map(len, factors)])
            array, column = self._tape[rows, 3:5].T
            scaled._numbers[rows, 0] *= np.concatenate(factors)[starts[array] + column]
        return scaled

    def __call__(self, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        self.bound(inputs, outputs)()

    def bound(self, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> Callable[[], None]:
        inputs = (*inputs, *[inputs[0]] * (INPUTS - len(inputs)))
        outputs = (*outputs, *[outputs[0]] * (OUTPUTS - len(outputs)))
        work = np.empty((self._slots + 1) * LANES)
        own = self._tape, self._numbers, self._tabled, self._flags
        return functools.partial(kernels.run, *own, inputs, outputs, len(outputs[0]), work)


def _record(function: ca.Function, n: int) -> tuple[int, ...]:
    """An instruction as CasADi stores it. A constant's eight bytes lie in a and b."""
    operation = function.instruction_id(n)
    out, operands = function.instruction_output(n), function.instruction_input(n)
    if operation == ca.OP_CALL:
        return operation, 0, 0, 0
    if operation == ca.OP_CONST:
        operands = np.array([function.instruction_constant(n)], "<f8").view("<i4").tolist()
    elif operation == ca.OP_OUTPUT:
        operands = [operands[0], out[1]]
    return operation, out[0] if out else 0, *(operands * 2 + [0, 0])[:2]


def _serialised_records(function: ca.Function) -> np.ndarray | None:
    """Ten times as fast as asking for each. None if the format is not the one that we know."""
    count = function.n_instructions()
    if count <= 4 * SPOT_CHECKS:
        return None
    letters = np.frombuffer(function.serialize().encode(), np.uint8) - ord("a")
    content = (letters[::2] | letters[1::2] << 4).tobytes()
    last = np.array([_record(function, n) for n in range(count - SPOT_CHECKS, count)], RECORD)
    start = content.rfind(last.tobytes()) - RECORD.itemsize * (count - SPOT_CHECKS)
    if start < 0:
        return None
    records = np.frombuffer(content, RECORD, count, start)
    places = range(0, count, count // SPOT_CHECKS)
    spots = [n for n in places if not records[n][0] == function.instruction_id(n) == ca.OP_CALL]
    return records if all(records[n].item() == _record(function, n) for n in spots) else None


def _with_look_ups(function: ca.Function, records: np.ndarray) -> tuple[np.ndarray, Floats]:
    """A call of a look-up becomes a record for each result, whose b is its place in the numbers."""
    calls = np.flatnonzero(records["operation"] == ca.OP_CALL).tolist()
    nodes, spare = function.instructions_sx() if calls else ca.SX(), function.sz_w()
    parts: list[np.ndarray] = []
    numbers, known, done = [np.empty(0)], dict[int, tuple[int, int]](), 0
    for n in calls:
        if (called := nodes[n].which_function()).name() not in tables.LOOK_UPS:
            return records, numbers[0]
        if called.__hash__() not in known:
            rows = tables.numbers_of(called)
            known[called.__hash__()] = sum(map(len, numbers)) + 1, len(rows)
            numbers.append(np.append(len(rows), rows.T))
        (first, count), outs = known[called.__hash__()], function.instruction_output(n)
        code = GATHER if called.name() == tables.ROW else SEARCH
        own = [(ca.OP_ASSIGN, spare, *function.instruction_input(n) * 2)]
        own += [(code, out, spare, first + i * count) for i, out in enumerate(outs) if out >= 0]
        parts, done = [*parts, records[done:n], np.array(own, RECORD)], n + 1
    return np.concatenate([*parts, records[done:]]), np.concatenate(numbers)
