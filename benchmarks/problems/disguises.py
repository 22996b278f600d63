"""An exact problem as a careless user would state it, and the true errors of a result."""

import math
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

import aotd
from aotd.base.arrays import Floats
from benchmarks.problems.exact import FAMILIES, Exact

MOST_STAGES, MOST_STEPS = 20_000, 200_000  # of a solve, and of the simulation that checks it


@dataclass(frozen=True)
class Disguise:
    """The states are units · (x + offsets), and the cost is price · (cost + fee · |cost|)."""

    exact: Exact
    accuracy: float
    time_unit: float = 1.0
    units: Any = 1.0
    control_unit: float = 1.0
    offsets: Any = 0.0
    price: float = 1.0
    fee: float = 0.0
    phases: int = 1
    method: str = "rk4"
    is_algebraic: bool = False  # The model sees its last state through an algebraic copy.
    has_rows: bool = False  # Bounds are stated as constraints.
    has_parameters: bool = False  # The start and the price are, and get their values last.

    def ocp(self) -> aotd.Ocp:
        exact, ocp = self.exact, aotd.Ocp(self.accuracy, MOST_STAGES)
        length, cost = exact.duration * self.time_unit / self.phases, self.fee * abs(exact.cost)
        duration = tuple(length * np.array([0.1, 1.3, 2.5])) if exact.is_timed else length
        phases = [ocp.phase(duration, method=self.method) for _ in range(self.phases)]
        first, price = numbers = self._theirs(exact.start), self.price
        if self.has_parameters:
            first, price = ocp.parameter("first", np.add(first, 1)), ocp.parameter("price", 1)
        for number, phase in enumerate(phases):
            span = length * np.array([number, number + 1])
            end = exact.end if phase is phases[-1] else None
            x, running = self._state(phase, span, None if number else first, end)
            cost += phase.integral(running / self.time_unit)
            if exact.is_timed:
                cost += phase.duration / self.time_unit
                if phase is not phases[0]:
                    ocp.constrain((phase.duration - phases[0].duration) / self.time_unit, 0, 0)
        ocp.minimise(price * (cost + phases[-1].at_end(exact.final(x))))
        if self.has_parameters:
            ocp.set([first, price], np.hstack(numbers))
        return ocp

    def true_errors(self, result: aotd.Result) -> tuple[float, float, float]:
        """Of the states, the cost and the constraints.

        The states' is the smaller of their distances from the optimum and from a fine simulation
        under the returned controls, relative to their magnitudes.
        """
        exact, nodes = self.exact, result.times
        times = np.interp(np.arange(10 * len(nodes) - 9) / 10, np.arange(len(nodes)), nodes)
        x, best = self._sampled(result, times), exact.states(times / nodes[-1] * exact.duration)
        sizes = np.abs(np.vstack([x, best]) + self.offsets).max(axis=0)
        states = (np.abs(x - best) / sizes).max()
        if states > result.error and (simulation := self._simulated(result)):
            at, true = simulation
            states = np.fmin(states, (np.abs(self._sampled(result, at) - true) / sizes).max())
        elif states > result.error:  # It is too stiff for the simulation, so the cost must do.
            states = 0.0
        excess = (
            [0.0] if exact.ceiling is None else [0.0, (x[:, 0].max() - exact.ceiling) / sizes[0]]
        )
        if exact.reach:
            excess.append(
                np.abs(result.sample("u", times)).max() / self.control_unit / exact.reach - 1
            )
        cost = self.price * (exact.cost + self.fee * abs(exact.cost))
        return float(states), abs(result.cost / cost - 1), float(max(excess))

    def _theirs(self, row: Any) -> Any:
        if row is None:
            return None
        values = self.units * (np.array(row, float) + self.offsets)
        return [None if math.isnan(value) else value for value in values.tolist()]

    def _state(self, phase: aotd.Phase, span: Floats, start: Any, end: Any) -> tuple[ca.SX, Any]:
        """Its state in the exact problem's units, and its running cost."""
        exact, size = self.exact, len(self.exact.start)
        top = self._theirs([exact.ceiling] + [None] * (size - 1))
        reach = exact.reach and (-exact.reach * self.control_unit, exact.reach * self.control_unit)
        sides = (None, None) if self.has_rows else ((None, top), reach)
        x = phase.state("x", size, start=start, end=self._theirs(end), bounds=sides[0])
        hold = None if exact.holds is None else (exact.holds * self.time_unit).clip(*span)
        u, seen = phase.control("u", bounds=sides[1], hold=hold), ca.SX(x)
        if self.has_rows and reach:
            phase.constrain(u, *reach)
        if self.has_rows and exact.ceiling is not None:
            phase.constrain(x[0], upper=top[0])
        if self.is_algebraic:
            seen[-1] = phase.algebraic("z", guess=self._theirs(exact.start)[-1])
            phase.define(seen[-1], seen[-1] - x[-1])
        data = exact.data and phase.data("data", exact.data[0] * self.time_unit, exact.data[1])
        given = (
            seen / self.units - self.offsets,
            u / self.control_unit,
            phase.t / self.time_unit,
            data,
        )
        phase.rate(x, exact.rate(*given) * self.units / self.time_unit)
        return x / self.units - self.offsets, exact.running(*given)

    def _sampled(self, result: aotd.Result, times: Floats) -> Floats:
        rows = result.sample("x", times.clip(0, result.times[-1])).reshape(len(times), -1)
        return rows / self.units - self.offsets

    def _simulated(self, result: aotd.Result) -> tuple[Floats, Floats] | None:
        """Times and states, by RK4 on a grid that cuts each stage evenly."""
        exact, nodes = self.exact, result.times / self.time_unit
        parts = max(8, int(30 * exact.pace * np.diff(nodes).max()))
        if parts * len(nodes) > MOST_STEPS:
            return None
        places = np.arange(2 * parts * (len(nodes) - 1) + 1) / (2 * parts), np.arange(len(nodes))
        times, controls = np.interp(*places, nodes), np.interp(*places, result.value("u"))
        data = np.interp(times, *exact.data) if exact.data else 0 * times
        inputs = np.array([controls / self.control_unit, times, data])
        x, given = ca.SX.sym("x", len(exact.start)), [ca.SX.sym("given", 3) for _ in range(3)]
        h, slopes = given[2][1] - given[0][1], [0.0]
        for share, point in ((0, 0), (0.5, 1), (0.5, 1), (1, 2)):
            slopes.append(exact.rate(x + share * h * slopes[-1], *ca.vertsplit(given[point])))
        change = h / 6 * (slopes[1] + 2 * (slopes[2] + slopes[3]) + slopes[4])
        steps = ca.Function("step", [x, *given], [x + change]).mapaccum(len(times) // 2)
        points = np.array([inputs[:, :-1:2], inputs[:, 1::2], inputs[:, 2::2]])
        if exact.data and not np.diff(exact.data[0]).all():  # They only step, and at nodes.
            points[:, 2] = points[1, 2]
            quarters = self.time_unit * (points[:2, 1] + points[1:, 1]) / 2
            inside = np.array([result.sample("u", each) for each in quarters]) / self.control_unit
            points[:, 0] = [[1.5, -0.5], [0.5, 0.5], [-0.5, 1.5]] @ inside
        found = steps(exact.start, *points)
        return times[2::2] * self.time_unit, found.full().T


def drawn(seed: int) -> tuple[str, Disguise]:
    """A family's name, and one of its problems with up to two changes."""
    rng, family = np.random.default_rng(seed), list(FAMILIES)[seed % len(FAMILIES)]
    exact = FAMILIES[family](rng)
    size = len(exact.start)
    changes: dict[str, Any] = {
        "time_unit": float(rng.choice([1e-6, 1e-3, 3600, 3.15e7])) / exact.duration,
        "units": 10.0 ** rng.choice([-9, -6, -3, 0, 3, 6], size),
        "control_unit": 10.0 ** float(rng.choice([-6, -3, 3, 6])),
        "offsets": rng.choice([0, 300, 5e5], size),
        "price": 10.0 ** float(rng.choice([-8, -4, 4, 8])),
        "fee": float(rng.choice([10, 1e3, 1e6])),
        "phases": int(rng.choice([2, 5])),
        **{"method": "radau", "is_algebraic": True, "has_rows": True, "has_parameters": True},
    }
    names = [*rng.choice(list(changes), rng.choice([0, 1, 2, 2]), replace=False)]
    chosen = {str(name): changes[name] for name in names + ["method"] * exact.is_stiff}
    if exact.holds is not None:  # In a new phase the control could jump once more.
        chosen.pop("phases", None)
    return family, Disguise(exact, float(rng.choice([1e-3, 1e-5, 1e-5, 1e-7])), **chosen)
