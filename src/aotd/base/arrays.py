"""The array layout that the whole solver shares.

A primal-dual vector has one row per stage, (λ_k, x_k, u_k). The last row has no control, and holds
zeros there. In this order the entries of ∇L that stage k determines, (∇_x L, ∇_u L, x_{k+1} − f_k),
are contiguous in memory.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer[Any]]


class Sizes(NamedTuple):
    """The dimensions of one stage."""

    states: int
    controls: int

    @property
    def width(self) -> int:
        return 2 * self.states + self.controls

    @property
    def multiplier(self) -> slice:
        return slice(0, self.states)

    @property
    def state(self) -> slice:
        return slice(self.states, 2 * self.states)

    @property
    def control(self) -> slice:
        return slice(2 * self.states, self.width)

    @property
    def primal(self) -> slice:
        return slice(self.states, self.width)

    def unknowns(self, stages: int) -> int:
        """The dimension of the KKT system of so many stages."""
        return stages * self.width + 2 * self.states


class Blocks(NamedTuple):
    """The stage matrices of a KKT system of n stages. An index holds rows, then columns."""

    jacobian: Floats  # (n, ·): the entries of [A B] that vary
    jacobian_index: Integers
    jacobian_constant: Floats  # dense [A B], zero where it varies
    hessian: Floats  # (n + 1, ·): both triangles, and the whole diagonal
    hessian_index: Integers

    @property
    def sizes(self) -> Sizes:
        states, primal = self.jacobian_constant.shape
        return Sizes(states, primal - states)

    @property
    def diagonal(self) -> Integers:
        """The columns of `hessian` that hold the diagonal, in order."""
        return np.flatnonzero(self.hessian_index[0] == self.hessian_index[1])

    def dense_jacobian(self, stage: int) -> Floats:
        dense = self.jacobian_constant.copy()
        dense[self.jacobian_index[0], self.jacobian_index[1]] = self.jacobian[stage]
        return dense

    def dense_hessian(self, stage: int) -> Floats:
        dense = np.zeros((self.jacobian_constant.shape[1],) * 2)
        dense[self.hessian_index[0], self.hessian_index[1]] = self.hessian[stage]
        return dense


class Structure:
    """The parts of some blocks that all stages share, as a key that keeps them alive."""

    def __init__(self, blocks: Blocks) -> None:
        self.arrays = blocks.jacobian_index, blocks.jacobian_constant, blocks.hessian_index
        self._key = tuple(map(id, self.arrays))

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structure) and self._key == other._key


class Workspace:
    """Named scratch arrays that are kept, because touching fresh pages costs as much as a solve."""

    def __init__(self) -> None:
        self._buffers: dict[str, Floats] = {}
        self._views: dict[str, Floats] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Workspace, ()

    def array(self, name: str, *shape: int) -> Floats:
        if (view := self._views.get(name)) is not None and view.shape == shape:
            return view
        size = math.prod(shape)
        if name not in self._buffers or self._buffers[name].size < size:
            buffer = np.empty(size + size // 4 + 8)
            self._buffers[name] = buffer[-(buffer.ctypes.data // 8) % 8 :]  # from a cache line on
        self._views[name] = view = self._buffers[name][:size].reshape(shape)
        return view
