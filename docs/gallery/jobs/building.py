"""A year of a building with a heat pump, a heat store and a battery whose size is to be chosen.

Decisions and data hold for an hour. The plot shows a week, and what a kWh is then worth.
"""

import casadi as ca
import numpy as np
import pandas as pd

import aotd

START, LOWER, UPPER = (
    [20, 10, 0],
    [15, 0, 0],
    [24, 40, None],
)  # room in °C, store and battery in kWh
POWERS = [5, 15, 5, 5, 20]  # kW: pump, heating, charging, discharging and import
FIXED_COSTS = np.array([60, 120]) / 8760  # per hour, of a kWh of battery and a kW of connection


def table(hours: int = 8760, step: str = "60min") -> pd.DataFrame:
    """Made-up weather and prices, through both changes of the clock."""
    index = pd.date_range("2025-01-01", periods=hours, freq="h", tz="Europe/Berlin")
    rng, hour = np.random.default_rng(0), index.hour.to_numpy()
    season, day = -np.cos(2 * np.pi * np.arange(hours) / 8760), np.sin(np.pi * (hour - 8) / 12)
    columns = {
        "outside": 7 + 8 * season + 3 * day + rng.normal(0, 0.5, hours),
        "sun": day.clip(0) * (2.5 + 1.5 * season),
        "price": 0.25 + 0.12 * np.sin(np.pi * (hour - 5) / 6) + rng.uniform(-0.05, 0.05, hours),
        "comfort": np.where((hour >= 7) & (hour < 22), 20.0, 17.0),
    }
    finer = pd.date_range(index[0], index[-1] + pd.Timedelta("1h"), freq=step, inclusive="left")
    return pd.DataFrame(columns, index).reindex(finer, method="ffill")


def rates(x: ca.SX, u: ca.SX, outside: ca.SX) -> ca.SX:
    (room, store, _), (pump, heating, charging, discharging, _) = ca.vertsplit(x), ca.vertsplit(u)
    cop = 0.45 * (308 + 0.4 * store) / (35 + 0.4 * store - outside)
    warming = (heating - 0.25 * (room - outside)) / 10
    return ca.vertcat(
        warming, cop * pump - heating - store / 200, 0.95 * charging - discharging / 0.95
    )


def stated(data: pd.DataFrame) -> aotd.Ocp:
    ocp, step = aotd.Ocp(origin=data.index[0], unit="h"), data.index[1] - data.index[0]
    size = ocp.unknown("battery size", bounds=(0, 100), guess=5)
    peak = ocp.unknown("connection", bounds=(0, 20), guess=5)
    year = ocp.phase(len(data) * step)
    outside, sun, price, comfort = ca.vertsplit(year.data("table", data, hold=True))
    x = year.state("x", 3, start=START, bounds=(LOWER, [*UPPER[:2], size]))
    u = year.control("u", 5, bounds=(0, [*POWERS[:4], peak]), hold=step)
    year.rate(x, rates(x, u, outside))
    year.constrain(x[0], comfort, name="comfort")
    year.constrain(1 + u[0] + u[2] - u[3] - sun, None, u[4], name="balance")
    ocp.minimise(
        year.integral(price * u[4]) + year.duration * ca.dot(FIXED_COSTS, ca.vertcat(size, peak))
    )
    return ocp


def main(hours: int = 8760) -> aotd.Result:
    result = stated(data := table(hours)).solve()
    print(result, "battery:", result.value("battery size"), "kWh")
    week = data[:168][["price"]].assign(worth=lambda week: result.multiplier("balance", week.index))
    week["battery"], week["store"] = (
        result.sample("x[2]", week.index),
        result.sample("x[1]", week.index),
    )
    panels = week.plot(
        subplots=[("price", "worth"), ("battery", "store")], figsize=(8, 4.5), x_compat=True
    )
    for panel, label in zip(panels, ("€ per kWh", "kWh"), strict=True):
        panel.set_ylabel(label)
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    panels[0].figure.savefig("building.png", dpi=80, bbox_inches="tight")
    return result


if __name__ == "__main__":
    main()
