import re
from collections import Counter

import pytest
from projects import config_with

from aotd_paper import InputError
from aotd_paper.planning import factories, plan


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
