"""The exact local solver: a Riccati recursion, charged as the paper's banded LU."""

from typing import Any, NamedTuple

import numpy as np

from aotd.base.arrays import Blocks, Floats, Sizes, Workspace
from aotd.local import flops
from aotd.local.sweeps import Sweeps, sweeps_for
from aotd.local.system import LocalResult, LocalSystem
from aotd.status import Status

CUT_PENALTY_GROWTH = 1e4


class Factors(NamedTuple):
    """They live in their solver's workspace, and so last until it factorises again."""

    system: LocalSystem
    sweeps: Sweeps

    def own_step(self) -> Floats:
        """For the system's gradient, which the factorisation took along. It comes first."""
        return self._forward(self.system.gradient)

    def solve(self, gradient: Floats) -> Floats:
        self.sweeps.substitute(gradient)
        return self._forward(gradient)

    def _forward(self, gradient: Floats) -> Floats:
        if (free := self.system.free_states).size:
            # The free entries of x₀ minimise the value function, and are then held there.
            nx, first = self.system.blocks.sizes.states, gradient[0]
            first[free] = 0
            P, p = self.sweeps.values[0, :, :nx], self.sweeps.values[0, :, nx]
            first[free] = _solved(P[free[:, None], free], (p - P @ first[:nx])[free])
        step = self.sweeps.forward(gradient)
        if free.size:
            step[0, free] = 0  # They have no multiplier, though rounding error would give them one.
        return step


def _solved(matrix: Floats, side: Floats) -> Floats:
    """Rounding error can leave a matrix singular that has passed Cholesky's test."""
    try:
        return np.asarray(np.linalg.solve(matrix, side), float)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.lstsq(matrix, side)[0], float)


class Riccati:
    is_exact, failure = True, Status.SINGULAR

    def __init__(self, interface_penalty: float) -> None:
        self._penalty = interface_penalty
        self._workspace = Workspace()

    def stage_numbers(self, sizes: Sizes) -> int:
        nx, nu = sizes
        return nx * (nx + 4) + nu * (nx + nu + 4)

    def solve(self, system: LocalSystem, start: Floats | None, tolerance: float) -> LocalResult:
        charge = flops.direct_solve(system.blocks.sizes, system.stages, system.nonzeros)
        factors = self.factorise(system)
        return LocalResult(factors.own_step() if factors else None, 1, charge)

    def factorise(self, system: LocalSystem) -> Factors | None:
        """None unless the reduced Hessian is positive definite."""
        sweeps = sweeps_for(system.blocks, self._workspace)
        return Factors(system, sweeps) if self._failing_stage(system, sweeps) is None else None

    def negative_curvature(self, system: LocalSystem) -> Floats | None:
        """A step that keeps to the linearised dynamics, and along which the Hessian is negative."""
        blocks, gradient = system.blocks, system.gradient
        sweeps, (nx, _) = sweeps_for(blocks, self._workspace), blocks.sizes
        gradient[:] = 0
        if (stage := self._failing_stage(system, sweeps)) is None:
            return None
        step = np.zeros_like(gradient)
        if stage < 0:
            free = system.free_states
            step[0, nx + free] = _lowest_mode(sweeps.values[0][free][:, free])
            gradient[0, :nx] = -step[0, nx : 2 * nx]
        else:
            B, P = blocks.dense_jacobian(stage)[:, nx:], sweeps.values[stage + 1, :, :nx]
            control = _lowest_mode(blocks.dense_hessian(stage)[nx:, nx:] + B.T @ P @ B)
            step[stage, 2 * nx :], gradient[stage + 1, :nx] = control, -B @ control
        # From there on the feedback of the later stages, which are convex, does best.
        later = slice(stage + 1, None)
        tail = sweeps_for(_from(blocks, later), self._workspace)
        tail.backward(gradient[later], system.end_curvature)
        step[later] = tail.forward(gradient[later])
        return step

    def _failing_stage(self, system: LocalSystem, sweeps: Sweeps) -> int | None:
        """Where the reduced Hessian is not positive definite; −1 for the free entries of x₀."""
        stage = _swept(system, sweeps)
        if stage is not None and system.is_cut:
            # The window may lack only the curvature of the stages that were cut off.
            scale = max(self._penalty, float(np.abs(system.blocks.hessian[-1]).max()))
            system.penalise_end(CUT_PENALTY_GROWTH * scale)
            stage = _swept(system, sweeps)
        return stage


def _swept(system: LocalSystem, sweeps: Sweeps) -> int | None:
    if (stage := sweeps.backward(system.gradient, system.end_curvature)) >= 0:
        return stage
    if (free := system.free_states).size:
        try:
            is_convex = bool(np.isfinite(np.linalg.cholesky(sweeps.values[0][free][:, free])).all())
        except np.linalg.LinAlgError:
            is_convex = False
        return None if is_convex else -1
    return None


def _lowest_mode(matrix: Floats) -> Any:
    return np.linalg.eigh(np.nan_to_num(matrix)).eigenvectors[:, 0]


def _from(blocks: Blocks, stages: slice) -> Blocks:
    return blocks._replace(jacobian=blocks.jacobian[stages], hessian=blocks.hessian[stages])
