"""Joins cores exactly, by a Riccati recursion over the seams between them.

Each core is factorised alone, with a guess P̂ for the curvature of the cost beyond its end. If that
cost also has the slope q, the core's first state x leads to the last one Φx − Wq + c, and its first
multiplier is −(Px + p + Φᵀq). The seams' recursion finds each x and q. It needs the error of each
guess, D = P⁺ − P̂, and E = I + WD.
"""

import numpy as np

from aotd.base.arrays import Floats, Integers
from aotd.kernels import seams
from aotd.kernels.dense import free_start
from aotd.kernels.seams import DRIFT, GRAMIAN, GUESS, SLOPE, START
from aotd.local.sweeps import lowest_mode


class Seams:
    """The factorisation. It ends early, at the last core whose end has a negative curvature."""

    def __init__(self, responses: Floats, free_states: Integers) -> None:
        count, _, nx, _ = responses.shape
        self._responses, self._free, self._M = responses, free_states, np.empty((nx, 2 * nx + 1))
        self.curvatures, E, errors = np.zeros((3, count, nx, nx))  # true, at each first stage
        self._factors = self.curvatures, E, errors
        self._failing = seams.factorise(responses, *self._factors, np.empty((2, nx, nx)), self._M)
        self.is_convex = self._failing < 0 and free_start(
            self.curvatures[0], np.zeros(nx), np.zeros(nx), free_states, self._M
        )

    def solve(self, offsets: Floats) -> Floats:
        """Each core's x and q."""
        return self._from(0, offsets, self._free)

    def closing(self, gaps: Floats) -> Floats:
        """Their changes, if each core but the last ends with (λ, x) so far from the next one's."""
        offsets, (slopes, drifts) = np.zeros((len(gaps) + 1, 3, len(self._M))), np.hsplit(gaps, 2)
        offsets[1:, SLOPE] = slopes + (self._responses[:-1, GUESS] * drifts[:, None]).sum(axis=2)
        offsets[:-1, DRIFT] = drifts
        return self.solve(offsets)

    def negative_curvature(self) -> Floats | None:
        """For a gradient of zero: boundaries along which the Hessian is negative."""
        core, nx, free = self._failing, len(self._M), self._free
        offsets, slope = np.zeros((len(self._responses), 3, nx)), np.zeros(nx)
        if self.is_convex or not np.isfinite(E := self._factors[1][core]).all():
            return None
        if core < 0:
            offsets[0, START, free] = lowest_mode(self.curvatures[0][free[:, None], free])
        else:
            values, vectors = np.linalg.eig(E.T)
            if values.real.min() > 0:
                return None
            slope = vectors[:, values.real.argmin()].real
            offsets[core + 1, START] = -self._responses[core, GRAMIAN] @ slope
        boundaries = self._from(core + 1, offsets, free[:0])
        boundaries[core, SLOPE] += slope
        return boundaries

    def _from(self, first: int, offsets: Floats, free: Integers) -> Floats:
        boundaries = np.zeros((len(offsets), 2, len(self._M)))
        P, E, errors = (each[first:] for each in self._factors)
        given = self._responses[first:], (P, E, errors)
        seams.solve(*given, offsets[first:], free, self._M, boundaries[first:])
        return boundaries
