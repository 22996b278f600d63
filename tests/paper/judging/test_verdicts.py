"""From a solve to a verdict, on a true cell of Table 1."""

import json
import shutil

import numpy as np
import pytest
from projects import ROOT, config_with, resolved, rows

from aotd import examples
from aotd_paper import InputError
from aotd_paper.judging import gate, verdicts
from aotd_paper.planning import plan
from aotd_paper.records import store
from aotd_paper.records.cells import Cell
from aotd_paper.running import instances, solve

pytestmark = pytest.mark.xdist_group("verdicts")

RESOURCES = ROOT / "resources"
SKETCHED = {"method": "aotd-sgmres"}
PUBLISHED = {
    **dict.fromkeys(verdicts.KEYS, ""),
    **{"quantity": "flops", "mean": "10.0", "std": "1.0", "scale": "1e7"},
}


def solved(folder, method="aotd-gmres", windows=4, **changes):
    config = config_with(
        studies="swing",
        problems__swing__methods=method,
        problems__swing__windows=windows,
        **changes,
    )
    paths = []
    for run in plan.studies(config)["swing"]:
        instance, path = folder / f"{run.instance}.npz", folder / f"{run.seed}.json"
        instances.build(json.dumps(plan.recipe(config, run)), instance)
        solve.main(run.to_json(), instance, "1", "0", path)
        paths.append(path)
    return paths


def verified(folder, paths, resources=RESOURCES):
    """The verdicts on the cells that were run. Raises where the gate finds a fault."""
    bundle, judged = folder / "bundle.gz", folder / "verification.csv"
    store.bundle(bundle, *paths)
    verdicts.write(judged, resources, resolved(folder), bundle)
    costs = gate.optimal_costs(store.read_bundles(bundle), rows(RESOURCES / "optima.csv"))
    faults = [*filter(None, gate.published_values(rows(judged)).faults + costs.faults)]
    assert not faults, "\n".join(faults)
    return {row["quantity"]: row for row in rows(judged) if row["verdict"] != "not run"}


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("cell"))


def test_a_printed_cell(cell, tmp_path):
    found = verified(tmp_path, cell)
    assert (found["flops"]["measured"], found["flops"]["measured_std"]) == ("10.0", "1.7")
    assert (found["outer"]["measured"], found["inner"]["measured"]) == ("4.8", "76")
    assert [row["verdict"] for row in found.values()].count("matches") == 3
    assert found["parallel_time"]["verdict"] == "not judged"


def test_a_printed_cell_that_depends_on_the_multipliers_shift(tmp_path):
    assert verified(tmp_path, solved(tmp_path, "admm", 10))["flops"]["verdict"] == "matches"


def test_fewer_seeds_are_not_judged(cell, tmp_path):
    assert not verified(tmp_path, cell[:4])


def test_a_run_with_other_settings_is_not_judged(tmp_path):
    found = verified(tmp_path, solved(tmp_path, settings__aotd__max_passes=1))
    assert {row["verdict"] for row in found.values()} == {"not judged"}
    assert "other settings" in found["flops"]["cause"]


def test_a_failed_cell_is_caught_unless_explained(cell, tmp_path):
    failed = {"converged": False, "kkt": 1.0, "status": "pass_limit"}
    (path := tmp_path / "failed.json").write_text(store.sealed(store.read_sealed(cell[0]) | failed))
    with pytest.raises(AssertionError, match=r"dash \(pass_limit: seed 1\)"):
        verified(tmp_path, [path, *cell[1:]])

    resources = shutil.copytree(RESOURCES, tmp_path / "resources")
    keys = [(1, "flops"), (5, "outer"), (5, "inner")]
    lines = [f"{table},swing,aotd-gmres,1000,4,,,,{name},a test" for table, name in keys]
    (resources / "explained.csv").write_text(
        "\n".join([f"{','.join(verdicts.KEYS)},cause", *lines])
    )
    assert verified(tmp_path, [path, *cell[1:]], resources)["flops"]["cause"] == "a test"


@pytest.mark.parametrize(
    "damage",
    [lambda text: text.replace('"outer": ', '"outer": 1'), lambda text: text[:900], lambda _: ""],
)
def test_a_tampered_or_truncated_record_is_named(cell, tmp_path, damage):
    (path := tmp_path / "damaged.json").write_text(damage(cell[0].read_text()))
    with pytest.raises(InputError, match="damaged.json is damaged"):
        verified(tmp_path, [path, *cell[1:]])
    assert not (tmp_path / "bundle.gz").exists()


@pytest.mark.parametrize("change", [{"kkt": 1.0}, {"flops": 1}, {"cost": 11.0}])
def test_a_resealed_record_is_caught_too(cell, tmp_path, change):
    (path := tmp_path / "forged.json").write_text(store.sealed(store.read_sealed(cell[0]) | change))
    with pytest.raises((InputError, AssertionError)):
        verified(tmp_path, [path, *cell[1:]])


def test_a_run_is_held_to_its_own_tolerance(tmp_path):
    (path,) = solved(tmp_path, seeds=1, settings__aotd__tolerance=0.1)
    record = store.parsed(path.read_bytes(), path)
    assert record.converged and 1e-6 < record.kkt <= 0.1

    old = store.read_sealed(path) | {"converged": False, "status": "above_tolerance"}
    old = {name: old[name] for name in old.keys() - {"source", "machine", "users_code"}}
    migrated = store.parsed(store.sealed(old | {"format_version": 2}).encode(), path)
    assert (migrated.converged, migrated.status) == (True, "converged")


def test_convergence_is_not_taken_on_the_solvers_word(tmp_path, monkeypatch):
    monkeypatch.setattr(solve.kkt, "check", lambda problem, solution: (1.0, 1e-3))
    record = store.read_sealed(solved(tmp_path, seeds=1)[0])
    assert (record["converged"], record["status"]) == (False, "above_tolerance")


@pytest.mark.parametrize(
    ("flops", "published", "verdict"),
    [
        ([10.04] * 5, {"std": "0.0"}, "matches"),
        ([10.04] * 5, {}, "agrees"),
        ([10.19] * 5, {}, "agrees"),
        ([10.21] * 5, {}, "differs"),
        ([161.2] * 5, {"mean": "143.5", "std": "0.0"}, "differs"),
        ([11.9] * 5, SKETCHED, "agrees"),
        ([12.1] * 5, SKETCHED, "differs"),
        ([11.4] * 5, SKETCHED | {"std": "0.1"}, "agrees"),
        ([8.4] * 5, SKETCHED | {"std": "0.1"}, "differs"),
        ([10] * 4 + [0], {}, "differs"),
        ([10] * 4 + [0], {"mean": "", "std": ""}, "matches"),
        ([10] * 5, {"mean": "", "std": ""}, "differs"),
    ],
)
def test_the_rules(cell, flops, published, verdict):
    runs = [plan.Run(**store.read_sealed(path)["run"]) for path in cell]
    made = [
        store.Record(run, converged=value > 0, status="made up", flops=1e7 * value)
        for run, value in zip(runs, flops, strict=True)
    ]
    assert verdicts.judged(PUBLISHED | published, Cell(made))["verdict"] == verdict


@pytest.mark.parametrize("row", rows(RESOURCES / "optima.csv")[::3], ids=lambda row: row["problem"])
def test_the_instances_are_drawn_as_the_papers(row):
    factory = getattr(examples, row["problem"].split(".")[0])
    x0 = factory(1, int(row["seed"])).problem.x0
    np.testing.assert_allclose(x0[[0, -1]], [float(row["x0_first"]), float(row["x0_last"])])
