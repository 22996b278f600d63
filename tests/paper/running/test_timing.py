"""What goes into a recorded time, and what the exhibits say about it."""

import time
from dataclasses import replace

import numba
import pytest
from projects import ROOT

from aotd_paper.judging import ranking
from aotd_paper.judging.claims import timing as claims
from aotd_paper.judging.claims.claim import Evidence
from aotd_paper.records import store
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


def test_methods_that_change_places_are_found():
    def row(method, M, published, measured):
        where = {"problem": "swing", "N": "1000", "M": M, "quantity": "parallel_time"}
        return where | {"method": method, "published": published, "measured": measured}

    rows = [row("ipopt", "", "20", "0.2"), row("admm", "4", "9", "dash")]
    rows += [row("fotd-lu", "4", "0.8", "0.1"), row("fotd-lu", "4", "0.9", "0.05")]
    rows += [row("aotd-gmres", "4", "1.4", "0.3")]
    (column,) = ranking.columns(rows)
    assert column.measured == {"fotd-lu": 0.05, "ipopt": 0.2, "aotd-gmres": 0.3}
    assert ranking.reversals([column]) == [("swing", "ipopt", "aotd-gmres", 1, 1)]
