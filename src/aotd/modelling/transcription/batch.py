"""Expressions, evaluated at many points at once."""

from typing import Any

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.model.loops import stage_loop
from aotd.model.prepared import SYMBOLIC_LOCK
from aotd.model.tables import inlined


class Batch:
    """Each argument and result has a row per point. A single row stands for all, but the first."""

    def __init__(self, inputs: list[ca.SX], outputs: list[ca.SX]) -> None:
        with SYMBOLIC_LOCK:
            results = list(map(_by_rows, outputs))
            function = ca.Function("batch", [ca.vertcat(*inputs)], results)
            self._loop = stage_loop(inlined(function), may_compile=False)
        self._widths = [each.numel() for each in results]
        self._columns = np.cumsum([0, *(each.numel() for each in inputs)]).tolist()

    def __call__(self, *inputs: Any) -> list[Floats]:
        rows = np.empty((len(inputs[0]), self._columns[-1]))
        for index, each in enumerate(inputs):
            rows[:, self._columns[index] : self._columns[index + 1]] = each
        outputs = [np.empty((len(rows), width)) for width in self._widths]
        self._loop([rows], outputs)
        return outputs


def _by_rows(matrix: ca.SX) -> ca.SX:
    found = matrix if matrix.is_vector() else matrix.T
    return found if found.is_dense() else ca.densify(found)
