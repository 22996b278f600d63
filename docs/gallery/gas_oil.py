"""The cracking of gas oil: three rate constants are fitted to 21 readings. There is no control."""

import casadi as ca
import numpy as np

import aotd

SOURCE, PUBLISHED = "COPS 3.0", 5.2366e-3

times = 0.025 * np.r_[0:11, 12:23:2, 26:39:4]
oil = [1, 0.8105, 0.6208, 0.5258, 0.4345, 0.3903, 0.3342, 0.3034, 0.2735, 0.2405, 0.2283]
oil += [0.2071, 0.1669, 0.153, 0.1339, 0.1265, 0.12, 0.099, 0.087, 0.077, 0.069]
gas = [0, 0.2, 0.2886, 0.301, 0.3215, 0.3123, 0.2716, 0.2551, 0.2258, 0.1959, 0.1789]
gas += [0.1457, 0.1198, 0.0909, 0.0719, 0.0561, 0.046, 0.028, 0.019, 0.014, 0.01]

ocp = aotd.Ocp()
k = ocp.unknown("k", 3, bounds=(0, None))
run = ocp.phase(duration=0.95)
y = run.state("shares", 2, start=[1, 0])
readings = run.data("readings", times, np.column_stack([oil, gas]))
run.rate(y, [-(k[0] + k[2]) * y[0] ** 2, k[0] * y[0] ** 2 - k[1] * y[1]])
ocp.minimise(run.sum_at(times, ca.sumsqr(y - readings)))

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("gas_oil.png")
