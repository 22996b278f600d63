"""Problem instances: built once by a factory, and stored for the jobs that solve them."""

import json
from typing import Any

import casadi as ca

import aotd
from aotd import Constraint, Problem
from aotd.base import storage
from aotd.examples.example import Example, ImplicitForm
from aotd.guess import Guess, starting_point
from aotd.problem import parameter_rows
from aotd_paper import InputError
from aotd_paper.planning import factories

FUNCTIONS = ("dynamics", "stage_cost", "terminal_cost")
BOUNDS, CONSTRAINTS = ("x_bounds", "u_bounds"), ("path_constraints", "terminal_constraints")


def build(recipe_json: str, path: str) -> None:
    recipe = json.loads(recipe_json)
    problem, guess, implicit_form = _example(recipe)
    header: dict[str, Any] = {name: getattr(problem, name).serialize() for name in FUNCTIONS}
    header["has_guess"] = guess is not None
    arrays = starting_point(problem, guess)._asdict()
    if implicit_form:
        header["right_side"] = implicit_form.right_side.serialize()
        arrays["mass"] = implicit_form.mass
    header["free_x0"] = problem.free_x0
    for name in BOUNDS:
        arrays |= {f"{name}{end}": side for end, side in enumerate(getattr(problem, name) or ())}
    for name in CONSTRAINTS:
        header[name] = [each.function.serialize() for each in getattr(problem, name) or ()]
        for index, each in enumerate(getattr(problem, name) or ()):
            arrays[f"{name}{index}_lower"], arrays[f"{name}{index}_upper"] = each.lower, each.upper
    parameters = parameter_rows(problem)
    storage.save(path, "instance", header, x0=problem.x0, parameters=parameters, **arrays)


def _example(recipe: dict[str, Any]) -> Example:
    made, horizon = factories.call(recipe), recipe["horizon"]
    must = f"factory {recipe['factory']} must return"
    if isinstance(made, aotd.Ocp):
        from aotd.modelling.ocp import discretised

        try:
            found = discretised(made)
        except ValueError as error:
            raise InputError(f"{must} an Ocp on a fixed mesh, but {error}") from None
        # A further stage joins each two phases.
        if horizon not in (found.horizon, stages := found.horizon + 1 - len(found.meshes)):
            raise InputError(f"{must} an Ocp of {horizon} stages, but its phases have {stages}")
        return Example(found.problem, (found.x, found.u))
    example = Example(*made) if isinstance(made, tuple) else Example(made)
    if not isinstance(example.problem, Problem) or example.problem.horizon != horizon:
        raise InputError(
            f"{must} an aotd.Problem of horizon {horizon}, a pair (problem, guess) or an aotd.Ocp, "
            f"but returned {example.problem!r:.80}"
        )
    return example


def load(path: str) -> Example:
    try:
        header, arrays = storage.load(path, "instance")
    except ValueError as error:
        raise InputError(f"{error}. Delete it, and run again.") from None
    given = {name: ca.Function.deserialize(header[name]) for name in FUNCTIONS}
    given |= {n: (arrays[f"{n}0"], arrays[f"{n}1"]) for n in BOUNDS if f"{n}0" in arrays}
    for name in CONSTRAINTS:
        given[name] = [
            Constraint(
                ca.Function.deserialize(text),
                *(arrays[f"{name}{index}_{end}"] for end in ("lower", "upper")),
            )
            for index, text in enumerate(header.get(name, ()))
        ]
    given |= {name: arrays[name] for name in ("x0", "parameters")}
    problem = Problem(**given, horizon=len(arrays["parameters"]) - 1, free_x0=header.get("free_x0"))
    guess = (
        Guess(*(arrays[name] for name in Guess._fields)) if header.get("has_guess", True) else None
    )
    if "mass" not in arrays:
        return Example(problem, guess)
    return Example(
        problem, guess, ImplicitForm(arrays["mass"], ca.Function.deserialize(header["right_side"]))
    )
