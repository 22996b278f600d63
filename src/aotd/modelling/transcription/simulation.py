"""A phase's equations in numbers, for many nodes or stages at once."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from aotd.base.arrays import Floats
from aotd.kernels.substeps import solve_each
from aotd.modelling.transcription.batch import Batch
from aotd.modelling.transcription.phase_model import PhaseModel

NEWTON_STEPS, SETTLED = 12, 1e-7  # After so small a step, Newton's error is rounding error.
MATRIX_NUMBERS = 2**22  # at a time


class Stepped(NamedTuple):
    changes: Floats  # of the nodes. Their sum with a large offset would lose digits.
    integrals: Floats


class Simulator:
    """Where an equation has no solution nearby, the result is NaN."""

    def __init__(self, model: PhaseModel) -> None:
        self.model = model

    def rates(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        return self._field(nodes, constants, self.model.times_and_data(fractions))[0]

    def rows(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        """The values of the phase's constraints."""
        return self._field(nodes, constants, self.model.times_and_data(fractions))[1]

    def row_terms(
        self, nodes: Floats, constants: Floats, fractions: Floats, sizes: Floats
    ) -> Floats:
        """How much each constraint changes as the node's entries change by their sizes."""
        return self._row_terms(nodes, constants, self.model.times_and_data(fractions), sizes)[0]

    def slopes(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        """Of the rates, the residuals and the integrands, by the node and the constants."""
        (slopes,) = self._slopes(nodes, constants, self.model.times_and_data(fractions))
        return slopes.reshape(
            len(nodes),
            self.model.z.stop + len(self.model.integrals),
            nodes.shape[1] + len(constants),
        )

    def eliminated_slopes(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        """Of the rates and the algebraic variables, where the latter follow their equations."""
        x, z, J = self.model.x, self.model.z, self.slopes(nodes, constants, fractions)
        following = -_solved(J[:, z, z], J[:, z])
        found = np.concatenate([J[:, x] + J[:, x, z] @ following, following], axis=1)
        found[..., z] = 0
        return found

    def jacobians(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        """∂ẋ/∂x."""
        return self.eliminated_slopes(nodes, constants, fractions)[:, self.model.x, self.model.x]

    def projected(self, nodes: Floats) -> Floats:
        """With the controls that the rates see."""
        if self.model.projection is None:
            return nodes
        return np.hstack([nodes[:, : self.model.u.start], *self._projection(nodes)])

    def eigenvalues(self, nodes: Floats, constants: Floats, fractions: Floats) -> Any:
        """Of those Jacobians that are finite."""
        J = self.jacobians(nodes, constants, fractions)
        return np.linalg.eigvals(J[np.isfinite(J).all(axis=(1, 2))])

    def consistent(self, nodes: Floats, constants: Floats, fractions: Floats) -> Floats:
        """With the algebraic variables that their equations give."""
        if (z := self.model.z).start == z.stop:
            return nodes
        nodes, times_and_data = nodes.copy(), self.model.times_and_data(fractions)

        def equations(rows: slice) -> list[Floats]:
            return self._residuals(nodes[rows], constants, times_and_data[rows])

        _newton(equations, nodes[:, z], np.abs(nodes[:, z]).max(axis=0))
        return nodes

    def step(
        self,
        path: Callable[[float], Floats],
        constants: Floats,
        starts: Floats,
        ends: Floats,
        is_solved: bool = False,
    ) -> Stepped:
        """Stages between these fractions. `path` gives their nodes at a share of the way.

        It decides the first nodes and the controls. For the rest it is a guess, unless `is_solved`.
        """
        model, nodes = self.model, path(0.0)
        moves = np.array([path(share) - nodes for share in (*model.scheme.inner, 1.0)])
        points, columns = np.array(model.changes, int).reshape(-1, 2).T
        changes, times_and_data = (
            moves[points, :, columns].T.copy(),
            model.stage_times_and_data(starts, ends),
        )
        solved = columns < model.z.stop

        def equations(rows: slice) -> list[Floats]:
            return self._equations(nodes[rows], constants, times_and_data[rows], changes[rows])

        if solved.any() and not is_solved:
            sizes = (np.abs(nodes) + np.abs(moves[-1])).max(axis=0)
            _newton(equations, changes[:, : solved.sum()], sizes[columns[solved]])
        return Stepped(*self._step(nodes, constants, times_and_data, changes))

    @functools.cached_property
    def _field(self) -> Batch:
        model = self.model
        return Batch(model.inputs, [model.field(*model.inputs)[0], model.path(*model.inputs)[0]])

    @functools.cached_property
    def _row_terms(self) -> Batch:
        model, sizes = self.model, ca.SX.sym("sizes", self.model.node.numel())
        slopes = ca.jacobian(model.path(*model.inputs)[0], model.node)
        return Batch([*model.inputs, sizes], [ca.fabs(slopes) @ sizes])

    @functools.cached_property
    def _slopes(self) -> Batch:
        model = self.model
        rates, integrands, residuals = model.field(*model.inputs)
        outputs = ca.vertcat(rates, residuals, integrands)
        return Batch(model.inputs, [ca.jacobian(outputs, ca.vertcat(model.node, model.constants))])

    @functools.cached_property
    def _projection(self) -> Batch:
        return Batch([self.model.node], [self.model.projection])

    @functools.cached_property
    def _residuals(self) -> Batch:
        model = self.model
        residuals = model.field(*model.inputs)[2]
        return Batch(model.inputs, [residuals, ca.jacobian(residuals, model.node[model.z, 0])])

    @functools.cached_property
    def _stage(self) -> tuple[list[ca.SX], ca.SX, ca.SX, ca.SX]:
        """Its inputs, its change, its integrals and its equations."""
        model = self.model
        times_and_data = ca.SX.sym(
            "times_and_data", model.time_and_data.numel(), len(model.scheme.points)
        )
        changes = ca.SX.sym("changes", len(model.changes))
        step = model.step(model.node, model.constants, times_and_data, changes)
        ends = changes[len(model.changes) - len(model.entries) + model.x.stop :, 0]
        change = ca.vertcat(step.change, ends)
        residuals = model.field(model.node + change, model.constants, times_and_data[:, -1])[2]
        equations = ca.vertcat(step.collocation, step.residuals, residuals)
        return (
            [model.node, model.constants, ca.vec(times_and_data), changes],
            change,
            step.integrals,
            equations,
        )

    @functools.cached_property
    def _step(self) -> Batch:
        inputs, change, integrals, _ = self._stage
        return Batch(inputs, [change, integrals])

    @functools.cached_property
    def _equations(self) -> Batch:
        inputs, _, _, equations = self._stage
        slopes = ca.jacobian(equations, inputs[-1][: equations.numel(), 0])
        return Batch(inputs, [equations, slopes])


def _newton(equations: Callable[[slice], list[Floats]], unknowns: Floats, sizes: Floats) -> None:
    """Each row of the unknowns has a system of its own. They are overwritten."""
    width = unknowns.shape[1]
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
    found = np.array(sides, order="C")
    room = np.empty((found.shape[1], sum(found.shape[1:])))
    if found.size:
        solve_each(np.ascontiguousarray(matrices), found, room)
    return found
