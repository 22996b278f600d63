"""Today's solver repeats the archive, and the gate notices when it does not."""

import copy
import json
from dataclasses import replace

import pytest
from projects import ROOT, config_with, resolved

from aotd.local import flops
from aotd_paper.judging import gate, verdicts
from aotd_paper.planning import exhibits, plan
from aotd_paper.records import store
from aotd_paper.running import instances, solve

pytestmark = pytest.mark.xdist_group("gate")

RESOURCES = ROOT / "resources"
RECORDS = store.read_bundles(*RESOURCES.glob("archive/*.gz"))
ARCHIVED = {record.run: record for record in RECORDS}
CELL = [r for r in RECORDS if (r.run.study, r.run.method, r.run.M) == ("swing", "aotd-gmres", 4)]
SAMPLE = [
    *(f"swing/{m}_N1000_M4_seed2" for m in ("multishoot", "admm", "aotd-gmres", "aotd-sgmres")),
    *(f"swing/{m}_N1000_M10_b50_seed3" for m in ("schwarz", "fotd-lu", "fotd-gmres")),
    "swing/ipopt_N1000_seed1",
    "swing/fotd-lu_N1000_M20_b10_seed1",  # which fails
    "audit/swing_newton_newton-shooting_N1000_M10_seed1",
    "burgers/fotd-lu_N10000_M10_b50_seed1",
    "burgers/aotd-gmres_N10000_M10_seed1",
]


def solved_again(name, folder):
    (run,) = [run for run in ARCHIVED if run.name == name]
    instances.build(json.dumps(plan.recipe(config_with(), run)), folder / "instance.npz")
    return store.Record(run, **solve.solved(run, folder / "instance.npz", 1))


def verify(folder, records, capsys, origin="runs"):
    """The lines that the gate prints for these records of swing, and whether it passes."""
    for name in ("results/drawn", "figures", "tables/bare"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{index}.json" for index in range(len(records))]
    for path, record in zip(paths, records, strict=True):
        store.write(path, record)
    store.bundle(bundle := folder / "bundle.gz", *paths)
    verdicts.write(folder / "results/verification.csv", RESOURCES, resolved(folder), bundle)
    for exhibit in (e for e in exhibits.EXHIBITS if e.study == "swing"):
        outputs = [folder / exhibit.folder / (exhibit.name + end) for end in exhibit.suffixes]
        third = "results/drawn/{}.json" if exhibit.folder == "figures" else "tables/bare/{}.tex"
        exhibits.make(exhibit.module, *outputs, folder / third.format(exhibit.name), bundle)
    try:
        gate.enforce(RESOURCES, folder, origin, bundle)
    except SystemExit:
        return capsys.readouterr().out.splitlines(), False
    return capsys.readouterr().out.splitlines(), True


def test_the_sample_covers_every_method():
    methods = {run.method for run in ARCHIVED}
    assert {run.method for run in ARCHIVED if run.name in SAMPLE} == methods


@pytest.mark.parametrize("name", SAMPLE)
def test_todays_solver_repeats_an_archived_run(name, tmp_path):
    assert gate.archived_runs([solved_again(name, tmp_path)], ARCHIVED).faults == [None]


def test_a_cost_model_that_is_six_percent_off_fails(tmp_path, monkeypatch, capsys):
    names = [f"swing/fotd-lu_N1000_M10_b50_seed{seed}" for seed in range(1, 6)]
    lines, passes = verify(tmp_path, [solved_again(name, tmp_path) for name in names], capsys)
    assert passes and lines[-1].startswith("PASS")

    true = flops.direct_solve
    monkeypatch.setattr(flops, "direct_solve", lambda *sizes: round(1.06 * true(*sizes)))
    lines, passes = verify(tmp_path, [solved_again(name, tmp_path) for name in names], capsys)
    assert not passes and lines[-1].startswith("FAIL")
    assert any("published 143.5, measured 152.1" in line for line in lines)
    assert sum("+6.0% off the archive's" in line for line in lines) == 5


def test_judging_nothing_fails(tmp_path, capsys):
    stranger = next(r for r in RECORDS if r.run.study == "swing")
    stranger = replace(stranger, run=replace(stranger.run, seed=77))
    lines, passes = verify(tmp_path, [stranger], capsys)
    assert not passes and lines[-1].startswith("FAIL: nothing was judged")


@pytest.mark.parametrize("change", [{"converged": False}, {"outer": 9}, {"flops": 1}])
def test_a_run_that_departs_from_the_archive(change):
    record = next(record for record in RECORDS if record.converged)
    assert gate.archived_runs([replace(record, began=0, **change)], ARCHIVED).faults[0]
    assert gate.archived_runs([record], ARCHIVED).faults == []


@pytest.mark.parametrize("name", ["max_overlap", "feasibility_penalty", "step_length"])
def test_a_run_that_takes_another_path_at_the_same_cost(name):
    record = next(r for r in RECORDS if r.converged and r.run.method == "aotd-gmres")
    history = copy.deepcopy(record.history)
    (history[1] if name in history[1] else history[1]["passes"][0])[name] *= 0.5
    (fault,) = gate.archived_runs([replace(record, began=0, history=history)], ARCHIVED).faults
    assert name in fault


@pytest.mark.parametrize(
    ("change", "source"),
    [
        (lambda series: series.update(is_crossed=True), "its table"),
        (lambda series: series["values"].append(1e-3), "its table"),
        (lambda series: series["values"].__setitem__(1, 1.2 * series["values"][1]), "the archive"),
    ],
)
def test_a_figure_that_draws_something_else(tmp_path, capsys, change, source):
    assert verify(tmp_path, CELL, capsys)[1]
    path = tmp_path / "results/drawn/figure2_swing_convergence.json"
    (series,) = json.loads(path.read_text())
    change(series)
    path.write_text(json.dumps([series]))
    assert source in str(gate.figure_data(tmp_path, CELL, ARCHIVED, set(ARCHIVED)).faults)


def test_a_reused_run_is_never_counted(tmp_path, capsys):
    reused = [replace(record, source="archive") for record in CELL]
    lines, passes = verify(tmp_path, reused, capsys)
    assert not passes and "nothing was judged" in lines[-1] and "5 runs are reused" in lines[0]
    lines, passes = verify(tmp_path, [replace(CELL[0], began=0), *reused[1:]], capsys)
    assert passes and lines[-1] == "PASS: 2 checks."  # its cost, and its archived twin
    assert verify(tmp_path, reused, capsys, origin="archive")[1]


def test_runs_with_other_settings_fail_the_gate(tmp_path, capsys):
    changed = [
        replace(r, run=replace(r.run, settings=r.run.settings | {"armijo": 0.01})) for r in CELL
    ]
    lines, passes = verify(tmp_path, changed, capsys)
    assert not passes and "5 runs have other settings" in lines[-1]
