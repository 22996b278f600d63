"""Jung, Lenhart and Feng's two strains of tuberculosis, held back by finding and holding cases."""

import casadi as ca

import aotd

SOURCE, PUBLISHED = "Betts, as maptor quotes him", 5152.0731

ocp = aotd.Ocp()
years = ocp.phase(duration=5)
healthy = years.state("healthy", 2, start=[19_000, 250])  # never ill, and cured
latent = years.state("latent", 2, start=[9000, 500])  # with the usual strain, and the resistant one
ill = years.state("ill", 2, start=[1000, 250])
effort = years.control("effort", 2, bounds=(0.05, 0.95), guess=0.5)
usual, resistant, lapsed = 13 * ill[0] / 3e4, 0.029 * ill[1] / 3e4, (1 - effort[1]) * ill[0]
found, exposed = 2 * effort[0] * latent[0], ca.sum1(healthy)
newly_healthy = ca.vertcat(429, found + ill[0] - 0.5 * lapsed)
newly_latent = ca.vertcat(
    usual * exposed + 0.4 * lapsed - found - (0.5 + resistant) * latent[0],
    resistant * (exposed + latent[0]) + 0.1 * lapsed - latent[1],
)
years.rate(healthy, newly_healthy - (usual + resistant + 0.0143) * healthy)
years.rate(latent, newly_latent - 0.0143 * latent)
years.rate(ill, ca.vertcat(0.5 * latent[0] - ill[0], latent[1]) - 0.0143 * ill)
ocp.minimise(years.integral(latent[1] + ill[1] + 25 * effort[0] ** 2 + 250 * effort[1] ** 2))

if __name__ == "__main__":
    result = ocp.solve()
    print(result, "published:", PUBLISHED)
    result.plot().savefig("tuberculosis.png")
