"""The brachistochrone: the slide on which a bead gets from one point to another soonest."""

import casadi as ca

import aotd

SOURCE, PUBLISHED = "Dymos", 1.8016

ocp = aotd.Ocp()
slide = ocp.phase(duration=(0.5, 2, 10))
position = slide.state("position", 2, start=[0, 10], end=[10, 5])
speed = slide.state("speed", start=0)
angle = slide.control("angle", bounds=(0, 3.14), guess=1)
slide.rate(position, speed * ca.vertcat(ca.sin(angle), -ca.cos(angle)))
slide.rate(speed, 9.80665 * ca.cos(angle))
ocp.minimise(slide.duration)

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("brachistochrone.png")
