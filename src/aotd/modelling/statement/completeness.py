"""The mistakes that show only once a statement is whole."""

import casadi as ca
import numpy as np

from aotd.modelling.statement import arguments, signals
from aotd.modelling.statement.records import Kind, PhaseStatement, Statement, column, symbols_of

PROBES = 8


def require(statement: Statement) -> None:
    if not statement.phases:
        raise ValueError("the Ocp has no phase: add one with ocp.phase(duration)")
    for phase in statement.phases:
        for name in (name for name in phase.signals if name not in phase.uses):
            signals.require_cover(phase, name, phase.signals[name], None)
        if not phase.of(Kind.STATE, Kind.ALGEBRAIC, Kind.CONTROL):
            raise ValueError(f"{phase.label} has no variables")
        for kind, lack in (
            (Kind.STATE, "rate: give it one with phase.rate"),
            (Kind.ALGEBRAIC, "equation: give it one with phase.define"),
        ):
            for entry in (entry for entry in phase.of(kind) if entry.equation is None):
                raise ValueError(f"{statement.described(entry)} has no {lack}")
        for entry in phase.of(Kind.STATE):
            end = entry.predecessor.end if entry.predecessor else None
            if end is not None and not entry.lower <= end <= entry.upper:
                raise ValueError(
                    f"{statement.described(entry)} starts outside its bounds, since the phase "
                    f"before ends at {end:.10g}"
                )
        _require_index_one(statement, phase)


def require_room(statement: Statement) -> None:
    """With the parameters' present values."""
    for entry in dict.fromkeys(each.entry for each in statement.formulas):
        if not (entry.lower <= entry.upper and entry.lower < np.inf and entry.upper > -np.inf):
            raise ValueError(
                f"with these parameters, the bounds of {statement.described(entry)} leave no "
                f"room: they are {entry.lower:.10g} and {entry.upper:.10g}"
            )
        for which in ("start", "end"):
            role = f"with these parameters, the {which} of {entry.name!r}"
            arguments.require_inside(role, entry, getattr(entry, which))


def _require_index_one(statement: Statement, phase: PhaseStatement) -> None:
    """The residuals' Jacobian must be regular somewhere. The guess itself may be a poor place."""
    if not (entries := phase.of(Kind.ALGEBRAIC)):
        return
    residuals = column(entry.equation for entry in entries)
    jacobian = ca.jacobian(residuals, symbols_of(entries))
    symbols = column(ca.symvar(jacobian))
    probe, rng = ca.Function("probe", [symbols], [jacobian]), np.random.default_rng(0)
    found = [probe(rng.random(symbols.numel()) * 4.0**n).full() for n in range(PROBES)]
    pattern = ca.DM(jacobian.sparsity(), rng.random(jacobian.nnz())).full()
    # Where a slope is undefined or has underflowed at every probe, only the pattern can be judged.
    usable = [m for m in found if np.isfinite(m).all() and np.array_equal(m != 0, pattern != 0)]
    for matrix in usable or [pattern]:
        matrix /= np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-300)
        matrix /= np.maximum(np.abs(matrix).max(axis=0), 1e-300)
        if np.linalg.matrix_rank(matrix) == len(entries):
            return
    loose = entries[int(np.abs(np.linalg.svd(matrix).Vh[-1]).argmax())]
    raise ValueError(
        f"the algebraic equations do not fix {statement.described(loose)}: their Jacobian is "
        "singular. If an equation holds states alone, differentiate it until the variable appears"
    )
