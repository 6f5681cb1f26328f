"""Objectives that are cheap functions of the point."""

import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import skmoo

SPACE = {"units": skmoo.Integer(1, 200), "layers": skmoo.Integer(1, 5), "rate": (0, 1)}
GOALS = {"error": "min", "size": "min"}


def size(p):
    return p["units"] * p["layers"]


def error(p):
    return {"error": 1 / size(p) ** 0.5 + (p["rate"] - 0.3) ** 2}


def epochs(p):
    for epoch in range(1, 6):
        yield {"error": error(p)["error"] + 1 / epoch}


def new(space=SPACE, **options):
    defaults = {"directions": GOALS, "known": {"size": size}, "random_state": 0, "max_evals": 15}
    return skmoo.ParetoOptimizer(space, **defaults | options)


def sizes_are_right(run):
    history = run.history_
    return not history["failed"].any() and (history["size"] == size(history)).all()


@pytest.mark.parametrize("objective", [error, epochs, lambda p: skmoo.Outcome(error(p), G=[-1])])
@pytest.mark.parametrize("directions", [GOALS, None])
def test_a_result_by_name_may_leave_it_out(objective, directions):
    assert sizes_are_right(new(directions=directions).fit(objective))


def test_workers_need_not_unpickle_the_function():
    with ProcessPoolExecutor(1) as executor:
        opt = new(known={"size": lambda p: size(p)}, max_evals=4).fit(epochs, executor=executor)
    assert sizes_are_right(opt)


def test_every_way_of_telling_may_leave_it_out(tmp_path):
    opt = new()
    opt.tell(X := opt.ask(2), list(map(error, X)))
    opt.tell(X := opt.ask(2), pd.DataFrame(map(error, X)))
    opt.tell(X := opt.ask(2), {"error": [1.0, 2.0]})
    (trial,) = opt.ask_trials(1)
    assert not opt.should_stop(trial, {"error": 3}, 1)
    for _ in range(2):
        opt.tell_trial(trial.id, error(trial.x))
    opt.ask_sheet(sheet := tmp_path / "runs.csv", 3)
    pd.read_csv(sheet).assign(error=[0.5, None, 0.7]).to_csv(sheet, index=False)
    for _ in range(2):
        opt.tell_sheet(sheet)
    assert (opt.n_evals_, len(opt.pending_)) == (9, 1)
    assert sizes_are_right(opt)
    assert sizes_are_right(opt.fit(lambda X: {"error": [1.0] * len(X)}, vectorized=True))


@pytest.mark.parametrize("options", [{}, {"surrogate": False}, {"noisy": True}])
@pytest.mark.parametrize("limit", [60, (40, 60)])
def test_no_evaluation_is_spent_beyond_a_known_limit(options, limit):
    opt = new(limits={"size": limit}, max_evals=30, **options)
    beyond = {"units": 200, "layers": 5, "rate": 0.3}
    opt.tell(beyond, error(beyond))
    sizes = opt.fit(error).history_["size"][1:]
    assert sizes.max() <= 60
    assert sizes.min() >= (40 if isinstance(limit, tuple) else 1)
    assert "outside" not in opt.history_
    assert beyond in opt.pareto_X_


def test_a_limit_that_is_set_later_applies_at_once(path):
    opt = new(checkpoint=path).partial_fit(error, 8).set_params(limits={1: 20})
    assert opt.partial_fit(error, 4).history_["size"][8:].max() <= 20
    assert new(checkpoint=path).fit(error).history_["size"][8:].max() <= 20
    assert max(map(size, pickle.loads(pickle.dumps(opt)).ask(5))) <= 20


def test_a_small_space_is_used_up_within_the_limit():
    space = {"units": skmoo.Integer(1, 9), "layers": [1, 2], "rate": [0.5]}
    opt = new(space, limits={"size": 4})
    opt.tell({"units": 9, "layers": 2, "rate": 0.5}, {"error": 0})
    while not opt.done:
        (point,) = opt.ask(1)
        opt.tell(point, error(point))
    assert sorted(opt.history_["size"]) == [1, 2, 2, 3, 4, 4, 18]
    with pytest.raises(ValueError, match="limit on the known 'size' is met by none"):
        new(space, limits={"size": 0.5}).ask(1)


def test_a_told_value_that_disagrees_is_named_and_kept():
    opt, point = new(), {"units": 10, "layers": 2, "rate": 0.5}
    with warnings.catch_warnings(action="error"):
        opt.tell(point, [1, 20.001])
        with pytest.raises(UserWarning, match=r"'size' = 30, but known\['size'\] gives 20"):
            opt.tell(point | {"rate": 0.1}, [1, 30])
    assert opt.history_["size"].tolist() == [20.001, 30]
    with pytest.warns(UserWarning, match="known") as caught:
        new().fit(lambda p: [1, size(p) + 5])
    assert len(caught) == 1


@pytest.mark.needs("known objectives")
def test_it_is_ahead_of_modelling_a_rugged_objective():
    def rugged(x):
        return 1 - x[0] + np.sin(40 * x[1] + 30 * x[2]) ** 2 + np.sin(50 * x[3]) ** 2

    options = {"directions": ["min"] * 2, "known": {1: rugged}, "max_evals": 20}
    runs = (skmoo.ParetoOptimizer([(0, 1)] * 4, random_state=s, **options) for s in range(3))
    scores = [run.fit(lambda x: (x[0], rugged(x))).score(ref=[1.1, 1.1]) for run in runs]
    assert np.mean(scores) > 0.6


def test_estimates_compute_it():
    rng = np.random.default_rng(0)
    opt = new(noisy=True).fit(lambda p: {"error": error(p)["error"] + rng.normal(0, 0.05)})
    mean, std = opt.estimate({"units": 7, "layers": 3, "rate": 0.2})
    assert (mean[0, 1], std[0, 1]) == (21, 0)
    assert_array_equal(opt.pareto_F_[:, 1], list(map(size, opt.pareto_X_)))
    with warnings.catch_warnings(action="ignore"):
        assert opt.importance()["size"]["rate"] == 0


@pytest.mark.parametrize(
    ("known", "kind", "words"),
    [
        (size, TypeError, "known must be a dict"),
        ({"size": 3}, TypeError, "known must be a dict"),
        ({"sise": size}, ValueError, "unknown objective 'sise'"),
        ({"size": size, 1: size}, ValueError, "twice"),
        ({"size": lambda p: None}, ValueError, r"known\['size'\] must return a finite number"),
        ({"size": lambda p: p["unit"]}, KeyError, r"known\['size'\] raised this"),
    ],
)
def test_a_bad_argument_raises_before_any_evaluation(known, kind, words):
    calls = []
    with pytest.raises(kind, match=words):
        new(known=known).fit(calls.append)
    assert not calls
