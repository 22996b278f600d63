"""What goes into a recorded time, and what the exhibits say about it."""

import time
from dataclasses import replace

import numba
import pytest
from projects import ROOT

from aotd_paper.judging import ranking
from aotd_paper.judging.claims import timing as claims
from aotd_paper.judging.claims.claim import Evidence
from aotd_paper.records import scaling, store
from aotd_paper.records.cells import Cell
from aotd_paper.running.timing import least_times
from aotd_paper.tables import flops, timing

SWING = store.read_bundles(ROOT / "resources/archive/swing.jsonl.gz")


def solves(*times, converged=True, work=lambda: None):
    left = list(times)

    def solve():
        work()
        seconds = left.pop(0)
        return {
            "converged": converged,
            "workers": 1,
            "parallel_time": seconds,
            "wall_time": seconds,
        }

    return solve


def table(module, records, folder):
    paths = [folder / f"{index}.json" for index in range(len(records))]
    for path, record in zip(paths, records, strict=True):
        store.write(path, record)
    store.bundle(folder / "bundle.gz", *paths)
    return module.make(folder / "bundle.gz")


def test_a_short_timed_run_keeps_the_least_of_three():
    found = least_times(solves(5, 2, 3), is_timed=True)
    assert (found["parallel_time"], found["wall_time"], found["repeats"]) == (2, 2, 3)
    assert least_times(solves(5, 2, 3), is_timed=False)["repeats"] == 1
    assert least_times(solves(5, 2, 3, converged=False), is_timed=True)["repeats"] == 1


def test_a_run_that_compiles_is_repeated():
    kernel = numba.njit(lambda: 1)
    found = least_times(solves(9, 1, 0, work=kernel), is_timed=False)
    assert (found["wall_time"], found["repeats"]) == (1, 2)


def test_waiting_for_the_processor_counts_as_load():
    assert least_times(solves(1, work=lambda: time.sleep(0.2)), is_timed=False)["load"] > 1.5


@pytest.mark.parametrize("load", [1.0, 3.0])
def test_a_busy_machine_is_named_in_the_table_and_the_claim(load, tmp_path):
    records = [replace(record, load=load) for record in SWING if record.run.M == 4]
    made = table(timing, records, tmp_path)
    texts = made.caption, claims.fotd_wins_swing(Evidence(records)).measured
    assert ["busy" in text for text in texts] == [load > 1] * 2
    assert any("dagger" in line for line in made.body) == (load > 1)


@pytest.mark.parametrize("module", [timing, flops])
@pytest.mark.parametrize("value", [0, 1e12])
def test_ipopt_is_bold_if_it_is_best(module, value, tmp_path):
    def ipopt(record):
        (step,) = record.history[1:]
        history = [record.history[0], step | {"passes": [step["passes"][0] | {"flops": value}]}]
        return replace(record, parallel_time=value, flops=value, history=history)

    records = [r if r.run.M else ipopt(r) for r in SWING if r.run.M in (4, None)]
    bold = [line for line in table(module, records, tmp_path).body if "boldmath" in line]
    assert [line.startswith("IPOPT") for line in bold] == [value == 0]


def test_an_order_counts_only_beyond_the_spread():
    def row(method, M, published, measured, std="0.01"):
        where = {"problem": "swing", "N": "1000", "M": M, "quantity": "parallel_time"}
        times = {"published": published, "measured": measured}
        return where | times | {"method": method, "published_std": "", "measured_std": std}

    rows = [row("ipopt", "", "20", "0.2"), row("admm", "4", "9", "dash")]
    rows += [row("fotd-lu", "4", "0.8", "0.1"), row("fotd-lu", "4", "0.9", "0.04")]
    rows += [row("schwarz", "4", "2", "0.3", "0.1"), row("aotd-gmres", "4", "1.6", "0.4")]
    (column,) = ranking.columns(rows)
    assert column.published["ipopt"] == (12.5, "slower")
    assert column.measured == {
        "fotd-lu": (pytest.approx(0.1), "faster"),
        "ipopt": (0.5, "faster"),
        "schwarz": (pytest.approx(0.75), "level"),
    }


def test_a_table_of_times_says_when_it_mixes_machines(tmp_path):
    records = [record for record in SWING if record.run.M == 4]
    assert "mix machines" not in table(timing, records, tmp_path).caption
    records[0] = replace(records[0], source="archive")
    assert "mix machines: 1 of the" in table(timing, records, tmp_path).caption


@pytest.mark.parametrize(("workers", "implied"), [(2, 10 / 6), (4, 10 / 4), (8, 10 / 3)])
def test_the_speed_up_that_the_parallel_time_implies(workers, implied):
    """Eight windows of a second each, and two seconds of other work."""

    def cell(count, seconds):
        run = replace(SWING[0].run, M=8, swept={"workers": count})
        return Cell([replace(SWING[0], run=run, wall_time=seconds, parallel_time=3)])

    (found,) = scaling.speed_ups([cell(workers, 8), cell(1, 10)])
    assert found.measured.ravel().tolist() == [1, 1.25] and found.is_same_work
    assert found.implied.ravel() == pytest.approx([1, implied])
