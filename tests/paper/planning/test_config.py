import re
from collections import Counter

import pytest
from projects import config_with

from aotd_paper import InputError
from aotd_paper.planning import demands, factories, plan


def planned(**changes):
    return plan.studies(config_with(**changes))


def test_the_papers_grids():
    sizes = {study: len(runs) for study, runs in planned().items()}
    assert [sizes[study] for study in ("swing", "burgers", "rates", "eta")] == [285, 200, 80, 36]
    assert "limits" not in sizes and "limits" in planned(studies=["all", "limits"])


def test_every_run_has_a_name_of_its_own():
    runs = {run for runs in planned(studies=["all", "limits"]).values() for run in runs}
    assert max(Counter(run.name for run in runs).values()) == 1


def test_values_as_people_type_them():
    typed = planned(
        seeds="3",
        studies="rates",
        rates__windows="2e1",
        rates__tolerance_rates=["1e-1", "0.25", 0.5, 1.0],
        settings__aotd__min_local_tolerance="1e-9",
    )
    plain = planned(seeds=[3], studies=["rates"])
    assert [run.to_json() for run in typed["rates"]] == [run.to_json() for run in plain["rates"]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"seed": 1}, "'seed' is unknown. Did you mean seeds?"),
        ({"seeds": []}, "seeds: [] should be non-empty"),
        ({"seeds": None}, "seeds: None is not of type"),
        ({"seeds": [1, "1"]}, "seeds: [1, 1] has non-unique"),
        ({"seeds": [1.5]}, "seeds.0: 1.5 is not of type 'integer'"),
        ({"studies": ["swng"]}, "studies: 'swng' is unknown. Did you mean swing?"),
        ({"output": "a{b}"}, "output: expected a path without braces"),
        ({"problems__swing__windows": [4, 2000]}, "problems.swing: windows: M = 2000 is more"),
        ({"problems__swing__methods": "lu"}, "problems.swing.methods.0: 'lu' is not one of"),
        ({"rates__windows": 2000}, "rates: windows: M = 2000 is more"),
        ({"rates__overlap_rates": "nan"}, "rates.overlap_rates: expected a finite number"),
        ({"settings__aotd__armjo": 0.1}, "settings.aotd: 'armjo' is unknown. Did you mean armijo?"),
        ({"settings__admm__penalty": "1,5"}, "settings.admm: penalty must be a number"),
        ({"problems__a": {"like": "swng"}}, "problems.a.like: 'swng' is unknown"),
        ({"problems__a": {"like": "b"}, "problems__b": {"like": "a"}}, "a → b → a is a circle"),
        ({"problems__swing__sweep": {"armjo": [0.1]}}, "Did you mean armijo?"),
        ({"problems__swing__sweep": {"armijo": [0.1, 7]}}, "problems.swing: armijo must"),
        ({"problems__swing__sweep": {"workers": [0]}}, "sweep: workers"),
        ({"problems__burgers__sweep": {"adapt_penalty": [True]}}, "concerns none of the methods"),
        ({"methods": {"ipopt": {"solver": "a:b"}}}, "a built-in method or group has this name"),
        ({"settings__fodt": {}}, "settings: 'fodt' is unknown"),
        ({"eta__penalty_growths": 0.5}, "eta: penalty_growth must be above 1"),
        (
            {"problems__2link": {"factory": "a:b", "horizons": 1, "windows": 1}},
            "starts with a letter",
        ),
        ({"problems__../up": {"factory": "a:b", "horizons": 1, "windows": 1}}, "letters, digits"),
        (
            {"problems__eta": {"factory": "a:b", "horizons": 1, "windows": 1}},
            "problems.eta: a study",
        ),
    ],
)
def test_a_bad_config_names_its_key(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        planned(**changes)


@pytest.mark.parametrize(
    ("factory", "arguments", "message"),
    [
        ("no_such_module:make", {}, "No module named"),
        ("missing.py:make", {}, "missing.py"),
        ("aotd.examples:swng", {}, "has no swng"),
        ("aotd.examples:swing", {"size": 3}, "unexpected keyword argument 'size'"),
    ],
)
def test_a_bad_factory(factory, arguments, message):
    with pytest.raises(InputError, match=message):
        factories.digest({"factory": factory, "horizon": 5, "seed": 1, "with": arguments}, [])


def test_a_sweep_is_the_product_of_the_values_that_concern_each_method():
    sweep = {"sketch_vectors": [3, 5], "armijo": [0.1, 0.2], "arguments.as_printed": [False, True]}
    own = {"like": "swing", "windows": 4, "methods": ["ipopt", "aotd-gmres", "aotd-sgmres"]}
    config = config_with(seeds=1, studies="mine", problems__mine=own | {"sweep": sweep})
    runs = plan.studies(config)["mine"]
    assert Counter(run.method for run in runs) == {"ipopt": 2, "aotd-gmres": 4, "aotd-sgmres": 8}
    assert len({run.name for run in runs}) == 14 and len({run.instance for run in runs}) == 2
    assert runs[-1].settings["max_overlap"] == 110 and runs[-1].settings["armijo"] == 0.2
    assert plan.recipe(config, runs[-1])["with"] == {"as_printed": True}


@pytest.mark.parametrize(
    ("cores", "counts", "long"), [(1, [], 1), (3, [1, 2], 2), (64, [1, 2, 4, 8, 16, 32], 8)]
)
def test_workers_follow_the_cores(cores, counts, long):
    config = config_with()
    studies = plan.studies(config, cores)
    scaling = studies.get("scaling", [])
    assert sorted({run.swept["workers"] for run in scaling}) == counts
    assert all(demands.threads(config, run, cores) == cores for run in scaling)
    usual = {(run.N, demands.threads(config, run, cores)) for run in studies["burgers"]}
    assert usual == {(10_000, 1), (50_000, long)}
