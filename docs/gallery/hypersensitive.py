"""Rao and Mease's hypersensitive problem: all happens in the first and last seconds of 10,000."""

import aotd

SOURCE, PUBLISHED = "GPOPS-II, as pycollo quotes it", 3.36206

ocp = aotd.Ocp()
wait = ocp.phase(duration=10_000, method="radau")
x = wait.state("x", start=1, end=1.5)
u = wait.control("u")
wait.rate(x, u - x**3)
ocp.minimise(wait.integral(x**2 + u**2) / 2)

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("hypersensitive.png")
