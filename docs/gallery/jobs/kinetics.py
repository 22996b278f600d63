"""Five rate constants of a stiff reaction, fitted to three experiments whose readings have gaps.

It prints their standard errors, and then fits again for other assumed strengths of the catalyst.
"""

import casadi as ca
import matplotlib.pyplot as plt
import numpy as np

import aotd

TRUE, GUESS = np.log([800, 300, 0.5, 0.2, 0.05]), np.log([100, 100, 1, 1, 0.1])
STARTS = [[1, 1, 0, 0, 0], [1, 2, 0, 0, 0], [2, 0.5, 0, 0.2, 0]]
TIMES, SIGMA, SWEEP = np.geomspace(2e-4, 30, 18), 0.01, np.linspace(1.01, 1.2, 20)


def rates(x: ca.SX, log_k: ca.SX, catalyst: ca.SX) -> ca.SX:
    """A + B ⇌ C → D → loss, and C + B → E."""
    (a, b, c, d, _), k = ca.vertsplit(x), ca.exp(log_k)
    binding, making, side = k[0] * a * b - k[1] * c, k[2] * catalyst * c, k[3] * c * b
    loss = k[4] * catalyst**2 * d
    return ca.vertcat(-binding, -binding - side, binding - making - side, making - loss, side)


def simulator(times: np.ndarray) -> ca.Function:
    x, log_k = ca.SX.sym("x", 5), ca.SX.sym("log_k", 5)
    equations = {"x": x, "p": log_k, "ode": rates(x, log_k, 1)}
    return ca.integrator(
        "simulator", "cvodes", equations, 0, times, {"abstol": 1e-11, "reltol": 1e-10}
    )


def readings() -> np.ndarray:
    """Simulated, with noise. C is never measured, and a fifth of the rest is missing."""
    rng, simulate = np.random.default_rng(0), simulator(TIMES)
    seen = np.array([simulate(x0=start, p=TRUE)["xf"].full().T for start in STARTS])
    seen += SIGMA * rng.standard_normal(seen.shape)
    seen[rng.random(seen.shape) < 0.2] = seen[..., 2] = np.nan
    return seen


def stated(seen: np.ndarray) -> tuple[aotd.Ocp, ca.SX, list[ca.SX]]:
    """With the catalyst's strength, and each experiment's state."""
    ocp, cost, states = aotd.Ocp(), 0, []
    log_k, catalyst = (
        ocp.unknown("log_k", 5, bounds=(-10, 10), guess=GUESS),
        ocp.parameter("catalyst", 1),
    )
    for start, rows in zip(STARTS, seen, strict=True):
        run = ocp.phase(TIMES[-1], method="radau", begins=0)
        states.append(x := run.state("x", 5, start=start))
        run.rate(x, rates(x, log_k, catalyst))
        cost += run.misfit(x, TIMES, rows, SIGMA)
    ocp.minimise(cost)
    return ocp, catalyst, states


def main(sweep: int = len(SWEEP)) -> aotd.Result:
    ocp, catalyst, states = stated(seen := readings())
    fit = latest = ocp.solve()
    errors = np.sqrt(fit.covariance("log_k").diagonal())
    print(
        fit,
        "log k:",
        fit.value("log_k"),
        "±",
        errors,
        "by the catalyst:",
        fit.derivative("log_k", catalyst),
    )
    for strength in SWEEP[:sweep]:
        ocp.set(catalyst, strength)
        latest = ocp.solve(guess=latest)
        print(f"{strength:.2f}", latest.status, latest.value("log_k"))
    figure, panels = plt.subplots(1, 3, sharey=True, figsize=(9, 3), layout="constrained")
    for panel, x, rows in zip(panels, states, seen, strict=True):
        fine = np.geomspace(TIMES[0], TIMES[-1], 200)
        lines = panel.semilogx(fine, fit.sample(x, fine))
        panel.set_prop_cycle(None)
        panel.plot(TIMES, rows, ".")
        panel.set_xlabel("t")
    figure.legend(lines, "ABCDE", loc="outside right upper", frameon=False)
    figure.savefig("kinetics.png", dpi=80)
    return fit


if __name__ == "__main__":
    main()
