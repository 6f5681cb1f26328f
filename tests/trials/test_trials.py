"""Trials as users meet them: by id, in an objective, and when choosing."""

import multiprocessing
import os
import pickle
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack

import joblib
import numpy as np
import optuna
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_wine
from sklearn.exceptions import FitFailedWarning
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV

SPACE, GOALS = {"heat": (30, 120), "metal": ["Pd", "Ni"]}, {"y": "max", "w": "min"}
POINT = {"heat": 50.0, "metal": "Pd"}

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*failed with an exception")


def states(run):
    return [trial.state for trial in run.trials_]


def test_trials_are_told_by_id_in_another_process(make, path):
    def lab():
        return make(SPACE, directions=GOALS, checkpoint=path)

    asked = lab().ask_trials(4)
    assert [(t.id, t.state, t.objectives, t.seconds) for t in asked] == [
        (i, "running", {}, None) for i in (1, 2, 3, 4)
    ]
    lab().cancel(asked[3])
    lab().tell_trial(3, {"w": 2, "y": 1}, G={"stress": -1}, x=POINT, info={"by": "Ana"})
    lab().tell_trial(np.int64(1), None)
    assert (
        states(lab()) == states(skmoo.load(path)) == ["failed", "running", "complete", "cancelled"]
    )
    assert lab().trials_[2] == skmoo.Trial(
        3, "complete", POINT, {"y": 1, "w": 2}, {"stress": -1}, {"by": "Ana"}
    )
    assert "No result" in lab().trials_[0].message and lab().pending_ == [asked[1].x]
    lab().tell_trial(4, skmoo.Outcome([5, 1], [0]))  # The job had begun before it was cancelled.
    assert lab().choose().id == 4 and lab().ask_trials(1)[0].id == 5


def test_a_result_may_come_twice_but_not_change(nsga2, path):
    opt = nsga2(SPACE, directions=GOALS, checkpoint=path)
    opt.ask_trials(3)
    for _ in range(2):
        opt.tell_trial(1, [1, 2], G=[0], x=POINT)
        opt.tell_trial(2, [np.nan, 2], G=[0])
    before = path.read_bytes()
    opt.tell_trial(1, [1, 2], G=[0])
    for number, arguments, cause in [
        (1, {"F": [1, 3], "G": [0]}, "Trial 1 is complete, and has another result"),
        (1, {"F": [1, 2], "G": [1]}, "another result"),
        (1, {"F": [1, 2], "G": [0], "x": POINT | {"heat": 51}}, "another result"),
        (1, {"F": None}, "another result"),
        (2, {"F": [1, 2], "G": [0]}, "Trial 2 is failed"),
        (3, {"F": [1, 2, 3], "G": [0]}, "F must"),
        (3, {"F": [1, 2], "G": [0], "x": [POINT, POINT]}, "x takes one point"),
        *((number, {"F": [1, 2]}, "no trial with the id") for number in (0, -1, 4, 10**30)),
    ]:
        with pytest.raises(ValueError, match=cause):
            opt.tell_trial(number, **arguments)
    for number in ("3", 3.0, True, None):
        with pytest.raises(TypeError, match="integer id"):
            opt.tell_trial(number, [1, 2])
    assert opt.n_evals_ == 2 and path.read_bytes() == before
    opt.forget(0)
    opt.tell_trial(1, [1, 2], G=[0])
    assert states(opt) == ["withdrawn", "failed", "running"]


def test_telling_by_id_is_the_same_search(make, f, evaluated):
    opt = make(max_evals=30)
    while not opt.done:
        for trial in opt.ask_trials():
            opt.tell_trial(trial.id, f(trial.x))
    assert_array_equal(evaluated(opt), evaluated(make(max_evals=30).fit(f)))


def test_a_nearby_result_settles_only_a_trial_whose_id_nobody_has(nsga2, f):
    opt = nsga2()
    X = np.vstack([opt.ask(1), opt.ask(1, hold=True), opt.ask_trials(1)[0].x]).round(2)
    opt.tell(X, f(X))
    assert states(opt) == ["complete", "complete", "running", "complete"]
    opt.tell(opt.pending_.astype(np.float32), [[1, 2]])
    assert opt.trials_[2].objectives == {"f0": 1, "f1": 2}


def test_a_point_that_was_asked_for_but_not_run_is_still_to_be_tried(nsga2):
    opt = nsga2({"n": [1, 2]})
    (trial,) = opt.ask_trials(1)
    opt.tell_trial(trial.id, [1, 2], x={"n": 3 - trial.x["n"]})
    assert opt.ask(5) == [trial.x]


def test_the_sequence_is_lazy_and_shares_nothing(nsga2, f, monkeypatch):
    opt = nsga2(max_evals=2500).fit(f, vectorized=True)
    opt.tell([0, 0, 0], [1, 2], info={"tags": ["a"]})
    made, new = [], skmoo.Trial.__init__
    monkeypatch.setattr(skmoo.Trial, "__init__", lambda *a: made.append(a) or new(*a))
    last = opt.trials_[-1]
    assert len(made) == 1 and [trial.id for trial in opt.trials_] == list(range(1, 2502))
    assert [trial.id for trial in opt.trials_[5:1:-2]] == [6, 4]
    with pytest.raises(IndexError):
        opt.trials_[2501]
    last.x[:], last.info["tags"][0] = 1, "b"
    assert opt.trials_[-1] != last == pickle.loads(pickle.dumps(last))
    assert opt.history_["tags"][-1] == ["a"] and opt.history_["x0"][-1] == 0


def test_results_have_the_names_and_values_of_the_history():
    def steps(p):
        for step in range(1, 11):
            yield skmoo.Outcome(
                {"a": p["a"] + 3 * (111 * p["b"] % 1) + 1 / step, "c": -p["a"]}, [-1]
            )

    opt = skmoo.NSGA2({"a": (0, 1), "b": (0, 1)}, pop_size=10, max_evals=40, random_state=0)
    history = opt.fit(steps).history_
    assert [state == "stopped" for state in states(opt)] == history["stopped"].tolist() != [0] * 40
    for row, trial in enumerate(opt.trials_):
        assert trial.objectives | trial.constraints == {
            n: history[n][row] for n in ("a_", "c", "g0")
        }


def test_choose_returns_the_trial_of_predict(make):
    opt = make(SPACE, directions=GOALS)
    for trial in opt.ask_trials(12)[::-1]:
        opt.tell_trial(trial.id, [trial.x["heat"], trial.x["heat"] ** 2])
    opt.forget(0)
    for arguments in ({}, {"weights": "w"}, {"weights": "y", "limits": {"w": 8000}}):
        chosen = opt.choose(**arguments)
        assert chosen.x == opt.predict(**arguments) and chosen == opt.trials_[chosen.id - 1]
    assert [trial.x for trial in opt.choose(np.eye(2))] == opt.predict(np.eye(2))
    with pytest.raises(AttributeError, match="choose needs results"):
        make().choose()


def solver(x):
    trial = skmoo.current_trial()
    assert (trial.x == x).all() and trial is skmoo.current_trial()
    trial.info["folder"] = f"runs/{trial.id}"
    time.sleep(0.01)
    if trial.id % 3 == 0:
        raise ValueError("diverged")
    return skmoo.Outcome(x[:2], info={"mesh": trial.id})


@pytest.fixture(params=["serial", "threads", "loky", "executor", "processes", "dask", "timeout"])
def way(request):
    with ExitStack() as stack:
        if request.param == "threads":
            stack.enter_context(joblib.parallel_config("threading"))
        elif request.param == "dask":
            client = pytest.importorskip("distributed").Client
            pool = client(processes=False, n_workers=1, dashboard_address=None)
        elif request.param == "processes":
            pool = ProcessPoolExecutor(2, multiprocessing.get_context("fork"))
        elif request.param == "executor":
            pool = ThreadPoolExecutor(2)
        ways = {"serial": {}, "threads": {"n_jobs": 2}, "loky": {"n_jobs": 2}}
        ways["timeout"] = {"timeout": 60}
        yield (
            ways[request.param]
            if request.param in ways
            else {"executor": stack.enter_context(pool)}
        )


@pytest.mark.parametrize("kind", [skmoo.NSGA2, skmoo.ParetoOptimizer])
@pytest.mark.slow
def test_the_objective_knows_its_trial_on_every_worker(kind, way, path):
    opt = kind([(0, 1)] * 2, max_evals=7, checkpoint=path).fit(solver, **way)
    assert skmoo.load(path).trials_ == opt.trials_ and len(opt.trials_) == 7
    for trial in opt.trials_:
        more = {} if trial.id % 3 == 0 else {"mesh": trial.id}
        assert trial.info == {"folder": f"runs/{trial.id}"} | more
        assert trial.state == ("complete" if more else "failed") and trial.seconds >= 0.01


def test_every_optimizer_has_a_current_trial_also_between_steps(make):
    def steps(x):
        for step in range(3):
            skmoo.current_trial().info["step"] = step
            yield x[:2]

    opt = make(max_evals=3).fit(steps)
    opt.partial_fit(lambda x: (skmoo.current_trial().id, 0), 17)
    assert [t.objectives["f0"] for t in opt.trials_[3:]] == list(range(4, 21))
    assert opt.trials_[0].info == {"step": 2}


@pytest.mark.skipif(os.name == "nt", reason="forks")
@pytest.mark.slow
def test_info_outlasts_a_timeout_and_a_dead_process(nsga2):
    def objective(x):
        trial = skmoo.current_trial()
        trial.info["folder"] = trial.id
        trial.info.update(stage="meshing")
        while trial.id == 1:  # Writing to the info does not put the timeout off.
            trial.info.setdefault(f"{time.time()}"[:9], 0)
            trial.info["stage"] = "solving"
        os._exit(3)

    hung, dead = nsga2(max_evals=2).fit(objective, timeout=0.5).trials_
    assert (hung.info["folder"], hung.info["stage"]) == (1, "solving") and hung.seconds >= 0.5
    assert dead.info == {"folder": 2, "stage": "meshing"} and "exit code 3" in dead.message


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_a_trial_that_ends_the_run_keeps_its_id_and_its_info(nsga2, f, path, error):
    def objective(x):
        trial = skmoo.current_trial()
        trial.info["tries"] = trial.info.get("tries", 0) + 1
        if (trial.id, trial.info["tries"]) == (3, 1):
            raise error
        return f(x)

    with pytest.raises(error):
        nsga2(max_evals=4, checkpoint=path, random_state=None).fit(objective, errors="raise")
    assert states(skmoo.load(path)) == ["complete", "complete", "queued", "queued"]
    opt = nsga2(max_evals=4, checkpoint=path, random_state=None).fit(objective)
    assert [(t.id, t.info["tries"]) for t in opt.trials_ if t.info] == [
        (1, 1),
        (2, 1),
        (3, 2),
        (5, 1),
    ]


def test_an_info_that_cannot_be_kept_ends_the_run_but_loses_no_result(nsga2, f):
    def objective(x):
        skmoo.current_trial().info.update(model=object(), folder="a")
        return f(x)

    opt = nsga2(max_evals=5)
    with pytest.raises(TypeError, match=r"current_trial\(\).info\['model'\] must be"):
        opt.fit(objective)
    assert (opt.trials_[0].state, opt.trials_[0].info) == ("complete", {"folder": "a"})


def test_there_is_no_current_trial_elsewhere(nsga2, f):
    def look(_):
        skmoo.current_trial()

    for call in (
        skmoo.current_trial,
        lambda: nsga2(max_evals=9).fit(look, vectorized=True, errors="raise"),
        lambda: nsga2(max_evals=9).fit(f, callback=look),
        lambda: nsga2(max_evals=9, where=look).fit(f),
        skmoo.current_trial,
    ):
        with pytest.raises(RuntimeError, match="only inside an objective"):
            call()


def test_ids_go_on_through_a_new_fit(nsga2, f):
    opt = nsga2(max_evals=4).fit(f)
    held, told = opt.ask_trials(2)
    opt.tell_trial(told.id, [-1, -1])
    assert [trial.id for trial in opt.fit(f).trials_] == [5, 6, 7, 8, 9]
    opt.tell_trial(held.id, [-2, -2])
    assert opt.choose().id == 5


def test_an_id_that_was_read_is_not_given_again(nsga2, path):
    opt = nsga2(checkpoint=path, random_state=None)
    opt.ask(2)
    seen = list(opt.trials_)
    assert nsga2(checkpoint=path, random_state=None).ask_trials(1)[0].id > seen[-1].id


def test_a_study():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        trial.set_user_attr("host", [trial.number])
        if trial.number in (1, 2):
            raise optuna.TrialPruned if trial.number == 1 else KeyError
        return x, 1 - x

    study = optuna.create_study(directions=["minimize"] * 2)
    study.optimize(objective, n_trials=3, catch=KeyError)
    study.ask().suggest_float("x", 0, 1)
    study.optimize(objective, n_trials=3)
    study.enqueue_trial({"x": 0.5})
    results = skmoo.load(study)
    for run in (results, pickle.loads(pickle.dumps(results)), skmoo.load(study, limits={0: 2})):
        assert states(run) == [
            "complete",
            "stopped",
            "failed",
            "running",
            *["complete"] * 3,
            "queued",
        ]
        assert [t.x for t in run.trials_] == [*(t.params for t in study.trials[:-1]), {"x": 0.5}]
        chosen = study.trials[run.choose("f1").id]
        assert run.choose("f1").x == chosen.params == run.predict("f1")
        assert run.choose("f1").info == chosen.user_attrs == {"host": [chosen.number]}
        assert run.choose("f1").seconds == chosen.duration.total_seconds()
        assert "host" not in run.history_ and run.n_evals_ == 6


def test_a_search():
    depths, scoring = {"max_depth": [-1, 1, 2, 3]}, ["accuracy", "model_size"]
    search = ParetoSearchCV(DecisionTreeClassifier(random_state=0), depths, scoring=scoring)
    with pytest.warns(FitFailedWarning):
        results = search.fit(*load_wine(return_X_y=True)).cv_results_
    for run in (search, skmoo.load(search), pickle.loads(pickle.dumps(search))):
        assert [(t.id, t.x) for t in run.trials_] == list(enumerate(results["params"]))
        assert [t.id for t in run.trials_ if t.state == "failed"] == list(search.failures_)
        chosen = run.choose()
        assert (
            chosen.id == search.best_index_ and chosen.objectives["accuracy"] == search.best_score_
        )
        seconds = 5 * (results["mean_fit_time"] + results["mean_score_time"])
        assert chosen.seconds == pytest.approx(seconds[chosen.id])
