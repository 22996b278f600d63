"""Bryson and Denham's cart turns round with the least effort, and must not touch a wall."""

import aotd

SOURCE, PUBLISHED = "Bryson and Ho, Applied Optimal Control", 4

ocp = aotd.Ocp()
turn = ocp.phase(duration=1)
position = turn.state("position", start=0, end=0, bounds=(None, 1 / 9))
speed = turn.state("speed", start=1, end=-1)
force = turn.control("force")
turn.rate(position, speed)
turn.rate(speed, force)
ocp.minimise(turn.integral(force**2 / 2))

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("bryson_denham.png")
