"""Modifications of the stage Hessians. Each acts stage by stage, so all windows agree on Ĥ."""

from typing import NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats, Integers, Workspace
from aotd.kernels.products import dominance, plus_diagonal

SHIFT_FLOOR = 1e-6


class Curvature(NamedTuple):
    """All three add to the diagonal. With none of them, the Hessian is exact."""

    is_shifted: bool = False  # H + max(0, floor − λ_min) I, as the paper's tables ran it
    convexity: float = 0.0  # at 1, each row's shortfall of diagonal dominance becomes a surplus
    damping: float = 0.0

    def apply(self, blocks: Blocks, workspace: Workspace) -> Blocks:
        """The modified blocks. Those given are left alone."""
        if self.is_shifted:
            return _shifted(blocks)
        if self.convexity:
            shortfall = np.maximum(-dominance(blocks.hessian, blocks.hessian_index), 0)
            return _plus_diagonal(blocks, 2 * self.convexity * shortfall + self.damping)
        if not self.damping:
            return blocks
        damped = workspace.array("damped", *blocks.hessian.shape)
        plus_diagonal(blocks.hessian, blocks.hessian_index, self.damping, damped)
        return blocks._replace(hessian=damped)


def _plus_diagonal(blocks: Blocks, amounts: Floats) -> Blocks:
    hessian = blocks.hessian.copy()
    hessian[:, blocks.diagonal] += amounts
    return blocks._replace(hessian=hessian)


def _shifted(blocks: Blocks) -> Blocks:
    gershgorin = dominance(blocks.hessian, blocks.hessian_index).min(axis=1)
    doubtful = np.flatnonzero(gershgorin < SHIFT_FLOOR)
    if not doubtful.size:
        return blocks
    lowest = np.full(len(doubtful), np.inf)
    for group in _groups(blocks.hessian_index):
        dense = _dense(blocks.hessian[doubtful], blocks.hessian_index, group)
        lowest = np.minimum(lowest, np.linalg.eigvalsh(dense)[:, 0])
    amounts = np.zeros((len(blocks.hessian), 1))
    amounts[doubtful, 0] = np.maximum(SHIFT_FLOOR - lowest, 0)
    return _plus_diagonal(blocks, amounts)


def _groups(index: Integers) -> list[Integers]:
    """The connected components of the Hessian's pattern."""
    labels = np.arange(int(index.max()) + 1)
    while np.any(labels[index[0]] != labels[index[1]]):
        np.minimum.at(labels, index[0], labels[index[1]])
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def _dense(hessian: Floats, index: Integers, group: Integers) -> Floats:
    entries = np.flatnonzero(np.isin(index[0], group))
    rows, columns = np.searchsorted(group, index[:, entries])
    dense = np.zeros((len(hessian), len(group), len(group)))
    dense[:, rows, columns] = hessian[:, entries]
    return dense
