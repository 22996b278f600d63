"""The Riccati recursion for tiny stages, unrolled for one model's sizes and zeros.

It computes what `riccati_tiled` does, in the same order of columns, and without padding.
"""

import functools
import itertools
import struct
from typing import Any, NamedTuple

import numpy as np

from aotd.kernels.riccati_tiled import FADED
from aotd.kernels.tracing import Code, Trace

ARRAYS = ("jacobian", "constant", "hessian", "gains", "values", "gradient", "step")


class Pattern(NamedTuple):
    """Rows and columns are in the model's order, (x, u)."""

    states: int
    controls: int
    varying: tuple[tuple[int, int], ...]  # the entries of [A B], as they are stored
    constants: tuple[tuple[int, int], ...]  # those that are neither varying, nor 0, nor 1
    ones: tuple[tuple[int, int], ...]
    hessian: tuple[tuple[int, int], ...]

    def column(self, variable: int) -> int:
        return (variable + self.controls) % (self.states + self.controls)


@functools.lru_cache(maxsize=64)
def substitution(pattern: Pattern) -> Code:
    """The backward sweep for another gradient. Many solves never need it."""
    trace, (nx, nu) = Trace(ARRAYS), pattern[:2]
    nz, size, F = nx + nu, nx * (nx + 1), _dynamics(trace, pattern)
    gains, values = trace.row("gains", nu * (nz + 1)), trace.row("values", size)
    gradient = trace.row("gradient", nx + nz)

    following = np.array([values[size + at] for at in range(size)]).reshape(nx, nx + 1)
    column = F[:, :nz].T @ (following[:, :nx] @ F[:, nz] + following[:, nx])
    for i in range(nz):
        column[pattern.column(i)] += gradient[nx + i]
    for i in range(nu):
        gains[i * (nz + 1) + nz] = column[i] * gains[i * (nz + 1) + i]
        for j in range(i + 1, nz):
            column[j] += gains[i * (nz + 1) + j] * column[i]
    for i in range(nx):
        values[i * (nx + 1) + nx] = column[nu + i]
    return trace.compiled()


@functools.lru_cache(maxsize=64)
def carry(pattern: Pattern) -> Code:
    """Its `step` is [Φ W c], for all stages."""
    trace, (nx, nu) = Trace(ARRAYS), pattern[:2]
    nz, width, F = nx + nu, 2 * nx + 1, _dynamics(trace, pattern)
    gains, stored = trace.row("gains", nu * (nz + 1)), trace.row("step", 0)
    carried = np.array([stored[at] for at in range(nx * width)]).reshape(nx, width)
    trace.require_positive(np.sum(carried[:, :nx] * carried[:, :nx]) + _exactly(-FADED))

    m, W = carried[:, :nx] @ F, carried[:, nx:-1]
    for i in range(nu):
        weighted = m[:, i] * np.array([-gains[i * (nz + 1) + i]])
        for a, b in itertools.combinations_with_replacement(range(nx), 2):
            W[a, b] = W[b, a] = W[a, b] + weighted[a] * m[b, i]
        for j in range(i + 1, nz + 1):
            m[:, j] += m[:, i] * np.array([gains[i * (nz + 1) + j]])
    carried[:, :nx], carried[:, -1] = m[:, nu:nz], carried[:, -1] + m[:, nz]
    for at, value in enumerate(carried.flat):
        stored[at] = value
    return trace.compiled()


def _exactly(number: float) -> str:
    """As LLVM writes it."""
    return f"0x{struct.pack('>d', number).hex()}"


def _dynamics(trace: Trace, pattern: Pattern) -> Any:
    """F = [B A −c]."""
    nx, nz = pattern.states, pattern.states + pattern.controls
    varying, constant = trace.row("jacobian", len(pattern.varying)), trace.row("constant", 0)
    gradient, F = trace.row("gradient", nx + nz), np.full((nx, nz + 1), 0.0, object)
    for entry, (i, j) in enumerate(pattern.varying):
        F[i, pattern.column(j)] = varying[entry]
    for i, j in pattern.constants:
        F[i, pattern.column(j)] = constant[i * nz + j]
    for i, j in pattern.ones:
        F[i, pattern.column(j)] = 1.0
    F[:, nz] = [-gradient[nx + nz + i] for i in range(nx)]
    return F


@functools.lru_cache(maxsize=64)
def backward(pattern: Pattern) -> Code:
    trace, (nx, nu) = Trace(ARRAYS), pattern[:2]
    nz, size, F = nx + nu, nx * (nx + 1), _dynamics(trace, pattern)
    hessian, gradient = trace.row("hessian", len(pattern.hessian)), trace.row("gradient", nx + nz)
    gains, values = trace.row("gains", nu * (nz + 1)), trace.row("values", size)

    following = np.array([values[size + at] for at in range(size)]).reshape(nx, nx + 1)
    PF = following[:, :nx] @ F
    PF[:, nz] += following[:, nx]
    M = np.full((nz, nz + 1), 0.0, object)
    for entry, (i, j) in enumerate(pattern.hessian):
        if pattern.column(i) <= pattern.column(j):
            M[pattern.column(i), pattern.column(j)] = hessian[entry]
    for i in range(nz):
        M[pattern.column(i), nz] = gradient[nx + i]
    for i in range(nz):
        M[i, i:] += F[:, i] @ PF[:, i:]

    for pivot in range(nu):
        trace.require_positive(M[pivot, pivot])
        gains[pivot * (nz + 1) + pivot] = factor = -1.0 / M[pivot, pivot]
        gain = [M[pivot, j] * factor if j > pivot else 0.0 for j in range(nz + 1)]
        for j in range(pivot + 1, nz + 1):
            gains[pivot * (nz + 1) + j] = gain[j]
            for i in range(pivot + 1, min(j + 1, nz)):
                M[i, j] += M[pivot, i] * gain[j]
    for i, j in itertools.product(range(nx), range(nx + 1)):
        values[i * (nx + 1) + j] = M[nu + min(i, j), nu + max(i, j)]
    return trace.compiled()


@functools.lru_cache(maxsize=64)
def forward(pattern: Pattern) -> Code:
    """From stage k's state, its control and the next state and multiplier."""
    trace, (nx, nu) = Trace(ARRAYS), pattern[:2]
    nz, size, F = nx + nu, nx * (nx + 1), _dynamics(trace, pattern)
    gains, values = trace.row("gains", nu * (nz + 1)), trace.row("values", size)
    step = trace.row("step", nx + nz)

    z: list[Any] = [0.0] * nu + [step[nx + i] for i in range(nx)] + [1.0]
    for i in reversed(range(nu)):
        z[i] = sum((gains[i * (nz + 1) + j] * z[j] for j in range(nz, i, -1)), 0.0)
        step[2 * nx + i] = z[i]
    state = [*(F[:, ::-1] @ z[::-1]), 1.0]
    for i in range(nx):
        step[2 * nx + nz + i] = state[i]
        step[nx + nz + i] = -sum(values[size + i * (nx + 1) + j] * state[j] for j in range(nx + 1))
    return trace.compiled()
