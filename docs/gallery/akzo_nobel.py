"""Akzo Nobel's reactor, a stiff model with an algebraic equation. It is simulated, not steered.

The "cost" is what is left of the first species after 180 s.
"""

import casadi as ca

import aotd

SOURCE, PUBLISHED = "the Test Set for IVP Solvers", 0.1150794920661702

ocp = aotd.Ocp()
batch = ocp.phase(duration=180, method="radau")
y = batch.state("species", 5, start=[0.444, 0.00123, 0, 0.007, 0], bounds=(0, None))
bound = batch.algebraic("complex")
batch.define(bound, 115.83 * y[0] * y[3] - bound)
r1, r2 = 18.7 * y[0] ** 4 * ca.sqrt(y[1]), 0.58 * y[2] * y[3]
r3, r4 = 0.58 / 34.4 * y[0] * y[4], 0.09 * y[0] * y[3] ** 2
r5, inflow = 0.42 * bound**2 * ca.sqrt(y[1]), 3.3 * (0.9 / 737 - y[1])
batch.rate(y[:2], [r2 - 2 * r1 - r3 - r4, inflow - r1 / 2 - r4 - r5 / 2])
batch.rate(y[2:], [r1 - r2 + r3, r3 - r2 - 2 * r4, r2 - r3 + r5])
ocp.minimise(batch.at_end(y[0]))

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("akzo_nobel.png")
