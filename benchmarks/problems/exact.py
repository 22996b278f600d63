"""Families of problems in continuous time, each drawn at random with its exact answer."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from numpy.random import Generator
from scipy.linalg import expm
from scipy.special import erf

from aotd.base.arrays import Floats

Term = Callable[[Any, Any, Any, Any], Any]  # of the state, the one control, the time and the data


@dataclass(frozen=True, kw_only=True)
class Exact:
    """Minimise ∫ running + final(x(T)). If `is_timed`, T is free, and is the cost."""

    duration: float = 1.0
    start: list[float]
    rate: Term
    running: Term = lambda x, u, t, data: 0
    final: Callable[[Any], Any] = lambda x: 0
    end: list[float | None] | None = None
    is_timed: bool = False
    reach: float | None = None  # of the control, on either side
    ceiling: float | None = None  # of the first state
    data: tuple[Floats, Floats] | None = None
    holds: Floats | None = None  # the times at which a held control may jump
    cost: float
    states: Callable[[Floats], Floats]  # a row for each time
    pace: float = 0.0  # the fastest change, which sets the steps of a simulation
    is_stiff: bool = False


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def regulator(kind: str, rng: Generator) -> Exact:
    """Linear and quadratic. Each mode of its Hamiltonian is fixed at the end where it is large."""
    n, T, price = rng.integers(2, 4), _log_uniform(rng, 1, 20), _log_uniform(rng, 0.03, 10)
    A, B, x0 = 0.7 * rng.normal(size=(n, n)), rng.normal(size=(n, 1)), rng.normal(size=n)
    Q, final = np.diag(rng.uniform(0.3, 3, n)), rng.choice([0, 1, 10])
    if kind == "oscillating":
        A[:2, :2] = _log_uniform(rng, 10, 300) / T * np.array([[0, 1], [-1, 0]])
        price *= 30
    if kind == "unstable":
        A += rng.uniform(0.5, 2) * np.eye(n)
    if kind == "stiff":
        A[0, 0] = -_log_uniform(rng, 1e2, 1e6) / T
        B[0] *= -0.3 * A[0, 0]
    exponents, vectors = np.linalg.eig(np.block([[A, -B @ B.T / price], [-Q, -A.T]]))
    of_states, of_costates = np.split(vectors, 2)

    def modes(times: Any) -> Any:
        return np.exp(exponents * np.subtract.outer(times, T * (exponents.real > 0)))

    conditions = np.vstack([of_states * modes(0), (of_costates - final * of_states) * modes(T)])
    weights = np.linalg.solve(conditions, np.append(x0, 0 * x0))
    return Exact(
        duration=T,
        start=x0.tolist(),
        rate=lambda x, u, t, data: ca.mtimes(A, x) + ca.DM(B) * u,
        running=lambda x, u, t, data: (ca.bilin(Q, x, x) + price * u**2) / 2,
        final=lambda x: float(final) * ca.sumsqr(x) / 2,
        cost=(x0 @ of_costates @ (modes(0) * weights)).real / 2,
        states=lambda times: (modes(times) * weights @ of_states.T).real,
        pace=np.abs(exponents).max(),
        is_stiff=bool(-A[0, 0] * T > 2e3),
    )


def tracking(rng: Generator) -> Exact:
    """A nonlinear model, pushed so that it can follow chosen waves exactly."""
    T, cubic = _log_uniform(rng, 1, 10), rng.random()
    (a, b, c), (p, q, r) = rng.uniform(0.5, 1.5, 3).tolist(), rng.uniform(0.3, 4, 3).tolist()

    def wanted(t: Any) -> tuple[Any, Any]:
        return ca.vertcat(a * ca.sin(p * t + 1), b * ca.cos(q * t)), c * ca.sin(r * t)

    def model(x: Any, u: Any) -> Any:
        return ca.vertcat(x[1] - cubic * x[0] ** 3, u - ca.sin(x[0]) - 0.3 * x[1])

    def push(t: Any) -> Any:
        return ca.vertcat(a * p * ca.cos(p * t + 1), -b * q * ca.sin(q * t)) - model(*wanted(t))

    return Exact(
        duration=T,
        start=[a * np.sin(1), b],
        rate=lambda x, u, t, data: model(x, u) + push(t),
        running=lambda x, u, t, data: 1 + ca.sumsqr(ca.vertcat(x, u) - ca.vertcat(*wanted(t))),
        cost=T,
        states=lambda t: np.column_stack([a * np.sin(p * t + 1), b * np.cos(q * t)]),
        pace=10,
    )


def braking(rng: Generator) -> Exact:
    """A mass comes to rest at the origin in the least time, with one switch."""
    position, speed = rng.uniform(0.5, 5), rng.uniform(0, 2)
    switch = speed + (last := np.sqrt(position + speed**2 / 2))
    T = switch + last

    def states(t: Floats) -> Floats:
        early = [position + speed * t - t**2 / 2, speed - t]
        return np.where(t < switch, early, [(T - t) ** 2 / 2, t - T]).T

    return Exact(
        duration=T,
        start=[position, speed],
        end=[0, 0],
        rate=_mass,
        is_timed=True,
        reach=1,
        cost=T,
        states=states,
    )


def pumping(rng: Generator) -> Exact:
    """An oscillator is swung as far as it will go, by the control sign(sin(T − t))."""
    T = rng.uniform(2, 30)
    switches = np.arange(T, 0, -np.pi)[:0:-1]
    first = (-1.0) ** len(switches)
    times, jumps = (
        np.append(0, switches),
        first * np.append(1, -2 * (-1.0) ** np.arange(len(switches))),
    )

    def states(t: Floats) -> Floats:
        since = np.subtract.outer(t, times).clip(0)
        return np.column_stack([(1 - np.cos(since)) @ jumps, np.sin(since) @ jumps])

    return Exact(
        duration=T,
        start=[0, 0],
        rate=lambda x, u, t, data: ca.vertcat(x[1], u - x[0]),
        final=lambda x: -x[0],
        reach=1,
        cost=-states(np.array([T]))[0, 0],
        states=states,
        pace=1,
    )


def wall(rng: Generator) -> Exact:
    """Bryson and Denham's problem."""
    distance = _log_uniform(rng, 0.005, 1 / 6)

    def states(t: Floats) -> Floats:
        left = (1 - (0.5 - np.abs(t - 0.5)) / (3 * distance)).clip(0)
        return np.column_stack([distance * (1 - left**3), np.copysign(left**2, 0.5 - t)])

    return Exact(
        start=[0, 1],
        end=[0, -1],
        rate=_mass,
        running=lambda x, u, t, data: u**2 / 2,
        ceiling=distance,
        cost=4 / (9 * distance),
        states=states,
    )


def pulse_in_time(rng: Generator) -> Exact:
    bell = _Bell(rng.uniform(0.2, 0.8), _log_uniform(rng, 3e-4, 0.05))
    return _tank(lambda t, data: bell.density(t), bell.area, pace=1 / bell.width)


def pulse_in_a_state(rng: Generator) -> Exact:
    """The second state gains 1 as the first one crosses a narrow zone, at whatever speed."""
    bell = _Bell(rng.uniform(0.3, 0.7), _log_uniform(rng, 3e-4, 0.05))
    return Exact(
        start=[0, 1],
        end=[1, None],
        rate=lambda x, u, t, data: u * ca.vertcat(1, bell.density(x[0])),
        running=lambda x, u, t, data: u**2,
        cost=1,
        states=lambda t: np.column_stack([t, 1 + bell.area(t)]),
        pace=1 / bell.width,
    )


def pulse_in_data(rng: Generator) -> Exact:
    """A triangle of area 1."""
    centre, width = rng.uniform(0.2, 0.8), _log_uniform(rng, 1e-5, 0.05)

    def area(t: Floats) -> Floats:
        place = ((t - centre) / width).clip(-1, 1)
        return 0.5 + place * (1 - np.abs(place) / 2)

    times = np.array([0, centre - width, centre, centre + width, 3])
    return _tank(lambda t, data: data, area, data=(times, np.eye(5)[2] / width))


def daily_cycle(rng: Generator) -> Exact:
    pace = 2 * np.pi * float(rng.choice([7, 30, 60, 64, 100, 128, 256, 365]))
    return _tank(
        lambda t, data: 1 + ca.cos(pace * t), lambda t: t + np.sin(pace * t) / pace, pace=pace
    )


def growth(rng: Generator) -> Exact:
    """A logistic curve from a small seed, beside a regulator."""
    seed = _log_uniform(rng, 1e-9, 0.1)
    pace = float(-np.log(seed) * rng.uniform(0.8, 2))
    return Exact(
        start=[1, seed],
        rate=lambda x, u, t, data: ca.vertcat(u, pace * x[1] * (1 - x[1])),
        running=lambda x, u, t, data: u**2,
        final=lambda x: x[0] ** 2,
        cost=0.5,
        states=lambda t: np.column_stack(
            [1 - t / 2, seed / (seed + (1 - seed) * np.exp(-pace * t))]
        ),
        pace=pace,
    )


@dataclass
class _Bell:
    centre: float
    width: float

    def density(self, place: Any) -> Any:
        return ca.exp(-(((place - self.centre) / self.width) ** 2)) / (self.width * np.pi**0.5)

    def area(self, places: Floats) -> Floats:
        """From zero on."""
        return (erf((places - self.centre) / self.width) + erf(self.centre / self.width)) / 2


def held_regulator(rng: Generator) -> Exact:
    """Its control is held, and a disturbance steps at other times. That makes least squares."""
    n, T, count = rng.integers(1, 4), _log_uniform(rng, 1, 10), rng.integers(2, 12)
    holds, steps = (np.sort(rng.uniform(0, T, size)) for size in (count - 1, 3))
    A, B = 0.7 * rng.normal(size=(n, n)) - 0.3 * np.eye(n), rng.normal(size=(n, 2))
    x0, levels, edges = rng.normal(size=n), rng.normal(size=4), np.sort(np.r_[0, holds, steps, T])
    F, weights = np.vstack([np.hstack([A, B]), np.zeros((2, n + 2))]), np.diag([1] * n + [0.3, 0])
    # Each interval's first (x, u, disturbance), and the cost, in terms of (all controls, 1)
    firsts, x, H = [], np.outer(x0, np.eye(count + 1)[-1]), np.zeros((count + 1, count + 1))
    for begin, end in itertools.pairwise(edges):
        own = np.eye(count + 1)[[np.searchsorted(holds, begin, "right"), -1]]
        firsts.append(np.vstack([x, own * [[1], [levels[np.searchsorted(steps, begin, "right")]]]]))
        both = expm(np.block([[-F.T, weights], [0 * F, F]]) * (end - begin))[:, n + 2 :]  # Van Loan
        H += firsts[-1].T @ both[n + 2 :].T @ both[: n + 2] @ firsts[-1]
        x = (both[n + 2 :] @ firsts[-1])[:n]
    best, (exponents, modes) = (
        np.append(-np.linalg.solve(H[:-1, :-1], H[:-1, -1]), 1),
        np.linalg.eig(A),
    )

    def states(times: Floats) -> Floats:
        own = np.searchsorted(edges[1:-1], times, "right")
        first = (np.array(firsts) @ best)[own]
        rest = -first[:, n:] @ np.linalg.solve(A, B).T
        decays = np.exp(np.outer(times - edges[own], exponents))
        return rest + (np.linalg.solve(modes, (first[:, :n] - rest).T).T * decays @ modes.T).real

    return Exact(
        duration=T,
        start=x0.tolist(),
        rate=lambda x, u, t, data: ca.mtimes(A, x) + ca.mtimes(B, ca.vertcat(u, data)),
        running=lambda x, u, t, data: ca.sumsqr(x) + 0.3 * u**2,
        data=(np.r_[0, steps.repeat(2), T], levels.repeat(2)),
        holds=holds,
        cost=best @ H @ best,
        states=states,
        pace=np.abs(exponents).max(),
    )


def stepped_price(rng: Generator) -> Exact:
    """The cost is ∫ price · u² + x(1)², so the best control, which is not held, jumps with it."""
    edges = np.r_[0, np.sort(rng.random(rng.integers(1, 40))), 1]
    prices = 10 ** rng.uniform(-1, 1, len(edges) - 1)
    eases = np.append(0, np.cumsum(np.diff(edges) / prices))
    return Exact(
        start=[1],
        rate=lambda x, u, t, data: u,
        running=lambda x, u, t, data: data * u**2,
        final=lambda x: x**2,
        data=(edges.repeat(2)[1:-1], prices.repeat(2)),
        cost=1 / (1 + eases[-1]),
        states=lambda t: 1 - np.interp(t, edges, eases)[:, None] / (1 + eases[-1]),
    )


def _mass(x: Any, u: Any, t: Any, data: Any) -> Any:
    return ca.vertcat(x[1], u)


def _tank(
    inflow: Callable[[Any, Any], Any], volume: Callable[[Floats], Floats], **more: Any
) -> Exact:
    """A level of 1 gains an inflow, and the cost is ∫u² + x(1)². So the best u is constant."""
    best = -(1 + volume(np.ones(1))[0]) / 2
    return Exact(
        start=[1],
        rate=lambda x, u, t, data: u + inflow(t, data),
        running=lambda x, u, t, data: u**2,
        final=lambda x: x**2,
        cost=2 * best**2,
        states=lambda t: (1 + best * t + volume(t))[:, None],
        **more,
    )


FAMILIES: dict[str, Callable[[Generator], Exact]] = {
    f"{kind} regulator": functools.partial(regulator, kind)
    for kind in ("plain", "oscillating", "unstable", "stiff")
} | {
    family.__name__.replace("_", " "): family
    for family in (
        tracking,
        braking,
        pumping,
        wall,
        pulse_in_time,
        pulse_in_a_state,
        pulse_in_data,
        daily_cycle,
        growth,
        held_regulator,
        stepped_price,
    )
}
