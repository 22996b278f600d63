"""Algorithm 1's Newton system, and the interface of all systems."""

from typing import NamedTuple

from aotd.base.arrays import Blocks, Floats, Workspace
from aotd.kernels import cores
from aotd.kernels.cores import Cores
from aotd.local.curvature import Curvature
from aotd.model.prepared import SecondOrder
from aotd.stages.iterate import Iterate
from aotd.stages.segment import Segment


class Amendment(NamedTuple):
    """Asks for a step that is to be added to a direction. Each segment has a copy of its own."""

    base: Segment
    tried: Segment | None = None  # a direction whose step was rejected; without one, a refinement
    length: float = 0.0  # of that step


class Newton:
    """Over the stages start..end. Its arrays lie in the workspace, and are bound once.

    `blocks` and `gradient` are those that it poses, which a subclass may widen.
    """

    cost_weight = 1.0

    def __init__(
        self, iterate: Iterate, held: Segment, start: int, end: int, workspace: Workspace
    ) -> None:
        self.iterate, self.segment, self._workspace = iterate, held.part(start, end + 2), workspace
        self._evaluate = iterate.bind(2, self.segment, end, workspace, self.cost_weight)
        self.derivatives: SecondOrder = self._evaluate.found
        self.blocks = self._modified = self.derivatives.blocks
        self.gradient = self.derivatives.gradient[: end + 1 - start]

    def build(self) -> None:
        """At the iterate."""
        self._evaluate()

    def hessian(self, curvature: Curvature) -> Floats:
        """Ĥ, as it is posed."""
        self._modified = curvature.apply(self.derivatives.blocks, self._workspace)
        return self._modified.hessian

    def right_side(self, amendment: Amendment | None) -> Floats:
        """The gradient of the next solve, whose result `summarise` will take for such a step."""
        return self.gradient

    def summarise(self, own: Cores, step: Floats, product: Floats | None, sums: Floats) -> None:
        """Complete the cores' direction, and fill their sums. An inexact step comes with Γ·step."""
        exact: Blocks = self.derivatives.blocks
        vectors, nx = (self.gradient, self.segment.direction), exact.sizes.states
        cores.slopes(own, *vectors, product, nx, sums)
        if self._modified.hessian is not exact.hessian:
            hessians = exact.hessian, self._modified.hessian
            cores.unmodify(own, hessians, exact.hessian_index, *vectors, nx, sums)

    def require_finite(self, start: int, end: int) -> None:
        found, rows = (
            self.derivatives,
            slice(start - self.segment.first, end + 1 - self.segment.first),
        )
        for arrays in ([found.row_slopes], [found.blocks.jacobian, found.blocks.hessian]):
            self.iterate.require_finite(
                self.segment.part(start, end + 1), *(a[rows] for a in arrays)
            )
