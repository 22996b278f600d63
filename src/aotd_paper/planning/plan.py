"""From a config to the runs of each study. Every setting is checked here, before any job starts."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from aotd_paper import InputError
from aotd_paper.planning import settings
from aotd_paper.planning.config import Config, require_known
from aotd_paper.records.methods import METHODS, is_read, whole_settings
from aotd_paper.records.run import ARGUMENT, Run

PRINTED_SWING = "swing.printed"  # No user's problem can have a dot in its name.
GATE = "_gate"  # nor begin so. The bundle of this name holds the runs that no exhibit shows.
# The paper's sweeps: each list's key in the config, its field, and the coordinate that records it.
RATES = {
    "overlap_rates": ("overlap_rate", "rho_b"),
    "tolerance_rates": ("tolerance_rate", "rho_eps"),
}
ETA = {
    "feasibility_penalties": ("feasibility_penalty", "eta1"),
    "stationarity_penalties": ("stationarity_penalty", "eta2"),
    "penalty_growths": ("penalty_growth", "nu"),
}
GRID = {"overlaps": ("overlap", "overlap"), "tolerances": ("local_tolerance", "local_tolerance")}


def studies(config: Config, cores: int = 1) -> dict[str, list[Run]]:
    """The audit and the theory also list the paper's runs that they are compared with."""
    settings.check(config)
    planners = {
        "rates": lambda: _named(config, "swing", config["rates"], RATES, study="rates"),
        "eta": lambda: _named(config, "swing", config["eta"], ETA, study="eta"),
        "theory": lambda: _theory(config),
        "audit": lambda: itertools.chain(_audit(config, "swing"), _audit(config, "burgers")),
        "scaling": lambda: _scaling(config, cores),
        "limits": lambda: _limits(config),
        GATE: lambda: _gate_runs(config),
    }
    plan = {}
    for study in [*config["studies"], GATE]:
        where = {GATE: "gate_runs"}.get(study, study if study in planners else f"problems.{study}")
        try:
            runs = planners[study]() if study in planners else _own(config, study)
            plan[study] = list(dict.fromkeys(runs))
        except (ValueError, TypeError) as error:
            raise InputError(f"config: {where}: {error}") from None
    return {study: runs for study, runs in plan.items() if runs}


def probes(config: Config) -> dict[str, list[Run]]:
    """The measurements that are one job each, with the runs that they start from."""
    found = {}
    if "theory" in config["studies"]:
        runs = _theory(config)
        found = dict.fromkeys(("asymptotics", "guarantees", "backtracking"), runs)
        found["directions"] = runs[:1]
    study, seed, timed = config["audit"]["burgers"], config["seeds"][0], []
    N, b = study["horizon"], max(config["problems"]["burgers"]["overlaps"]["fotd"])
    for M in (M for M in study.get("timed_windows", ()) if M <= N and "audit" in config["studies"]):
        timed += [
            _run(config, "burgers", name, N, M, b, seed) for name in ("fotd-gmres", "fotd-lu")
        ]
        timed.append(_varied(timed[-1], {"local_solver": "superlu"}))
        timed.append(_run(config, "burgers", "aotd-gmres", N, M, None, seed))
    return found | ({"factorisation": timed} if timed else {})


def recipe(config: Config, run: Run) -> dict[str, Any]:
    """How to build a run's instance."""
    is_printed = run.problem == PRINTED_SWING
    problem = config["problems"]["swing" if is_printed else run.problem]
    arguments = problem["arguments"] | run.arguments | ({"as_printed": True} if is_printed else {})
    return {"factory": problem["factory"], "horizon": run.N, "seed": run.seed, "with": arguments}


def _run(
    config: Config, problem: str, method: str, N: int, M: int, b: int | None, seed: int
) -> Run:
    """A run as the problem's own study has it."""
    own, plugin = config.get("methods", {}).get(method), None
    if own:
        plugin = {"solver": own["solver"], "label": own.get("label", method)}
    run = Run(study=problem, problem=problem, method=method, N=N, seed=seed, plugin=plugin)
    grid: dict[str, Any] = {"windows": M} if run.kind.has_windows else {}
    if grid and M > N:
        raise ValueError(f"windows: M = {M} is more than the horizon, N = {N}")
    grid |= {} if b is None or own else {"overlap": b}
    grid |= {} if run.kind.is_baseline or own else {"seed": seed}
    where = {"M": grid.get("windows"), "overlap": grid.get("overlap")}
    return _varied(run, settings.of(config, problem, method) | grid, **where)


def _varied(run: Run, changes: dict[str, Any], **coordinates: Any) -> Run:
    whole_settings(run.kind, run.settings | changes)
    return dataclasses.replace(run, settings=run.settings | changes, **coordinates)


def _sweep(config: Config, problem: str, grid: Config) -> Iterator[Run]:
    """Every study is one: each method, at each N, M, seed and combination of swept values."""
    sweep, seeds = grid.get("sweep", {}), config["seeds"][: grid.get("max_seeds")]
    for N, method, M in itertools.product(grid["horizons"], grid["methods"], grid["windows"]):
        overlaps = grid.get("overlaps", {}).get(method in METHODS and METHODS[method].overlaps)
        if grid.get("longest_horizon", {}).get(method, N) >= N:
            for b, *values, seed in itertools.product(overlaps or [None], *sweep.values(), seeds):
                run = _run(config, problem, method, N, M, b, seed)
                yield _at(run, dict(zip(sweep, values, strict=True)))


def _at(run: Run, point: dict[str, Any]) -> Run:
    """With those of the values that concern its method."""
    kind, fields = run.kind, whole_settings(run.kind, run.settings)
    given = {name: point[name] for name in fields if name in point and name not in kind.fixed}
    changes = {name: given[name] for name in given if is_read(name, kind, run.settings | given)}
    others = ["workers"] * (run.method != "ipopt") + [n for n in point if n.startswith(ARGUMENT)]
    swept = {name: value for name, value in point.items() if name in (*changes, *others)}
    return _varied(run, changes, swept=swept, overlap=None if "overlap" in swept else run.overlap)


def _own(config: Config, problem: str) -> list[Run]:
    if not (runs := list(_sweep(config, problem, config["problems"][problem]))):
        raise ValueError("longest_horizon leaves no run")
    for name in set(config["problems"][problem].get("sweep", ())).difference(
        *(r.swept for r in runs)
    ):
        raise ValueError(f"sweep: {name} concerns none of the methods that it runs")
    return runs


def _aotd(config: Config, problem: str, **grid: Any) -> Iterator[Run]:
    """A sweep of AOTD (GMRES) at the problem's first horizon, unless the grid says otherwise."""
    usual = {"horizons": config["problems"][problem]["horizons"][:1], "methods": ["aotd-gmres"]}
    return _sweep(config, problem, usual | grid)


def _named(
    config: Config, problem: str, section: Config, lists: Config, **labels: str
) -> Iterator[Run]:
    """One of the paper's sweeps, whose fields have coordinates of their own."""
    sweep = {field: section[key] for key, (field, _) in lists.items()}
    grid = section | {"windows": [section["windows"]], "overlaps": {}, "sweep": sweep}
    for run in _aotd(config, problem, **grid):
        coordinates = {name: run.swept[field] for field, name in lists.values()}
        changes = section.get("settings", {}) | run.swept
        yield _varied(run, changes, swept={}, **labels, **coordinates)


def _theory(config: Config) -> list[Run]:
    seeds = (config["problems"]["swing"] | config["theory"]).get("max_seeds")
    return list(_aotd(config, "swing", windows=[config["theory"]["windows"]], max_seeds=seeds))


def _scaling(config: Config, cores: int) -> Iterator[Run]:
    study = config["problems"]["burgers"] | config["scaling"]
    for M in study["windows"][: study["partitions"]]:
        sweep = {"workers": [2**power for power in range(min(cores, M).bit_length())]}
        runs = _aotd(config, "burgers", windows=[M], sweep=sweep, max_seeds=study.get("max_seeds"))
        yield from (dataclasses.replace(run, study="scaling") for run in runs if min(cores, M) > 1)


def _audit(config: Config, problem: str) -> Iterator[Run]:
    full, unscaled = {"interface_gradient": "full"}, {"objective_scale": 1}
    names = "feasibility_penalty", "stationarity_penalty"
    penalties = dict(zip(names, config["audit"]["printed_penalties"], strict=True))
    variants: list[tuple[str, str, str, dict[str, Any]]] = [  # name, method, as-run method, changes
        ("gradient", "fotd-lu", "fotd-lu", full),
        ("gradient", "aotd-gmres", "aotd-gmres", full),
        ("penalties", "aotd-gmres", "aotd-gmres", penalties),
        *[("model", "aotd-gmres", "aotd-gmres", penalties)] * (problem == "swing"),
        ("scaled", "schwarz", "schwarz", unscaled),
        ("fixed", "admm", "admm", unscaled | {"adapt_penalty": False}),
        ("newton", "newton-shooting", "multishoot", unscaled),
    ]
    study, most = config["audit"][problem], config["audit"].get("max_seeds")
    N, common = study["horizon"], {"horizons": [study["horizon"]], "max_seeds": most}
    for seed, M, (variant, method, original, changes) in itertools.product(
        config["seeds"][:most], study["windows"], variants
    ):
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

    yield from _aotd(config, problem, windows=[study["grid"]["windows"]], **common)
    grid = study["grid"] | common | {"methods": ["fotd-gmres"], "settings": full}
    yield from _named(config, problem, grid, GRID, study="audit", variant="grid")
    cap = settings.of(config, problem, "aotd-gmres").get("max_overlap") or N
    sweep = {"overlap": [b for b in study.get("initial_overlaps", ()) if b <= cap]}
    for run in _aotd(config, problem, windows=study["windows"], sweep=sweep, **common):
        yield dataclasses.replace(run, study="audit", variant="start")


def _limits(config: Config) -> Iterator[Run]:
    study, burgers = config["limits"], config["problems"]["burgers"]
    grid = study | {"windows": [study["windows"]]}
    grid["overlaps"] = {"schwarz": [max(burgers["overlaps"]["schwarz"])]}
    every, longest = burgers["horizons"], [max(burgers["horizons"])]
    for methods, horizons in ((["multishoot"], every), (["ipopt", "schwarz"], longest)):
        runs = _sweep(config, "burgers", grid | {"methods": methods, "horizons": horizons})
        yield from (dataclasses.replace(run, study="limits") for run in runs)


def _gate_runs(config: Config) -> Iterator[Run]:
    for each in config.get("gate_runs", ()):
        require_known("gate_runs", each["problem"], config["problems"])
        if each["problem"] in config["studies"]:
            where = each["horizon"], each["windows"], each.get("overlap"), each["seed"]
            yield _run(config, each["problem"], each["method"], *where)
