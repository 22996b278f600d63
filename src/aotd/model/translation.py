"""From a CasADi function of scalar operations to a tape for `kernels.tape`."""

import copy
import functools
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels import tape as kernels
from aotd.kernels.tape import AFFINE, BILINEAR, GATHER, LANES, LINEAR, SEARCH
from aotd.model import tables

INPUTS, OUTPUTS = 4, 6  # Calls are padded to these, so that the kernel is compiled once.
RECORD = np.dtype([("operation", "<i4"), ("out", "<i4"), ("a", "<i4"), ("b", "<i4")])
SPOT_CHECKS = 16


def _codes(names: str) -> list[int]:
    return [getattr(ca, f"OP_{name}") for name in names.split()]


UNARY = _codes(f"{kernels.UNARY} NEG SQ TWICE ASSIGN") + [SEARCH, GATHER]
BINARY = _codes(f"{kernels.BINARY} ADD SUB")
TRANSFERS = _codes("CONST INPUT OUTPUT")


class TapeLoop:
    """Arithmetic rounds as CasADi's does; sin, cos, exp and tanh may be 3 ulp off."""

    def __init__(self, records: np.ndarray, slots: int, tabled: Floats) -> None:
        self._tabled = tabled
        operation, operands, numbers = _values(records, slots)
        _fold_constants(operation, operands, numbers)
        _fuse(operation, operands, numbers)

        is_output = operation == ca.OP_OUTPUT
        is_kept = np.ones(len(operation), bool)
        for _ in range(2):  # Fused rows go, and then the constants that only they used.
            is_kept = is_output | (_uses(operands[is_kept], len(operation)) > 0)
        renumbered = np.append(np.cumsum(is_kept) - 1, -1)
        operands, records = renumbered[operands[is_kept]], records[is_kept]
        slot, free = np.zeros(len(operands) + 1, np.int64), np.empty(len(operands), np.int64)
        self._slots = kernels.allot_slots(operands, _uses(operands, len(operands)), slot, free)

        places = LANES * np.column_stack([slot[:-1], slot[operands]])
        tape = np.column_stack([operation[is_kept], places])
        for code, array in (
            (ca.OP_INPUT, "a"),
            (ca.OP_OUTPUT, "out"),
            (SEARCH, "b"),
            (GATHER, "b"),
        ):
            rows = tape[:, 0] == code
            tape[rows, 3], tape[rows, 4] = records[array][rows], records["b"][rows]
        self._tape, self._numbers = tape.astype(np.uint32), numbers[is_kept]
        self._numbers[np.isin(tape[:, 0], [ca.OP_INPUT, ca.OP_OUTPUT]), 0] = 1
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
        is_known = np.isin(records["operation"], UNARY + BINARY + TRANSFERS).all()
        return cls(records, function.sz_w() + 1, tabled) if is_known else None

    def scaled(self, before: Sequence[Floats], after: Sequence[Floats]) -> "TapeLoop":
        """One that multiplies each input's columns by factors first, and each output's after."""
        scaled = copy.copy(self)
        scaled._numbers = self._numbers.copy()
        for code, factors in ((ca.OP_INPUT, before), (ca.OP_OUTPUT, after)):
            rows, starts = self._tape[:, 0] == code, np.cumsum([0, *map(len, factors)])
            array, column = self._tape[rows, 3:].T
            scaled._numbers[rows, 0] = np.concatenate(factors)[starts[array] + column]
        return scaled

    def __call__(self, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> None:
        self.bound(inputs, outputs)()

    def bound(self, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> Callable[[], None]:
        inputs = (*inputs, *[inputs[0]] * (INPUTS - len(inputs)))
        outputs = (*outputs, *[outputs[0]] * (OUTPUTS - len(outputs)))
        work = np.empty((self._slots + 1) * LANES)
        given = self._tape, self._numbers, self._tabled, inputs, outputs, len(outputs[0]), work
        return functools.partial(kernels.run, *given)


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


def _values(records: np.ndarray, slots: int) -> tuple[Integers, Integers, Floats]:
    """Operations, the rows that made their three operands or else −1, and their numbers."""
    operation = records["operation"].astype(np.int64)
    is_binary, is_output = np.isin(operation, BINARY), operation == ca.OP_OUTPUT
    has_operand = is_binary | is_output | np.isin(operation, UNARY)
    masks = {"out": ~is_output, "a": has_operand, "b": is_binary}
    tape = np.column_stack([operation, *(np.where(m, records[n], -1) for n, m in masks.items())])
    kernels.name_values(tape, np.empty(slots + 1, np.int64))
    numbers = np.zeros((len(tape), 2))
    numbers[:, 0] = np.where(operation == ca.OP_CONST, records.view("<f8")[1::2], 0)
    return operation, np.column_stack([tape[:, 2:], np.full(len(tape), -1)]), numbers


def _fold_constants(operation: Integers, operands: Integers, numbers: Floats) -> None:
    """Sums and multiples become affine, linear or a product. Adding −0 changes no number."""
    a, b = operands.T[:2]
    operation[(operation == ca.OP_FLOOR) & np.isin(operation[a], [SEARCH, GATHER])] = ca.OP_ASSIGN
    is_square = operation == ca.OP_SQ
    operation[is_square], b[is_square] = ca.OP_MUL, a[is_square]
    for code, factor in ((ca.OP_NEG, -1), (ca.OP_TWICE, 2), (ca.OP_ASSIGN, 1)):
        rows = operation == code
        operation[rows], numbers[rows] = AFFINE, (factor, -0.0)
    for code, sign in ((ca.OP_ADD, 1), (ca.OP_SUB, -1)):
        rows = operation == code
        operation[rows], numbers[rows] = LINEAR, (1, sign)

    is_constant = operation == ca.OP_CONST
    _swap(np.isin(operation, [LINEAR, ca.OP_MUL]) & is_constant[a], operands, numbers)
    rows = (operation == ca.OP_MUL) & is_constant[b]
    numbers[rows, 0], numbers[rows, 1] = numbers[b[rows], 0], -0.0
    shifts = (operation == LINEAR) & is_constant[b]
    numbers[shifts, 1] *= numbers[b[shifts], 0]
    operation[rows | shifts], b[rows | shifts] = AFFINE, -1


def _fuse(operation: Integers, operands: Integers, numbers: Floats) -> None:
    """A sum takes in the multiples, or one product, that nothing else uses."""
    a, b, c = operands.T
    is_single, is_sum = _uses(operands, len(operation)) == 1, operation == LINEAR
    is_product = is_single & (operation == ca.OP_MUL)
    is_multiple = is_single & (operation == AFFINE) & (numbers[:, 1] == 0)
    for side, column in enumerate((a, b)):
        rows = is_sum & is_multiple[column] & (column >= 0)
        numbers[rows, side] *= numbers[column[rows], 0]
        column[rows] = a[column[rows]]
    # Only a factor of ±1 may stand before a product, or else it would round differently.
    _swap(is_sum & is_product[b] & (np.abs(numbers[:, 1]) == 1), operands, numbers)
    rows = is_sum & is_product[a] & (np.abs(numbers[:, 0]) == 1)
    operation[rows], c[rows], b[rows], a[rows] = BILINEAR, b[rows], b[a[rows]], a[a[rows]]


def _swap(rows: np.ndarray, operands: Integers, numbers: Floats) -> None:
    operands[rows, :2], numbers[rows] = operands[rows, 1::-1], numbers[rows, ::-1]


def _uses(operands: Integers, count: int) -> Integers:
    return np.bincount(operands[operands >= 0], minlength=count)
