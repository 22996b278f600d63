"""The methods that the workflow compares."""

from typing import Any, NamedTuple


class Method(NamedTuple):
    label: str
    groups: tuple[str, ...]  # the config's groups of settings that apply, widest first
    fixed: dict[str, Any]  # the settings that make it this method
    overlaps: str | None = None  # the config's list of fixed overlaps for it

    @property
    def is_baseline(self) -> bool:
        return "baselines" in self.groups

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
PROBLEM_LABELS = {"swing": "NE39 swing", "burgers": "Burgers"}


def problem_label(name: str) -> str:
    return PROBLEM_LABELS.get(name, name)


def status_label(status: str) -> str:
    return status.replace("_", " ")
