"""Ledzewicz and Schättler's therapy shrinks a tumour by starving its vessels, on a limited dose."""

import casadi as ca

import aotd

SOURCE, PUBLISHED = "GPOPS-II, as pycollo quotes it", 7571.66986
LARGEST = (5.83 / 0.00873) ** 1.5

ocp = aotd.Ocp()
therapy = ocp.phase(duration=(0.1, 1, 5))
tumour = therapy.state("tumour", start=LARGEST / 2, bounds=(0.1, LARGEST))
vessels = therapy.state("vessels", start=LARGEST / 4, bounds=(0.1, LARGEST))
dose = therapy.control("dose", bounds=(0, 75), guess=75)
therapy.rate(tumour, -0.084 * tumour * ca.log(tumour / vessels))
therapy.rate(vessels, vessels * (5.83 - 0.00873 * tumour ** (2 / 3) - 0.15 * dose))
ocp.constrain(therapy.integral(dose), None, 15, name="the whole dose")
ocp.minimise(therapy.at_end(tumour))

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("tumour.png")
