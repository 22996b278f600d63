"""The paper's nonlinear baselines, on the IPOPT inside CasADi."""

from aotd.baselines.settings import Settings
from aotd.baselines.sweeps import solve

__all__ = ["Settings", "solve"]
