"""Modifications of the stage Hessians. Each acts stage by stage, so all windows agree on Ĥ."""

from typing import Literal, NamedTuple

import numpy as np

from aotd.arrays import Blocks, Floats, Integers
from aotd.kernels.products import dominance

SHIFT_FLOOR = 1e-6


class Curvature(NamedTuple):
    kind: Literal["exact", "shift", "mirror"] = "exact"
    damping: float = 0.0  # added to the diagonal afterwards

    def apply(self, blocks: Blocks) -> Blocks:
        """The modified blocks. Those given are left alone."""
        if self.kind == "shift":
            return _shifted(blocks)
        if self.kind == "mirror":
            blocks = _mirrored(blocks)
        return _plus_diagonal(blocks, self.damping) if self.damping else blocks


def _plus_diagonal(blocks: Blocks, amounts: Floats | float) -> Blocks:
    hessian = blocks.hessian.copy()
    hessian[:, blocks.diagonal] += amounts
    return blocks._replace(hessian=hessian)


def _shifted(blocks: Blocks) -> Blocks:
    """H + max(0, floor − λ_min) I."""
    doubtful = np.flatnonzero(dominance(blocks.hessian, blocks.hessian_index) < SHIFT_FLOOR)
    if not doubtful.size:
        return blocks
    lowest = np.full(len(doubtful), np.inf)
    for group in _groups(blocks.hessian_index):
        dense = _dense(blocks.hessian[doubtful], blocks.hessian_index, group)
        lowest = np.minimum(lowest, np.linalg.eigvalsh(dense)[:, 0])
    amounts = np.zeros((len(blocks.hessian), 1))
    amounts[doubtful, 0] = np.maximum(SHIFT_FLOOR - lowest, 0)
    return _plus_diagonal(blocks, amounts)


def _mirrored(blocks: Blocks) -> Blocks:
    """H with the absolute values of its eigenvalues. Each group of coupled unknowns fills in."""
    doubtful = np.flatnonzero(dominance(blocks.hessian, blocks.hessian_index) < 0)
    if not doubtful.size:
        return blocks
    parts, indices = [], []
    for group in _groups(blocks.hessian_index):
        dense = _dense(blocks.hessian, blocks.hessian_index, group)
        if len(group) == 1:
            dense = np.abs(dense)
        else:
            values, vectors = np.linalg.eigh(dense[doubtful])
            scaled = vectors * np.maximum(-2 * values, 0)[:, None, :]
            dense[doubtful] += scaled @ vectors.transpose(0, 2, 1)
        parts.append(dense.reshape(len(dense), -1))
        indices.append([np.repeat(group, len(group)), np.tile(group, len(group))])
    index = np.hstack(indices).astype(np.uint32)
    order = np.lexsort(index)
    return blocks._replace(
        hessian=np.hstack(parts).take(order, axis=1), hessian_index=index.take(order, axis=1)
    )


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
