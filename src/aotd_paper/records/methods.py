"""The methods that the workflow compares."""

from typing import Any, NamedTuple

from aotd.baselines import Settings
from aotd.options import Options


class Method(NamedTuple):
    label: str
    groups: tuple[str, ...]  # the config's groups of settings that apply, widest first
    fixed: dict[str, Any]  # the settings that make it this method
    overlaps: str | None = None  # the config's list of fixed overlaps for it
    solver: str | None = None  # the function, if the method is a user's

    @property
    def is_baseline(self) -> bool:
        return "baselines" in self.groups

    @property
    def has_windows(self) -> bool:
        return not self.solver and self.fixed.get("method") != "ipopt"

    @property
    def takes_constraints(self) -> bool:
        return not self.groups or self.fixed.get("method") == "ipopt"


def _baseline(label: str, name: str, overlaps: str | None = None) -> Method:
    return Method(label, ("baselines",), {"method": name}, overlaps)


def _fotd(label: str, solver: str) -> Method:
    return Method(label, ("sqp", "fotd"), {"adaptation": "none", "local_solver": solver}, "fotd")


def _aotd(label: str, solver: str) -> Method:
    return Method(label, ("sqp", "aotd"), {"adaptation": "paper", "local_solver": solver})


# In the order of the paper's tables.
METHODS = {
    "ipopt": _baseline("IPOPT", "ipopt"),
    "multishoot": _baseline("MultiShoot", "multishoot"),
    "newton-shooting": _baseline("MultiShoot (Newton)", "newton-shooting"),
    "admm": _baseline("ADMM", "admm"),
    "schwarz": _baseline("Schwarz", "schwarz", overlaps="schwarz"),
    "fotd-lu": _fotd("FOTD (LU)", "riccati"),
    "fotd-gmres": _fotd("FOTD (GMRES)", "gmres"),
    "aotd-gmres": _aotd("AOTD (GMRES)", "gmres"),
    "aotd-sgmres": _aotd("AOTD (sGMRES)", "sgmres"),
    "aotd-default": Method("AOTD (defaults)", (), {}),
}
_KRYLOV = "local_solver", ("gmres", "sgmres")
_ADAPTIVE, _ALGORITHM_1 = ("adaptation", ("paper", "seams")), ("adaptation", ("paper",))
_SWEEPING = "method", ("schwarz", "multishoot", "newton-shooting", "admm")
# The fields that only some methods read: the setting that decides, and the values that make it so.
_OF_OPTIONS = {
    "sketch_vectors": ("local_solver", ("sgmres",)),
    "breakdown": ("local_solver", ("gmres",)),
    **dict.fromkeys(("local_tolerance", "max_local_iterations", "reuse_preconditioner"), _KRYLOV),
    "min_local_tolerance": _KRYLOV,
    **dict.fromkeys(("max_overlap", "penalty_growth"), _ADAPTIVE),
    **dict.fromkeys(("accuracy", "overlap_rate", "tolerance_rate"), _ALGORITHM_1),
}
_OF_SETTINGS = {
    "overlap": ("method", ("schwarz",)),
    "penalty": ("method", ("schwarz", "admm")),
    "adapt_penalty": ("method", ("admm",)),
    "tighten": ("method", ("ipopt",)),
    **dict.fromkeys(("max_sweeps", "min_move"), _SWEEPING),
}
PROBLEM_LABELS = {"swing": "NE39 swing", "burgers": "Burgers"}


def whole_settings(method: Method, settings: dict[str, Any]) -> dict[str, Any]:
    """With the defaults of those that are left out. Raises if one is not valid."""
    if method.solver:
        return settings
    return vars((Settings if method.is_baseline else Options)(**settings))


def is_read(field: str, method: Method, settings: dict[str, Any]) -> bool:
    """Whether a method with these settings reads this one."""
    whole = whole_settings(method, settings)
    partial = {} if method.solver else _OF_SETTINGS if method.is_baseline else _OF_OPTIONS
    if field not in partial:
        return field in whole and field not in method.fixed
    deciding, values = partial[field]
    return whole[deciding] in values


def problem_label(name: str) -> str:
    return PROBLEM_LABELS.get(name, name)


def status_label(status: str) -> str:
    return status.replace("_", " ")
