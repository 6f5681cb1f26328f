"""Changes to a run are whole or not made, and a resumed run is the unbroken one."""

import multiprocessing
import os
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skmoo
from skmoo._storage import database

SPACE, GOALS = {"heat": (30, 120), "metal": ["Pd", "Ni"]}, {"y": "max", "w": "min"}
POINT = {"heat": 50.0, "metal": "Pd"}

pytestmark = pytest.mark.filterwarnings("error")


def react(p):
    return p["heat"], p["heat"] ** 2 + 500 * (p["metal"] == "Ni")


def refuse(*_):
    raise OSError("full")


CHANGES = {
    "ask": lambda opt: opt.ask(9, hold=True),
    "ask_trials": lambda opt: opt.ask_trials(),
    "ask_sheet": lambda opt: opt.ask_sheet(opt.checkpoint.with_suffix(".csv"), 9),
    "tell": lambda opt: opt.tell([POINT, *opt.pending_], np.arange(6).reshape(3, 2)),
    "tell_trial": lambda opt: opt.tell_trial(18, [1, 2], x=POINT),
    "cancel": lambda opt: opt.cancel(opt.pending_),
    "enqueue": lambda opt: opt.enqueue(POINT),
    "forget": lambda opt: opt.forget([0, 3]),
    "set_params": lambda opt: opt.set_params(where=lambda p: p["heat"] > 60, limits={"y": 70}),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_change_that_cannot_be_saved_leaves_even_the_algorithm_alone(
    make, path, change, monkeypatch
):
    opt, twin = (make(SPACE, directions=GOALS, checkpoint=p) for p in (path, path.with_stem("b")))
    for each in (opt, twin):
        each.partial_fit(react, 16).ask_trials(2)
    before = list(opt.trials_), sorted(path.parent.iterdir()), path.read_bytes()
    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(database, "write", refuse)
        change(opt)
    assert (list(opt.trials_), sorted(path.parent.iterdir()), path.read_bytes()) == before
    assert opt.where is opt.limits is None
    opt.partial_fit(react, 9), twin.partial_fit(react, 9)
    assert [(t.id, t.x) for t in skmoo.load(path).trials_] == [(t.id, t.x) for t in twin.trials_]


def test_a_refused_first_result_sets_no_names(nsga2, path, monkeypatch):
    opt = nsga2(checkpoint=path)
    X = opt.ask(1)
    with monkeypatch.context() as patch, pytest.raises(OSError, match="Tell them again"):
        patch.setattr(database, "write", refuse)
        opt.tell(X, {"a": 1}, G=[0])
    opt.tell(X, [[1, 2]])
    assert skmoo.load(path).trials_[0].objectives == {"f0": 1, "f1": 2}


def test_a_sheet_that_is_locked_at_the_last_moment_leaves_no_trials(nsga2, path, monkeypatch):
    opt, sheet = nsga2(SPACE, directions=GOALS, checkpoint=path), path.with_suffix(".csv")
    with monkeypatch.context() as patch, pytest.raises(OSError, match="full"):
        patch.setattr(os, "replace", refuse)
        opt.ask_sheet(sheet, 3)
    assert len(opt.trials_) == len(skmoo.load(path).trials_) == 0 and not sheet.exists()


def test_a_rule_that_raises_in_the_middle_of_an_ask_leaves_no_trials(nsga2):
    calls = iter(range(10**6))
    opt = nsga2(where=lambda x: next(calls) != 20 or 1 / 0)
    with pytest.raises(ZeroDivisionError):
        opt.ask(30)
    assert len(opt.trials_) == len(opt.pending_) == 0 and len(opt.ask(30)) == 30


def test_only_the_rows_that_changed_are_written(nsga2, path, monkeypatch):
    opt, sizes, write = nsga2(checkpoint=path), [], database.write
    trials = opt.ask_trials(500)
    monkeypatch.setattr(database, "write", lambda *a: sizes.append(len(a[2].rows)) or write(*a))
    opt.ask(1, hold=True)
    opt.cancel(trials[7].x)
    opt.tell_trial(9, [1, 2])
    assert opt.should_stop(trials[3].x, [np.nan, 1], 1)
    assert sizes == [1] * 4
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("SELECT f FROM evaluations WHERE NOT failed").fetchall() == [
            ("[1.0, 2.0]",)
        ]


def test_a_new_rule_applies_at_once_and_load_agrees(make, path):
    opt = make(SPACE, directions=GOALS, checkpoint=path).partial_fit(react, 12)
    opt.enqueue(POINT)
    opt.set_params(where=lambda p: p["heat"] > 70, pop_size=6)
    assert opt.trials_[-1].state == "cancelled" and all(p["heat"] > 70 for p in opt.ask(9))
    assert opt.pareto_X_ == skmoo.load(path).pareto_X_ and opt.pareto_F_[:, 0].min() > 70
    reopened = make(SPACE, directions=GOALS, checkpoint=path, where=lambda p: p["heat"] < 70)
    reopened.ask(1)
    assert reopened.pareto_X_ == skmoo.load(path).pareto_X_ and reopened.pareto_F_[:, 0].max() < 70


@pytest.mark.parametrize(
    "params",
    [{"limits": {"z": 1}}, {"noisy": "yes"}, {"where": 3}, {"where": lambda p: 0.5}, {"size": 1}],
)
def test_a_refused_parameter_changes_nothing(path, params):
    opt = skmoo.ParetoOptimizer(SPACE, directions=GOALS, checkpoint=path).partial_fit(react, 3)
    before = opt.get_params(), path.read_bytes(), opt.predict()
    with pytest.raises((TypeError, ValueError)):
        opt.set_params(**{"max_evals": 7, "limits": {"w": 1}, "pop_size": 9} | params)
    assert (opt.get_params(), path.read_bytes(), opt.predict()) == before


@pytest.mark.parametrize("way", ["serial", "batches", "window", "executor"])
def test_a_callback_may_change_the_rule_the_limits_and_the_budget(path, way):
    calls, n_before = [], []

    def narrow(opt):
        if opt.n_evals_ >= 12 and not n_before:
            n_before.append(len(opt.trials_))
            opt.set_params(
                where=lambda p: p["heat"] > 80, limits={"y": 90}, noisy=False, max_evals=24
            )

    opt = skmoo.ParetoOptimizer(SPACE, directions=GOALS, max_evals=99, checkpoint=path)
    with joblib.parallel_config("threading"), ThreadPoolExecutor(2) as executor:
        options = {"batches": {"n_jobs": 2, "batch_size": 4}, "window": {"n_jobs": 2}}
        options |= {"serial": {}, "executor": {"executor": executor}}
        opt.fit(lambda p: calls.append(p) or react(p), callback=narrow, patience=50, **options[way])
    assert len(calls) == opt.n_evals_ == len(opt.trials_) == 24
    assert all(trial.x["heat"] > 80 for trial in opt.trials_[n_before[0] :])
    assert_array_equal(opt.history_["outside"], opt.history_["heat"] <= 80)
    assert skmoo.load(path).choose("w") == opt.choose("w") and opt.choose("w").x["heat"] >= 90


def test_a_result_that_a_callback_tells_does_not_displace_the_workers(f):
    opt, told = skmoo.ParetoOptimizer([(0, 1)] * 3, max_evals=12), []

    def meddle(opt):
        if not told and len(opt.pending_):
            told.append(opt.pending_[-1])
            opt.tell(told[0], [9, 9])

    calls = []
    with joblib.parallel_config("threading"):
        opt.fit(lambda x: calls.append(x) or f(x), n_jobs=2, callback=meddle)
    assert opt.n_evals_ == len(calls) + len(told) == len(opt.trials_)


def test_replicates_are_enqueued_and_retried(path):
    def lab():
        return skmoo.ParetoOptimizer(SPACE, directions=GOALS, noisy=True, checkpoint=path)

    lab().tell(POINT, [1, 2])
    for _ in range(2):
        lab().enqueue([POINT] * 2)
    assert [trial.x for trial in lab().ask_trials(3)].count(POINT) == 2
    lab().tell([POINT] * 2, [None, [1.1, 2]])
    lab().retry_failed()
    (retry,) = lab().ask_trials(1)
    assert (retry.id, retry.x, lab().n_evals_) == (5, POINT, 2)


def test_a_killed_script_does_not_replicate_what_it_enqueues_at_its_start(path):
    def script(checkpoint):
        opt = skmoo.ParetoOptimizer(
            SPACE, noisy=True, max_evals=6, random_state=0, checkpoint=checkpoint
        )
        opt.enqueue([POINT] * 2)
        return opt.fit(
            react,
            callback=lambda _: opt.n_evals_ == 4 and not shutil.copy(path, copy),
            batch_size=2,
        )

    copy = path.with_stem("copy")
    assert script(path).history_["heat"].tolist() == script(copy).history_["heat"].tolist()


@pytest.mark.parametrize("change", ["retry_failed", "set_params", "tell_sheet"])
def test_a_warm_start_counts_once_after_any_change(nsga2, path, change):
    opt, sheet = nsga2(SPACE, directions=GOALS, checkpoint=path), path.with_suffix(".csv")
    opt.tell(POINT, [35, 2])
    opt.tell(opt.ask(1), None)
    sheet.write_text("heat,metal,y,w\n60,Ni,1,1\n")
    again = nsga2(SPACE, directions=GOALS, checkpoint=path)
    arguments = {"set_params": {"limits": {"y": 1}}, "tell_sheet": {"path": sheet}}
    getattr(again, change)(**arguments.get(change, {}))
    again.tell(POINT, [35, 2])
    assert again.history_["y"].tolist().count(35) == 1


def test_a_forgotten_warm_start_does_not_come_back_by_itself(nsga2, path):
    def script():
        opt = nsga2(checkpoint=path)
        opt.tell(np.eye(3), [[350, 2], [1, 1], [2, 0]])
        return opt

    script().forget(0)
    with pytest.warns(UserWarning, match=r"trials \[1\] were withdrawn"):
        assert script().history_["f0"].tolist() == [1, 2]


WAYS = {"serial": {}, "batches": {"n_jobs": 3, "batch_size": 5}, "workers": {"n_jobs": 2}}


def coarse(x):
    return round(x[0], 1), 1 - round(x[0], 1)


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
@pytest.mark.parametrize("kind", [skmoo.NSGA2, skmoo.ParetoOptimizer])
def test_patience_runs_on_in_a_resumed_run(kind, path, way, evaluated):
    def run(checkpoint, **more):
        opt = kind([(0, 1)] * 2, pop_size=6, random_state=0, checkpoint=checkpoint)
        with joblib.parallel_config("threading"):
            return evaluated(opt.fit(coarse, patience=20, **way, **more))

    # What is under way at the end depends on the timing.
    X = run(None)[: None if kind is skmoo.NSGA2 or "batch_size" in way or not way else -3]
    for n in (7, len(X) - 15, len(X) - 7):
        run(path, callback=lambda opt, n=n: opt.n_evals_ >= n)
    resumed = run(path)
    assert_array_equal(resumed[: len(X)], X)
    assert len(resumed) <= len(X) + 6 * (kind is not skmoo.NSGA2 and way == WAYS["workers"])
    with pytest.warns(UserWarning, match="patience has run out"):
        assert len(run(path)) == len(resumed)


@pytest.mark.skipif(os.name == "nt", reason="forks")
@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
@pytest.mark.parametrize("kind", [skmoo.NSGA2, skmoo.ParetoOptimizer])
@pytest.mark.slow
def test_any_number_of_kills_leave_the_run_and_its_ids_the_same(kind, f, path, way):
    def run(checkpoint, fatal=0):
        def objective(x):
            return os._exit(9) if skmoo.current_trial().id == fatal else f(x)

        opt = kind([(0, 1)] * 3, pop_size=6, max_evals=30, random_state=0, checkpoint=checkpoint)
        opt.tell([0.5] * 3, f([0.5] * 3))
        opt.enqueue([0.2] * 3)
        with joblib.parallel_config("threading"):
            opt.fit(objective, **way)
        return [(t.id, t.x.tolist()) for t in opt.trials_], opt.history_["x0"].tolist()

    unbroken = run(None)
    for fatal in (2, 2, 9, 14, 14, 21, 21, 28):
        child = multiprocessing.get_context("fork").Process(target=run, args=(path, fatal))
        child.start()
        child.join()
        assert child.exitcode == 9
    assert run(path) == unbroken


def test_a_run_whose_limits_changed_resumes_as_it_would_have_gone_on(make, f, path, evaluated):
    def callback(opt):
        if opt.n_evals_ == 8:
            opt.set_params(limits={0: 0.6})
        if opt.n_evals_ == 20:
            shutil.copy(path, path.with_stem("copy"))

    X = evaluated(make(max_evals=32, checkpoint=path).fit(f, batch_size=4, callback=callback))
    resumed = make(max_evals=32, checkpoint=path.with_stem("copy")).fit(f, batch_size=4)
    assert_array_equal(evaluated(resumed), X)


def test_another_algorithm_does_not_inherit_the_rest_of_a_batch(nsga2, f, path):
    nsga2(pop_size=50, checkpoint=path).fit(f, max_time=0)
    opt = skmoo.ParetoOptimizer([(0, 1)] * 3, max_evals=5, checkpoint=path).fit(f)
    assert [trial.id for trial in opt.trials_ if trial.state == "complete"] == [1, 51, 52, 53, 54]
