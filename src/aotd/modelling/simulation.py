"""A phase's equations in numbers, for many nodes or stages at once."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.modelling.batch import Batch
from aotd.modelling.flow import Flow

NEWTON_STEPS, SETTLED = 12, 1e-7  # After so small a step, Newton's error is rounding error.
MATRIX_NUMBERS = 2**22  # at a time


class Stepped(NamedTuple):
    nodes: Floats
    integrals: Floats


class Simulator:
    """Where an equation has no solution nearby, the result is NaN."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow

    def rates(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        return self._field(nodes, constants, self.flow.clocks(fractions))[0]

    def rows(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        """The values of the phase's constraints."""
        return self._field(nodes, constants, self.flow.clocks(fractions))[1]

    def row_terms(
        self, nodes: Floats, constants: Floats, fractions: Floats, sizes: Floats
    ) -> Floats:
        """How much each constraint changes as the node's entries change by their sizes."""
        return self._row_terms(nodes, constants, self.flow.clocks(fractions), sizes)[0]

    def jacobians(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        """∂ẋ/∂x, with the algebraic variables eliminated."""
        x, z = self.flow.x, self.flow.z
        (slopes,) = self._slopes(nodes, constants, self.flow.clocks(fractions))
        J = slopes.reshape(len(nodes), z.stop, z.stop)
        return J[:, x, x] - J[:, x, z] @ _solved(J[:, z, z], J[:, z, x])

    def eigenvalues(self, nodes: Floats, constants: Floats, fractions: Floats) -> Any:
        """Of those Jacobians that are finite."""
        J = self.jacobians(nodes, constants, fractions)
        return np.linalg.eigvals(J[np.isfinite(J).all(axis=(1, 2))])

    def consistent(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        """With the algebraic variables that their equations give."""
        z, nodes, clocks = self.flow.z, nodes.copy(), self.flow.clocks(fractions)

        def equations(rows: slice) -> list[Floats]:
            return self._residuals(nodes[rows], constants, clocks[rows])

        _newton(equations, nodes[:, z], np.abs(nodes[:, z]).max(axis=0))
        return nodes

    def step(
        self, path: Callable[[float], Floats], constants: Floats, starts: Floats, ends: Floats
    ) -> Stepped:
        """Stages between these fractions. `path` gives their nodes at a share of the way.

        It decides the first nodes and the controls. For the rest it is a guess.
        """
        flow, nodes = self.flow, path(0.0)
        moves = np.array([path(share) - nodes for share in (*flow.scheme.inner, 1.0)])
        points, columns = np.array(flow.changes, int).reshape(-1, 2).T
        changes, clocks = moves[points, :, columns].T.copy(), flow.stage_clocks(starts, ends)
        solved = columns < flow.z.stop

        def equations(rows: slice) -> list[Floats]:
            return self._equations(nodes[rows], constants, clocks[rows], changes[rows])

        sizes = (np.abs(nodes) + np.abs(moves[-1])).max(axis=0)
        _newton(equations, changes[:, : solved.sum()], sizes[columns[solved]])
        return Stepped(*self._step(nodes, constants, clocks, changes))

    @functools.cached_property
    def _field(self) -> Batch:
        flow = self.flow
        return Batch(flow.inputs, [flow.field(*flow.inputs)[0], flow.path(*flow.inputs)[0]])

    @functools.cached_property
    def _row_terms(self) -> Batch:
        flow, sizes = self.flow, ca.SX.sym("sizes", self.flow.node.numel())
        slopes = ca.jacobian(flow.path(*flow.inputs)[0], flow.node)
        return Batch([*flow.inputs, sizes], [ca.fabs(slopes) @ sizes])

    @functools.cached_property
    def _slopes(self) -> Batch:
        flow = self.flow
        equations = ca.vertcat(*flow.field(*flow.inputs)[::2])
        return Batch(flow.inputs, [ca.jacobian(equations, flow.node)[:, : flow.z.stop]])

    @functools.cached_property
    def _residuals(self) -> Batch:
        flow = self.flow
        residuals = flow.field(*flow.inputs)[2]
        return Batch(flow.inputs, [residuals, ca.jacobian(residuals, flow.node[flow.z, 0])])

    @functools.cached_property
    def _stage(self) -> tuple[list[ca.SX], ca.SX, ca.SX, ca.SX]:
        """Its inputs, its last node, its integrals and its equations."""
        flow = self.flow
        clocks = ca.SX.sym("clocks", flow.clock.numel(), len(flow.scheme.points))
        changes = ca.SX.sym("changes", len(flow.changes))
        step = flow.step(flow.node, flow.constants, clocks, changes)
        ends = changes[len(flow.changes) - len(flow.entries) + flow.x.stop :, 0]
        last = flow.node + ca.vertcat(step.change, ends)
        residuals = flow.field(last, flow.constants, clocks[:, -1])[2]
        equations = ca.vertcat(step.collocation, step.residuals, residuals)
        return [flow.node, flow.constants, ca.vec(clocks), changes], last, step.integrals, equations

    @functools.cached_property
    def _step(self) -> Batch:
        inputs, last, integrals, _ = self._stage
        return Batch(inputs, [last, integrals])

    @functools.cached_property
    def _equations(self) -> Batch:
        inputs, _, _, equations = self._stage
        slopes = ca.jacobian(equations, inputs[-1][: equations.numel(), 0])
        return Batch(inputs, [equations, slopes])


def _newton(equations: Callable[[slice], list[Floats]], unknowns: Floats, sizes: Floats) -> None:
    """Each row of the unknowns has a system of its own. They are overwritten."""
    if not (width := unknowns.shape[1]):
        return
    chunk = max(MATRIX_NUMBERS // width**2, 1)
    for rows in (slice(start, start + chunk) for start in range(0, len(unknowns), chunk)):
        for _ in range(NEWTON_STEPS):
            residuals, slopes = equations(rows)
            steps = _solved(slopes.reshape(-1, width, width), residuals[..., None])[..., 0]
            unknowns[rows] -= steps
            is_moving = np.abs(steps) > SETTLED * sizes + 1e-14 * sizes.max()
            if not is_moving.any():
                break
        unknowns[rows][is_moving.any(axis=1)] = np.nan


def _solved(matrices: Floats, sides: Floats) -> Floats:
    """A singular matrix spoils its own solution alone, and none with a right side of zero."""
    try:
        return np.asarray(np.linalg.solve(matrices, sides), float)
    except np.linalg.LinAlgError:
        is_singular = (np.linalg.slogdet(matrices).sign == 0)[:, None, None]
        found = np.linalg.solve(np.where(is_singular, np.eye(matrices.shape[1]), matrices), sides)
        return np.where(is_singular & (sides != 0), np.nan, found)
