"""From a config to the runs of each study. Every setting is checked here, before any job starts."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from aotd.baselines import Settings
from aotd.options import Options
from aotd_paper import InputError
from aotd_paper.planning.config import Config, require_known
from aotd_paper.planning.exhibits import Exhibit, is_users
from aotd_paper.records.methods import METHODS, PROBLEM_LABELS
from aotd_paper.records.run import Run

PRINTED_SWING = "swing.printed"  # No user's problem can have a dot in its name.
GATE = "_gate"  # nor begin so. The bundle of this name holds the runs that no exhibit shows.
SET_BY_THE_GRID = {"windows", "seed", "method", "adaptation", "local_solver", "checkpoint"}


def studies(config: Config) -> dict[str, list[Run]]:
    """The audit and the theory also list the paper's runs that they are compared with."""
    _check_settings("settings", config["settings"])
    for name, problem in config["problems"].items():
        _check_settings(f"problems.{name}.settings", problem["settings"])
    _check_fields("eta.settings", config["eta"]["settings"], Options)

    planners = {"rates": _rates, "eta": _eta, "audit": _audit, "theory": _theory, "limits": _limits}
    plan = {}
    for study in config["studies"]:
        where = study if study in planners else f"problems.{study}"
        try:
            runs = planners[study](config) if study in planners else _comparison(config, study)
            plan[study] = list(dict.fromkeys(runs))
        except (ValueError, TypeError) as error:
            raise InputError(f"config: {where}: {error}") from None
        if not plan[study]:
            raise InputError(f"config: {where}.longest_horizon leaves no run")
    try:
        further = list(_gate_runs(config))
    except (ValueError, TypeError) as error:
        raise InputError(f"config: gate_runs: {error}") from None
    return plan | ({GATE: further} if further else {})


def is_changed(exhibit: Exhibit, config: Config, default: Config) -> bool:
    """Whether one of the paper's exhibits would show other runs or settings than by default."""
    if exhibit.study is None:
        shown = [
            [c["seeds"], c["settings"], *map(c["problems"].get, PROBLEM_LABELS)]
            for c in (config, default)
        ]
        return exhibit.folder == "tables" and shown[0] != shown[1]
    if is_users(exhibit.study):
        return False
    now, usual = (
        [(run.to_json(), recipe(each, run)) for run in runs] + [each.get(exhibit.study)]
        for each in (config, default)
        for runs in [studies(each | {"studies": [exhibit.study]})[exhibit.study]]
    )
    return now != usual


def recipe(config: Config, run: Run) -> dict[str, Any]:
    """How to build a run's instance."""
    is_printed = run.problem == PRINTED_SWING
    problem = config["problems"]["swing" if is_printed else run.problem]
    arguments = problem["arguments"] | ({"as_printed": True} if is_printed else {})
    return {"factory": problem["factory"], "horizon": run.N, "seed": run.seed, "with": arguments}


def timed_runs(config: Config) -> list[Run]:
    """FOTD on Burgers with either exact solver, and its Krylov rivals, for the first seed."""
    study, seed = config["audit"]["burgers"], config["seeds"][0]
    N, b, runs = study["horizon"], max(config["problems"]["burgers"]["overlaps"]["fotd"]), []
    for M in (M for M in study.get("timed_windows", ()) if M <= N):
        runs += [_run(config, "burgers", name, N, M, b, seed) for name in ("fotd-gmres", "fotd-lu")]
        runs.append(_varied(runs[-1], {"local_solver": "superlu"}))
        runs.append(_run(config, "burgers", "aotd-gmres", N, M, None, seed))
    return runs


def settings_of(config: Config, problem: str, method: str) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for group in (*METHODS[method].groups, method):
        for layer in (config["settings"], config["problems"][problem]["settings"]):
            settings |= layer.get(group, {})
    return settings | METHODS[method].fixed


def _run(
    config: Config, problem: str, method: str, N: int, M: int, b: int | None, seed: int
) -> Run:
    """A run as the problem's own study has it."""
    grid: dict[str, Any] = {} if method == "ipopt" else {"windows": M}
    if method != "ipopt" and M > N:
        raise ValueError(f"windows: M = {M} is more than the horizon, N = {N}")
    if b is not None:
        grid["overlap"] = b
    if not METHODS[method].is_baseline:
        grid["seed"] = seed
    where: dict[str, Any] = {"N": N, "M": grid.get("windows"), "overlap": b, "seed": seed}
    run = Run(study=problem, problem=problem, method=method, **where)
    return _varied(run, settings_of(config, problem, method) | grid)


def _varied(run: Run, changes: dict[str, Any], **coordinates: Any) -> Run:
    settings = run.settings | changes
    (Settings if METHODS[run.method].is_baseline else Options)(**settings)
    return dataclasses.replace(run, settings=settings, **coordinates)


def _seeds(config: Config, section: Config) -> list[int]:
    return config["seeds"][: section.get("max_seeds")]


def _comparison(config: Config, name: str) -> Iterator[Run]:
    problem = config["problems"][name]
    for N, method, M in itertools.product(
        *(problem[k] for k in ("horizons", "methods", "windows"))
    ):
        if problem["longest_horizon"].get(method, N) >= N:
            overlaps = problem["overlaps"].get(METHODS[method].overlaps, [None])
            for b, seed in itertools.product(overlaps, _seeds(config, problem)):
                yield _run(config, name, method, N, M, b, seed)


def _swing_aotd(config: Config, section: Config) -> list[Run]:
    N, M = config["problems"]["swing"]["horizons"][0], section["windows"]
    return [_run(config, "swing", "aotd-gmres", N, M, None, s) for s in _seeds(config, section)]


def _rates(config: Config) -> Iterator[Run]:
    study = config["rates"]
    grid = study["overlap_rates"], study["tolerance_rates"], _swing_aotd(config, study)
    for rho_b, rho_eps, run in itertools.product(*grid):
        changes = {"overlap_rate": rho_b, "tolerance_rate": rho_eps}
        yield _varied(run, changes, study="rates", rho_b=rho_b, rho_eps=rho_eps)


def _eta(config: Config) -> Iterator[Run]:
    study = config["eta"]
    grid = study["feasibility_penalties"], study["stationarity_penalties"], study["penalty_growths"]
    for eta1, eta2, nu, run in itertools.product(*grid, _swing_aotd(config, study)):
        changes = {"feasibility_penalty": eta1, "stationarity_penalty": eta2, "penalty_growth": nu}
        yield _varied(run, study["settings"] | changes, study="eta", eta1=eta1, eta2=eta2, nu=nu)


def _theory(config: Config) -> Iterator[Run]:
    seeds = {"max_seeds": config["problems"]["swing"].get("max_seeds")}
    yield from _swing_aotd(config, seeds | config["theory"])


def _audit(config: Config) -> Iterator[Run]:
    full, unscaled = {"interface_gradient": "full"}, {"objective_scale": 1}
    names = "feasibility_penalty", "stationarity_penalty"
    penalties = dict(zip(names, config["audit"]["printed_penalties"], strict=True))
    variants: list[tuple[str, str, str, dict[str, Any]]] = [  # name, method, as-run method, changes
        ("gradient", "fotd-lu", "fotd-lu", full),
        ("gradient", "aotd-gmres", "aotd-gmres", full),
        ("penalties", "aotd-gmres", "aotd-gmres", penalties),
        ("model", "aotd-gmres", "aotd-gmres", penalties),
        ("scaled", "schwarz", "schwarz", unscaled),
        ("fixed", "admm", "admm", unscaled | {"adapt_penalty": False}),
        ("newton", "newton-shooting", "multishoot", unscaled),
    ]
    for problem, seed in itertools.product(("swing", "burgers"), _seeds(config, config["audit"])):
        study = config["audit"][problem]
        N, grid = study["horizon"], study["grid"]
        for M, (variant, method, original, changes) in itertools.product(
            study["windows"], variants
        ):
            if variant == "model" and problem != "swing":
                continue
            if METHODS[method].is_baseline and M not in study.get("baseline_windows", [M]):
                continue
            if method == "admm" and seed not in config["seeds"][: study.get("admm_seeds")]:
                continue
            b = study["overlaps"].get(METHODS[method].overlaps)
            if original in config["problems"][problem]["methods"]:
                yield _run(config, problem, original, N, M, b, seed)
            model = PRINTED_SWING if variant == "model" else problem
            run = _run(config, problem, method, N, M, b, seed)
            yield _varied(run, changes, study="audit", variant=variant, problem=model)

        yield _run(config, problem, "aotd-gmres", N, grid["windows"], None, seed)
        for b, tolerance in itertools.product(grid["overlaps"], grid["tolerances"]):
            run = _run(config, problem, "fotd-gmres", N, grid["windows"], b, seed)
            changes = full | {"local_tolerance": tolerance}
            yield _varied(run, changes, study="audit", variant="grid", local_tolerance=tolerance)


def _limits(config: Config) -> Iterator[Run]:
    study, burgers = config["limits"], config["problems"]["burgers"]
    longest, b = max(burgers["horizons"]), max(burgers["overlaps"]["schwarz"])
    cases = [("multishoot", N, None) for N in burgers["horizons"]]
    cases += [("ipopt", longest, None), ("schwarz", longest, b)]
    for (method, N, overlap), seed in itertools.product(cases, _seeds(config, study)):
        run = _run(config, "burgers", method, N, study["windows"], overlap, seed)
        yield dataclasses.replace(run, study="limits")


def _gate_runs(config: Config) -> Iterator[Run]:
    for each in config.get("gate_runs", ()):
        require_known("gate_runs", each["problem"], config["problems"])
        if each["problem"] in config["studies"]:
            where = each["horizon"], each["windows"], each.get("overlap"), each["seed"]
            yield _run(config, each["problem"], each["method"], *where)


def _check_settings(where: str, settings: Config) -> None:
    for group, fields in settings.items():
        require_known(where, group, ["sqp", "aotd", "fotd", "baselines", *METHODS])
        is_baseline = METHODS[group].is_baseline if group in METHODS else group == "baselines"
        _check_fields(f"{where}.{group}", fields, Settings if is_baseline else Options)


def _check_fields(where: str, fields: Config, kind: type) -> None:
    known = [field.name for field in dataclasses.fields(kind) if field.name not in SET_BY_THE_GRID]
    for name in fields:
        require_known(where, name, known)
    try:
        kind(**({"overlap": 1} | fields))
    except (ValueError, TypeError) as error:
        raise InputError(f"config: {where}: {error}") from None
