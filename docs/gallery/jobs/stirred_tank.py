"""Predictive control of a stirred tank whose reaction is 5% faster than the model's.

The coolant is held for each step, its moves have a price, and the temperature has a soft limit.
"""

from collections.abc import Callable

import casadi as ca
import matplotlib.pyplot as plt
import numpy as np

import aotd

STEP, AHEAD, LIMIT, COOLANT = 0.05, 30, 352, (250, 330)
START, AIMS = [0.877, 324.5], np.repeat([0.8, 0.5, 0.4, 0.7], 50)

Controller = Callable[[np.ndarray, float, float], float]  # the state, the last input and the aim


def rates(x: ca.SX, coolant: ca.SX, activity: float = 1) -> ca.SX:
    """Of the concentration and the temperature."""
    reaction = activity * 7.2e10 * ca.exp(-8750 / x[1]) * x[0]
    return ca.vertcat(1 - x[0] - reaction, 350 - x[1] + 209.2 * reaction + 2.092 * (coolant - x[1]))


def controller() -> Controller:
    ocp, plan = aotd.Ocp(accuracy=1e-3), None
    now, before, aim = (
        ocp.parameter("now", START),
        ocp.parameter("before", 300),
        ocp.parameter("aim", 0.8),
    )
    ahead = ocp.phase(AHEAD * STEP)
    x, coolant = (
        ahead.state("x", 2, start=now),
        ahead.control("coolant", bounds=COOLANT, guess=300, hold=STEP),
    )
    ahead.rate(x, rates(x, coolant))
    ahead.constrain(x[1], None, LIMIT, penalty=2)
    move = coolant - ahead.previous(coolant, before=before)
    ocp.minimise(ahead.integral(100 * (x[0] - aim) ** 2 + 0.002 * move**2))

    def control(state: np.ndarray, last: float, wanted: float) -> float:
        nonlocal plan
        ocp.set([now, before, aim], [*state, last, wanted])
        plan = ocp.solve(guess=plan and plan.shifted(STEP))
        if not plan.success:
            raise RuntimeError(plan.message)
        return float(plan.sample("coolant", 0))

    return control


def closed_loop(control: Controller, aims: np.ndarray = AIMS) -> np.ndarray:
    """A row for each step: the two states, and the coolant that led to them."""
    x, u, rows = ca.SX.sym("x", 2), ca.SX.sym("u"), [[*START, 300]]
    plant = aotd.rk4(ca.Function("plant", [x, u], [rates(x, u, activity=1.05)]), STEP, 8)
    for aim in aims:
        coolant = control(np.array(rows[-1][:2]), rows[-1][2], aim)
        rows.append([*plant(rows[-1][:2], coolant).nonzeros(), coolant])
    return np.array(rows)


def main(steps: int = len(AIMS)) -> np.ndarray:
    rows, times = closed_loop(controller(), AIMS[:steps]), STEP * np.arange(steps + 1)
    figure, panels = plt.subplots(3, sharex=True, figsize=(7, 5), layout="constrained")
    for panel, values, label in zip(
        panels, rows.T, ("concentration", "temperature", "coolant"), strict=True
    ):
        panel.plot(times, values, drawstyle="steps-pre" if label == "coolant" else "default")
        panel.set_ylabel(label)
    panels[0].step(times[1:], AIMS[:steps], "k:")
    panels[1].axhline(LIMIT, color="k", linestyle=":")
    panels[2].set_xlabel("t")
    figure.savefig("stirred_tank.png", dpi=80)
    return rows


if __name__ == "__main__":
    main()
