"""An `Ocp`'s statement in CasADi's `Opti`, by Radau collocation, as a careful user writes it.

It is vectorised and expanded. Its controls are free at every point, so it has a high order.
"""

import math
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from aotd.modelling.statement.records import column, symbols_of
from aotd.modelling.trajectory import POINTS, nearest_nodes
from aotd.modelling.transcription.functions import Transcription
from aotd.modelling.transcription.guesses import Guesses
from aotd.modelling.transcription.phase_model import PhaseModel, with_fixed_durations
from aotd.modelling.transcription.schemes import SLOPES, WEIGHTS


class Collocation:
    """If scaled, each variable is divided by its size in the guess."""

    def __init__(self, made: Transcription, meshes: list[np.ndarray], is_scaled: bool) -> None:
        self._statement, self._guesses = made.statement, Guesses(made, None)
        self._opti, self._is_scaled = ca.Opti(), is_scaled
        constants = self._statement.constants
        self._constants = self._variables(constants, self._guesses.constants[:, None])[0]
        self._known = dict(zip(constants, ca.vertsplit(self._constants), strict=False))
        self._ends: dict[Any, ca.MX] = {}
        for model, mesh in zip(made.models, meshes, strict=True):
            self._add(model, mesh)
        events = self._statement.events
        self._bound(self._of_values(column(row.expression for row in events)), events)
        self._cost = self._of_values(self._statement.objective)
        self._opti.minimize(self._cost)

    def cost(self, options: dict[str, Any]) -> float:
        """NaN if IPOPT fails."""
        quiet = {"expand": True, "detect_simple_bounds": True, "print_time": False}
        quiet |= {"show_eval_warnings": False}
        self._opti.solver("ipopt", quiet, {"print_level": 0, "sb": "yes"} | options)
        try:
            return float(self._opti.solve().value(self._cost))
        except RuntimeError:
            return math.nan

    def _variables(self, owners: list[Any], guess: np.ndarray) -> tuple[ca.MX, np.ndarray]:
        """A row for each owner, and their sizes."""
        if not owners:
            return ca.MX(0, 1), np.empty(0)
        sizes, raw = np.abs(guess).max(axis=1), self._opti.variable(*guess.shape)
        sizes = np.where((sizes > 1e-6) & self._is_scaled, sizes, 1)
        self._opti.set_initial(raw, guess / sizes[:, None])
        self._bound(raw, owners, sizes)
        return ca.diag(ca.DM(sizes)) @ raw, sizes

    def _bound(self, rows: ca.MX, owners: list[Any], sizes: Any = None) -> None:
        for index, owner in enumerate(owners):
            lower, upper = np.divide(
                [owner.lower, owner.upper], 1 if sizes is None else sizes[index]
            )
            if lower == upper:
                self._opti.subject_to(rows[index, :] == lower)
            elif np.isfinite([lower, upper]).any():
                self._opti.subject_to(self._opti.bounded(lower, rows[index, :], upper))

    def _of_values(self, expression: ca.SX) -> ca.MX:
        plain = with_fixed_durations(self._statement, expression)
        function = ca.Function("of_values", [symbols_of(self._known)], [plain])
        return function(ca.vertcat(ca.MX(0, 1), *self._known.values()))

    def _add(self, model: PhaseModel, mesh: np.ndarray) -> None:
        opti, lengths, x = self._opti, np.diff(mesh), model.x
        fractions = np.append(0, mesh[:-1, None] + np.outer(lengths, POINTS[1:]))
        guess = self._guesses.nodes(model.phase.number, fractions).T
        nodes, sizes = self._variables(model.entries, guess)
        given, count = (nodes, self._constants, model.times_and_data(fractions).T), len(fractions)
        rates, integrands, residuals = model.field.map(count)(*given)
        duration = self._of_values(model.phase.duration.symbol)
        slopes = sparse.lil_matrix((count, count - 1))
        for stage in range(len(lengths)):
            slopes[3 * stage : 3 * stage + 4, 3 * stage : 3 * stage + 3] = SLOPES[1:].T
        steps = ca.diag(ca.DM(lengths.repeat(3)))
        defects = nodes[x, :] @ ca.DM(slopes.tocsc()) - duration * rates[:, 1:] @ steps
        opti.subject_to(ca.vec(ca.diag(ca.DM(1 / sizes[x])) @ defects) == 0)
        # The first point is no collocation point, so nothing else would decide its control.
        for gap in (ca.vec(residuals), nodes[model.u, 0] - nodes[model.u, 1]):
            if gap.numel():
                opti.subject_to(gap == 0)
        self._bound(model.path.map(count)(*given)[0][:, 1:], model.rows)

        for index, entry in enumerate(model.entries):
            start = self._ends.get(entry.predecessor, entry.start)
            if entry.jump is not None and model.phase.number:
                start = self._of_values(entry.jump)
            for point, value in ((0, start), (-1, entry.end)):
                if value is not None:
                    opti.subject_to((nodes[index, point] - value) / sizes[index] == 0)
            self._ends[entry] = nodes[index, -1]
        totals = duration * integrands[:, 1:] @ np.outer(lengths, WEIGHTS).ravel()
        self._known |= dict(zip(model.integrals, ca.vertsplit(totals), strict=False))
        for value in model.sums:
            places = [0 if value.how == "at_start" else count - 1]
            if value.how == "sum_at":
                shares = (value.times - model.phase.begins[0]) / model.phase.duration.lower
                places = (3 * nearest_nodes(mesh, shares)).tolist()
            terms = model.function(value.expression).map(len(places))
            self._known[value] = ca.sum2(terms(nodes[:, places], given[1], given[2][:, places]))
