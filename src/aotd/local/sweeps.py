"""The Riccati recursions of some windows, by the kernels that suit a stage's size."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from aotd.base.arrays import Blocks, Floats, Integers, Structure, Workspace
from aotd.kernels import riccati_unrolled, windows
from aotd.kernels.moves import Moves, padded
from aotd.kernels.riccati_unrolled import Pattern
from aotd.kernels.seams import START
from aotd.kernels.tiles import ROWS
from aotd.kernels.tracing import Code
from aotd.kernels.windows import AT_START, Factors

LARGEST_UNROLLED_STAGE = 7
NOTHING: Floats = np.empty((0, 0, 0))  # in place of guesses or boundaries, for windows that overlap

Span = tuple[int, int, int, bool]  # a window's start, next knot and end, and whether it is cut off


class Sweeps:
    """Bound to the Jacobians of a run of stages, which the spans count from its first.

    `free` are the states that have no value at that first stage.
    """

    def __init__(
        self,
        blocks: Blocks,
        spans: list[Span],
        free: Integers,
        workspace: Workspace,
        may_unroll: bool = True,
    ) -> None:
        (nx, nu), count, table = blocks.sizes, 0, []
        for start, next_knot, end, is_cut in spans:
            table.append((start, next_knot, end, count, is_cut))
            count += end - start + 1
        self._blocks, self._free, self._windows = blocks, free, np.array(table)
        self._pattern = self._tiled = None
        self._codes: dict[Callable[[Pattern], Code], Code] = {}
        if may_unroll and nx + nu <= LARGEST_UNROLLED_STAGE:
            self._pattern, widths = _pattern(Structure(blocks)), (nx + nu + 1, nx + 1)
        else:
            *moves, start = _layout(Structure(blocks))
            self._tiled = *moves, start, workspace.array("work", len(start))
            widths = padded(nx + nu + 1), padded(nx + 1)
        self.gains = workspace.array("gains", count, nu, widths[0])
        self.values = workspace.array("values", count, nx, widths[1])
        scratch = np.zeros((nx, 2 * nx + 1)), np.zeros((2, nx))
        entries = blocks.jacobian, blocks.jacobian_constant
        self._factors = Factors(*entries, self.gains, self.values, *scratch)

    def factorise(
        self,
        hessian: Floats,
        gradient: Floats,
        guesses: Floats = NOTHING,
        penalties: tuple[float, float] = (0.0, 0.0),
        first: int = 0,
    ) -> tuple[int, int] | None:
        """The first window from `first` on that is not convex, and its failing stage.

        It takes the gradient along. `penalties` are μ, and the least size of a larger one.
        """
        self._hessian, index = hessian, self._blocks.hessian_index
        kernel = self._windows[first:], *self._kernel(riccati_unrolled.backward)
        window, stage = windows.factorise(
            *kernel, hessian, index, gradient, guesses, penalties, self._free
        )
        return None if window < 0 else (first + window, stage)

    def respond(
        self, gradient: Floats, responses: Floats, offsets: Floats, reaches: Integers
    ) -> None:
        """Fill each core's tables for `coupling.Seams`."""
        kernel = self._kernel(riccati_unrolled.carry)
        windows.respond(self._windows, *kernel, gradient, responses, offsets, reaches)

    def substitute(
        self, gradient: Floats, boundaries: Floats = NOTHING, reaches: Integers | None = None
    ) -> None:
        """Prepare `forward` for another gradient, or other boundaries, with no work on matrices.

        With `reaches`, the gradient is that of `factorise`, and only so many last stages change.
        """
        kernel, table = self._kernel(riccati_unrolled.substitution), self._windows
        if reaches is not None:
            table = table + np.outer(table[:, 2] - table[:, 0] - reaches, (1, 0, 0, 1, 0))
        windows.substitute(table, *kernel, gradient, boundaries)

    def forward(
        self, gradient: Floats, step: Floats, knot_steps: Floats, boundaries: Floats = NOTHING
    ) -> None:
        kernel, given = self._kernel(riccati_unrolled.forward), (gradient, boundaries, self._free)
        windows.forward(self._windows, *kernel, *given, step, knot_steps)

    @property
    def first_slopes(self) -> Floats:
        """p, at each window's first stage."""
        return self.values[self._windows[:, 3], :, self._blocks.sizes.states]

    def descent(self, window: int, stage: int) -> tuple[int, Floats]:
        """Where `factorise` has just failed: a step of negative curvature, with its first stage.

        It keeps to the linearised dynamics.
        """
        start, _, end, row, is_cut = self._windows[window].tolist()
        blocks, (nx, nu) = self._blocks._replace(hessian=self._hessian), self._blocks.sizes
        step, boundary = np.zeros((end + 1, 2 * nx + nu)), np.zeros((1, 2, nx))
        if stage == AT_START:
            stage, P = -1, self.values[row][self._free][:, self._free]
            boundary[0, START, self._free] = lowest_mode(P)
        else:
            B, P = (
                blocks.dense_jacobian(start + stage)[:, nx:],
                self.values[row + stage + 1, :, :nx],
            )
            control = lowest_mode(blocks.dense_hessian(start + stage)[nx:, nx:] + B.T @ P @ B)
            step[start + stage, 2 * nx :], boundary[0, START] = control, B @ control
        # From there on the feedback of the later stages, which are convex, does best.
        tail, zeros = np.array([[start + stage + 1, end, end, row + stage + 1, is_cut]]), 0 * step
        windows.substitute(tail, *self._kernel(riccati_unrolled.substitution), zeros, boundary)
        kernel = self._kernel(riccati_unrolled.forward)
        windows.forward(tail, *kernel, zeros, boundary, self._free, step, step[:1].copy())
        return start + max(stage, 0), step[start + max(stage, 0) :]

    def _kernel(self, sweep: Callable[[Pattern], Code]) -> tuple[Factors, Any, Any]:
        if self._pattern is None:
            return self._factors, None, self._tiled
        if sweep not in self._codes:
            self._codes[sweep] = sweep(self._pattern)
        return self._factors, self._codes[sweep].address, None


def lowest_mode(matrix: Floats) -> Any:
    return np.linalg.eigh(np.nan_to_num(matrix)).eigenvectors[:, 0]


@functools.lru_cache(maxsize=16)
def _layout(structure: Structure) -> tuple[Any, ...]:
    """The tiled kernel's moves of Jacobians and Hessians, and its work space as it starts."""
    (rows, columns), constant, (second, first) = structure.arrays
    nx, nz = constant.shape
    stride, place = padded(nz + 1), (np.arange(nz) + nz - nx) % nz
    work = np.zeros((6, nz + ROWS, stride))
    work[0, :nx][:, place] = constant
    # Each entry stands for its mirror image, so that a column's entries lie side by side.
    is_needed = place[second] >= place[first] // ROWS * ROWS
    in_hessian = np.where(is_needed, work[0].size + place[first] * stride + place[second], -1)
    in_jacobian = rows.astype(np.int64) * stride + place[columns]
    return tuple(Moves.to(in_jacobian)), tuple(Moves.to(in_hessian)), work.ravel()


@functools.lru_cache(maxsize=16)
def _pattern(structure: Structure) -> Pattern:
    varying, constant, hessian = structure.arrays
    nx, nz = constant.shape
    others, ones = np.argwhere((constant != 0) & (constant != 1)), np.argwhere(constant == 1)
    entries: Any = (
        tuple(map(tuple, each.tolist())) for each in (varying.T, others, ones, hessian.T)
    )
    return Pattern(nx, nz - nx, *entries)
