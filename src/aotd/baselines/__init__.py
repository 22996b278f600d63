"""The paper's nonlinear baselines, on the IPOPT inside CasADi."""

import importlib
from typing import TYPE_CHECKING, Any

from aotd.baselines.settings import Settings

if TYPE_CHECKING:
    from aotd.baselines.sweeps import solve

__all__ = ["Settings", "solve"]


def __getattr__(name: str) -> Any:
    """As in `aotd`, settings can be checked without CasADi."""
    if name != "solve":
        raise AttributeError(f"module 'aotd.baselines' has no attribute {name!r}")
    return importlib.import_module("aotd.baselines.sweeps").solve
