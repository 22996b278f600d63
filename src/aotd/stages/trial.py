"""Some stages after a step that may yet be rejected."""

import numpy as np

from aotd.base.arrays import Workspace
from aotd.model.prepared import FirstOrder
from aotd.stages.iterate import Iterate
from aotd.stages.segment import Segment
from aotd.stages.sums import Lengths


class Trial:
    """Its arrays lie in the workspace, and are bound once."""

    def __init__(self, iterate: Iterate, here: Segment, workspace: Workspace) -> None:
        self._iterate, self.here = iterate, here
        point = workspace.array("point", *here.point.shape)
        self.there = here._replace(point=point, duals=workspace.array("duals", *here.duals.shape))
        self._evaluate = iterate.bind(1, self.there, iterate.last_evaluated(here), workspace)

    def evaluated(self, lengths: Lengths, along: Segment | None = None) -> FirstOrder:
        """`along` has the same stages, with another direction."""
        if lengths.primal:
            self._iterate.move(along or self.here, lengths, self.there)
        else:
            _copy(self.here, self.there)
        found: FirstOrder = self._evaluate()
        return found

    def accept(self) -> None:
        _copy(self.there, self.here)


def _copy(source: Segment, target: Segment) -> None:
    np.copyto(target.point, source.point)
    np.copyto(target.duals, source.duals)
