"""The estimate of ‖Γ‖ by power steps on Γ², one core at a time.

A product with Γ reaches one stage further, so a core with a margin of as many stages as there are
products needs no word from its neighbours.
"""

import numpy as np

from aotd.base.arrays import Blocks, Floats, Sizes
from aotd.decomposition.shard import Shard
from aotd.kernels.products import norm
from aotd.local.curvature import Curvature
from aotd.local.system import cut, product

POWER_STEPS = 10
MARGIN = 2 * POWER_STEPS + 1
DRAW_CHUNK = 2**20


def power_steps(shard: Shard, curvature: Curvature) -> list[tuple[float, float]]:
    """A worker's rows for `estimate`."""
    iterate, horizon, logs = shard.iterate, shard.iterate.horizon, []
    first, workspace = max(shard.windows[0].knot - MARGIN, 0), shard.spare_workspace
    if shard.power_start is None:
        stop = min(shard.windows[-1].next_knot + MARGIN, horizon) + 1
        shard.power_start = start_vector(iterate.sizes, horizon, first, stop)
    for window in shard.windows:
        start, end = max(window.knot - MARGIN, 0), min(window.next_knot + MARGIN, horizon)
        segment = shard.held.part(start, end + 2)
        exact = iterate.bind(2, segment, end, workspace)().blocks
        iterate.require_finite(segment, exact.jacobian, exact.hessian)
        core = slice(window.knot - start, window.next_knot + (window.next_knot == horizon) - start)
        vector = shard.power_start[start - first : end + 1 - first]
        logs.append(core_log_norms(cut(curvature.apply(exact, workspace)), vector, core))
    return logs


def start_vector(sizes: Sizes, horizon: int, start: int, stop: int) -> Floats:
    """Segment of one normal vector that is drawn as all primal entries, then all multipliers."""
    rng = np.random.default_rng(0)
    vector = np.zeros((stop - start, sizes.width))
    for columns, undrawn in ((sizes.primal, sizes.controls), (sizes.multiplier, 0)):
        width = columns.stop - columns.start
        total = (horizon + 1) * width - undrawn
        count = min(stop * width, total) - start * width
        _skip(rng, start * width)
        drawn = np.zeros((stop - start, width))
        rng.standard_normal(out=drawn.ravel()[:count])
        vector[:, columns] = drawn
        _skip(rng, total - start * width - count)
    return vector


def _skip(rng: np.random.Generator, count: int) -> None:
    for done in range(0, count, DRAW_CHUNK):
        rng.standard_normal(min(DRAW_CHUNK, count - done))


def core_log_norms(blocks: Blocks, start: Floats, core: slice) -> tuple[float, float]:
    """log ‖·‖² over the core, of the last two power iterates without normalisation."""
    vector, log_scale, logs = start, 0.0, []
    for _ in range(POWER_STEPS):
        vector = product(blocks, product(blocks, vector))
        logs.append(2 * (log_scale + np.log(norm(vector[core]))))
        scale = norm(vector)
        vector /= scale
        log_scale += np.log(scale)
    return logs[-2], logs[-1]


def estimate(log_norms: Floats) -> float:
    """‖Γ‖, from a row of `core_log_norms` per core."""
    before, after = np.logaddexp.reduce(log_norms, axis=0)
    return float(np.exp((after - before) / 4))
