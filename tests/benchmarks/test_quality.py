"""The quality benchmark's scoring, storage and bookkeeping."""

import sys
from pathlib import Path

import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[2]))  # the benchmarks are not installed

from benchmarks.quality import coupled, measured, store
from benchmarks.quality.methods import METHODS, Method
from benchmarks.quality.report import report, summarize
from benchmarks.quality.runner import Selection, run
from benchmarks.quality.score import Scorer, feasible_front
from benchmarks.quality.tasks import FAMILIES, TASKS

TASK = TASKS["pipelines-diabetes"]


@pytest.fixture(autouse=True)
def empty_store(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "CACHE_DIR", tmp_path / "cache")
    monkeypatch.setattr(store, "PEERS_DIR", tmp_path / "peers")


def save(method, front, task=TASK, setting="100", seed=0):
    record = store.encode(np.array(front, dtype=float).reshape(-1, 2)) | {"cpu": 1.0}
    store.save(task, store.Key(method, setting, seed), record)


def test_score_is_the_share_of_the_scaled_hypervolume():
    best = np.array([[10, 300], [15, 200], [20, 100]])
    score = Scorer(best)
    assert score(best) == pytest.approx(1)
    assert score(best[1:2]) == pytest.approx(0.36 / 0.46)
    assert score(np.array([[22, 100]])) == 0
    assert score(best[:0]) == 0


def test_infeasible_failed_and_dominated_points_are_left_out():
    F = np.array([[0, 0], [np.nan, 0], [0, 1], [1, 2], [2, 1], [2, 2]])
    G = np.array([[1e-9], [0], [np.nan], [0], [-1], [-1]])
    assert feasible_front(F, G).tolist() == [[1, 2], [2, 1]]


def test_stored_rounding_keeps_the_score_despite_offsets_and_outliers():
    x = np.random.default_rng(0).random(2000)
    best = np.column_stack([1e6 + x, 1e-3 * (1 - np.sqrt(x))])
    front = np.vstack([best, [1e6 - 1e-9, 1e9]])
    assert Scorer(best)(store.decode(store.encode(front))) == pytest.approx(1, abs=1e-5)


def test_best_known_front_takes_in_later_results():
    save("random", [[0, 2], [2, 0]])
    store.pack_peers(TASK)
    assert len(store.best_known_front(TASK)) == 2
    save("skmoo:new", [[1, 1], [3, 3]])
    assert sorted(store.best_known_front(TASK).tolist()) == [[0, 2], [1, 1], [2, 0]]


def test_packed_file_holds_the_peers_and_needs_no_cache(tmp_path, monkeypatch):
    save("random", [])
    save("skmoo", [[1, 1]])
    store.pack_peers(TASK)
    monkeypatch.setattr(store, "CACHE_DIR", tmp_path / "another")
    assert list(store.load(TASK)) == [("random", "100", 0)]


def test_a_mean_is_withheld_while_a_task_is_missing():
    save("random", [[0, 1], [1, 0]])
    text = report(Selection(tasks=[TASK.name, "tree-digits"], seeds=[0]), per_task=True)
    assert "| tuning, design | - |" in text
    assert f"| {TASK.name}, design | **1.0000** |" in text


def test_one_long_run_gives_the_shorter_budgets():
    selection = Selection(["random"], tasks=[TASK.name], seeds=[0])
    assert run(selection) == 0
    assert {key.setting: r["n_evals"] for key, r in store.load(TASK).items()} == {
        "50": 50,
        "100": 100,
    }
    short, long = (summarize(selection)[setting]["random"][TASK.name] for setting in ("50", "100"))
    assert 0 < short.score < long.score


def test_only_crashed_runs_and_changed_parameters_are_repeated(monkeypatch):
    seeds = []

    def drive(problem, setting, seed, depth):
        if setting.budget == 50:
            seeds.append(seed)
            if len(seeds) == 1:
                raise RuntimeError
        problem.evaluate([{"model": "tree", "max_depth": depth}])

    monkeypatch.setitem(METHODS, "skmoo", Method(drive, ("50",)))
    selection = Selection(["skmoo:trial"], tasks=[TASK.name], seeds=[0, 1])
    assert [run(selection, params={"depth": depth}) for depth in (1, 1, 1, 2)] == [1, 0, 0, 0]
    assert seeds == [0, 1, 0, 0, 1]


@pytest.mark.parametrize("family", [family for family in FAMILIES if family != "wings"])
def test_a_third_of_each_family_is_held_out(family):
    splits = [task.split for task in TASKS.values() if task.family == family]
    assert splits.count("design") == 2 * splits.count("held_out") > 0


def test_the_lead_comes_with_its_standard_error():
    for method, seed, y in [("random", 0, 0.5), ("random", 1, 0.5), ("skmoo", 0, 0.5)]:
        save(method, [[0, 1], [0.5, y], [1, 0]], seed=seed)
    save("skmoo", [[0, 1], [0.5, 0.4], [1, 0]], seed=1)
    # The volumes are 0.46 and 0.51, so the two leads are 0 and 0.098.
    assert "+0.0490 ± 0.0490 (0.50)" in report(Selection(tasks=[TASK.name], seeds=[0, 1]))


def test_the_known_front_of_the_bowls_bounds_their_values():
    problem = coupled.bowls(3, 10, power=1)
    np.testing.assert_allclose(problem.known_points().sum(axis=1), 2)
    F, _ = problem.evaluate(np.random.default_rng(0).uniform(-5, 5, (20_000, 3)))
    assert 2 <= F.sum(axis=1).min() < 2.05


def test_a_table_is_looked_up_by_level_and_a_missing_row_fails(tmp_path, monkeypatch):
    rows = ["a,b,c,d,e,f,Throughput+,Latency-", "9,1,1,1,1,1,5,6", "10,2,1,1,1,1,7,8"]
    (tmp_path / "moot_ss_k.csv").write_text("\n".join(rows))
    assert not Selection(families=["tables"]).chosen_tasks()
    monkeypatch.setitem(measured.FOLDERS, "tables", tmp_path)
    assert Selection(families=["tables"]).chosen_tasks()
    points = [dict.fromkeys("cdef", 0) | {"a": 1, "b": b} for b in (1, 0)]
    F, _ = measured.stream_processor().evaluate(points)
    np.testing.assert_array_equal(F, [[-7, 8], [np.nan, np.nan]])
