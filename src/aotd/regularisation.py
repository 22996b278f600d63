"""Which Hessian each iteration uses."""

from aotd.curvature import Curvature
from aotd.options import Options


class Regularisation:
    """The exact Hessian where it works; otherwise its mirror image, damped as far as needed."""

    SMALLEST = 1e-8
    LARGEST = 1e20

    def __init__(self, options: Options) -> None:
        self._is_fixed = options.hessian == "shift"
        self.curvature = Curvature("shift" if self._is_fixed else "exact")

    def strengthen(self) -> bool:
        """Move to a more cautious Hessian. False if there is none."""
        kind, damping = self.curvature
        if self._is_fixed or damping > self.LARGEST:
            return False
        if kind == "exact":
            self.curvature = Curvature("mirror", damping)
        else:
            self.curvature = Curvature("mirror", 100 * damping or self.SMALLEST)
        return True

    def after_step(self, length: float) -> None:
        if not self._is_fixed:
            self.curvature = Curvature("exact")
