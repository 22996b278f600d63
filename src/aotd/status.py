"""How a solve can end."""

from enum import StrEnum

AS_FLOAT = (
    "The expression holds a NaN, which is what float(symbol) gives. So do Python's math module "
    "and an array of floats, if they are given a symbol. Use CasADi's functions, such as ca.exp."
)


class Status(StrEnum):
    """How a solve has ended. Each member equals its own name in lower case."""

    CONVERGED = "converged"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"
    NOT_FINITE = "not_finite"
    UNBOUNDED = "unbounded"
    INFEASIBLE = "infeasible"
    SINGULAR = "singular"
    STALLED = "stalled"
    LINE_SEARCH_FAILED = "line_search_failed"
    PASS_LIMIT = "pass_limit"
    LOCAL_SOLVE_FAILED = "local_solve_failed"
    STAGE_LIMIT = "stage_limit"

    @property
    def advice(self) -> str:
        """What it means, in a sentence."""
        return _ADVICE[self]


_ADVICE = {
    Status.CONVERGED: "The KKT residual is within the tolerance.",
    Status.ITERATION_LIMIT: (
        "The iterations ran out. Raise max_iterations, or pass this solution as the guess to go on."
    ),
    Status.TIME_LIMIT: (
        "The time ran out. Raise time_limit, or pass this solution as the guess to go on."
    ),
    Status.STOPPED: "The callback asked to stop. Pass this solution as the guess to go on.",
    Status.NOT_FINITE: (
        "Start from another guess, or make the model smooth there: write sumsqr(x) for "
        "norm_2(x)**2, and keep sqrt, log and divisors away from zero."
    ),
    Status.UNBOUNDED: (
        "The cost falls without bound. Check its sign, and that every control is penalised or "
        "bounded."
    ),
    Status.INFEASIBLE: (
        "No nearby point meets the constraints. Loosen or soften that one, lengthen the horizon, "
        "or start from a guess that is nearer to feasible."
    ),
    Status.SINGULAR: (
        "The Newton system is singular even with regularisation. Look for an unstable state that "
        "no control reaches, or rescale the model."
    ),
    # The remedy for these two depends on what the point lacks.
    Status.STALLED: "The steps no longer make progress.",
    Status.LINE_SEARCH_FAILED: "No step along the direction makes progress.",
    Status.PASS_LIMIT: (
        "No direction passed the accuracy and descent tests. Raise max_passes or max_overlap, or "
        "use fewer windows."
    ),
    Status.LOCAL_SOLVE_FAILED: (
        "A local solve missed its tolerance. Loosen local_tolerance, raise max_local_iterations, "
        "or use the Riccati solver."
    ),
    Status.STAGE_LIMIT: (
        'Raise max_stages, ask for less accuracy, or use method="radau" if the model is stiff. '
        "Where the model jumps in time, start a new phase."
    ),
}


class Ending(Exception):
    """Ends the iteration from wherever the cause is found.

    If it has a stage, `seen` holds the fields {place} and perhaps {function}, so that a caller who
    knows the model by other names can fill them in.
    """

    def __init__(
        self,
        status: Status,
        seen: str = "",
        remedy: str | None = None,
        stage: int | None = None,
        function: str = "",
    ) -> None:
        super().__init__(status, seen, remedy, stage, function)
        self.status, self.seen, self.stage, self.function = status, seen, stage, function
        self.remedy = status.advice if remedy is None else remedy

    @property
    def message(self) -> str:
        return f"{self.worded(f'stage {self.stage}', self.function)} {self.remedy}".strip()

    def worded(self, place: str, function: str) -> str:
        """What was seen."""
        return self.seen if self.stage is None else self.seen.format(place=place, function=function)
