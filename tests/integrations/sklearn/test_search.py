"""What ParetoSearchCV finds, reports and picks."""

import pickle
import time

import numpy as np
import optuna
import pytest
from scipy import stats
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.datasets import make_classification
from sklearn.dummy import DummyClassifier
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.metrics import fbeta_score, make_scorer
from sklearn.model_selection import KFold, RandomizedSearchCV, cross_validate
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV

X, y = make_classification(120, 6, flip_y=0.2, random_state=0)
TREE = DecisionTreeClassifier(random_state=0)
DEPTHS = {"max_depth": skmoo.Integer(1, 6), "min_samples_leaf": skmoo.Integer(1, 20)}


class Dial(ClassifierMixin, BaseEstimator):
    """Has the scores up = x - waste and down = 1 - x - waste, and fails where told to."""

    fitted = 0

    def __init__(self, x=0.0, waste=0.0, extra=None, fails=None):
        self.x, self.waste, self.extra, self.fails = x, waste, extra, fails

    def fit(self, X, y):
        Dial.fitted += 1
        if self.fails is not None and self.fails(self, X):
            raise RuntimeError("the dial is stuck")
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return np.zeros(len(X), dtype=int)


def up(model, X, y):
    return model.x - model.waste


def down(model, X, y):
    return 1 - model.x - model.waste


def both(model, X, y):
    return {"up": up(model, X, y), "down": down(model, X, y)}


GRID = {"x": [0.0, 0.25, 0.5, 0.75, 1.0], "waste": [0.0, 0.125]}
SCORINGS = pytest.mark.parametrize("scoring", [{"up": up, "down": down}, both], ids=["dict", "fn"])


def dial_search(space=GRID, fails=None, **options):
    defaults = {"scoring": {"up": up, "down": down}, "cv": 2, "random_state": 0}
    return ParetoSearchCV(Dial(fails=fails), space, **defaults | options)


def tree_search(space=DEPTHS, **options):
    defaults = {"scoring": ["recall", "precision"], "n_iter": 6, "cv": 3, "random_state": 0}
    return ParetoSearchCV(TREE, space, **defaults | options)


def tried(search, name):
    return [params[name] for params in search.cv_results_["params"] if name in params]


def test_results_are_those_of_cross_validate():
    scoring = {"auc": "roc_auc", "f2": make_scorer(fbeta_score, beta=2)}
    search = tree_search(scoring=scoring, n_iter=14, return_train_score=True).fit(X, y)
    results = search.cv_results_
    assert len(results["params"]) == 14
    for i, params in enumerate(results["params"]):
        tree = DecisionTreeClassifier(random_state=0, **params)
        expected = cross_validate(tree, X, y, scoring=scoring, cv=3, return_train_score=True)
        for key in ("test_auc", "test_f2", "train_auc", "train_f2"):
            assert [results[f"split{k}_{key}"][i] for k in range(3)] == list(expected[key])
            assert results[f"mean_{key}"][i] == expected[key].mean()
            assert results[f"std_{key}"][i] == expected[key].std()


@pytest.mark.parametrize("scoring", [["recall", "precision"], "recall", None])
def test_columns_are_those_of_randomized_search(scoring):
    space = [{"max_depth": [1, 2, 4]}, {"criterion": ["gini", "entropy"], "max_depth": [None]}]
    options = {"scoring": scoring, "n_iter": 5, "cv": 2, "refit": False, "return_train_score": True}
    ours = ParetoSearchCV(TREE, space, **options).fit(X, y)
    theirs = RandomizedSearchCV(TREE, space, **options).fit(X, y)
    assert set(ours.cv_results_) == {*theirs.cv_results_, "is_pareto", "is_feasible"}
    order = [ours.cv_results_["params"].index(params) for params in theirs.cv_results_["params"]]
    for key, column in theirs.cv_results_.items():
        if key != "params" and not key.endswith("_time"):
            assert ours.cv_results_[key].dtype == column.dtype
            assert ours.cv_results_[key][order].tolist() == column.tolist()
    for name in ("best_index_", "best_params_", "best_estimator_", "predict"):
        assert hasattr(ours, name) == hasattr(theirs, name)
    assert (ours.multimetric_, ours.n_splits_) == (theirs.multimetric_, theirs.n_splits_)


@SCORINGS
def test_front_and_balanced_point(scoring):
    search = dial_search(scoring=scoring).fit(X, y)
    assert len(search.cv_results_["params"]) == 10  # The grid is smaller than n_iter.
    assert search.objective_names_ == ["up", "down"]
    assert search.pareto_params_ == [{"x": x, "waste": 0} for x in GRID["x"][::-1]]
    assert search.pareto_scores_.tolist() == [[x, 1 - x] for x in GRID["x"][::-1]]
    assert set(search.pareto_indices_) == set(np.flatnonzero(search.cv_results_["is_pareto"]))
    assert search.best_params_ == search.cv_results_["params"][search.best_index_]
    assert search.best_estimator_.x == search.best_score_ == search.score(X, y) == 0.5


@pytest.mark.parametrize("optimizer", [None, skmoo.NSGA2(pop_size=8)], ids=repr)
@pytest.mark.needs("learning")
def test_the_search_learns_from_the_scores(optimizer):
    space = {"x": stats.uniform(), "waste": stats.uniform()}
    n_iter = 30 if optimizer is None else 90
    search = dial_search(space, optimizer=optimizer, n_iter=n_iter).fit(X, y)
    assert len(tried(search, "waste")) == n_iter
    assert np.median(tried(search, "waste")[-n_iter // 3 :]) < 0.2
    assert optimizer is None or optimizer.get_params() == skmoo.NSGA2(pop_size=8).get_params()


@SCORINGS
@pytest.mark.parametrize(
    ("refit", "x"),
    [
        (True, 0.5),
        ("up", 0.75),
        ("down", 0.25),
        ({"up": 9, "down": 1}, 0.75),
        ({"down": 1}, 0.25),
        (lambda results: results["mean_test_up"].argmax(), 0.75),
        (lambda results: results["mean_test_up"].argmin(), 0.25),
    ],
)
def test_refit_picks_among_feasible_front_points(scoring, refit, x):
    search = dial_search(scoring=scoring, refit=refit, constraints={"up": (0.1, 0.8)}).fit(X, y)
    assert search.best_params_ == {"x": x, "waste": 0}
    means = search.cv_results_["mean_test_up"]
    assert list(search.cv_results_["is_feasible"]) == list((means >= 0.1) & (means <= 0.8))
    assert search.score(X, y) == search.best_score_ == (1 - x if refit == "down" else x)


def test_another_point_is_fitted_without_a_new_search():
    search = dial_search(refit=False)
    with pytest.raises(NotFittedError):
        search.refit_with(True, X, y)
    assert not hasattr(search.fit(X, y), "predict")
    before = Dial.fitted
    assert search.refit_with("down", X, y).best_estimator_.x == 0
    assert search.refit_with("down", X, y, limits={"up": 0.7}).best_estimator_.x == 0.75
    assert search.refit_with(search.pareto_indices_[0], X, y).best_params_["x"] == 1
    assert Dial.fitted == before + 3
    assert len(search.predict(X)) == len(X)
    for choice in (10, -1, False, "sideways"):
        with pytest.raises(ValueError, match="choice"):
            search.refit_with(choice, X, y)
    assert not hasattr(search.fit(X, y), "best_estimator_")


@pytest.mark.parametrize(("row", "error"), [(0.0, TypeError), (5, IndexError)])
def test_a_faulty_refit_callable_loses_no_results(row, error):
    search = dial_search(refit=lambda results: row)
    with pytest.raises(error, match="must return"):
        search.fit(X, y)
    assert len(search.pareto_params_) == 5


def test_nothing_feasible_uses_the_least_violating(capsys):
    with pytest.warns(UserWarning, match=r"No candidate is feasible.*'up': 1\.0"):
        search = dial_search(constraints={"up": (2, None)}, refit="down").fit(X, y)
    assert search.best_params_ == {"x": 1, "waste": 0}
    assert search.pareto_params_ == []
    assert search.pareto_scores_.shape == (0, 2)
    assert not search.cv_results_["is_feasible"].any()
    search.summary()
    assert "violation" in capsys.readouterr().out


@pytest.mark.parametrize("scoring", [["precision"], lambda m, X, y: {"precision": m.score(X, y)}])
def test_constraints_on_metrics_that_are_not_objectives(scoring):
    bounds = {"recall": (0.6, None), "model_size": (None, 2500)}
    space = {"max_depth": [1, 2, 3, 8]}
    search = tree_search(space, scoring=scoring, constraints=bounds).fit(X, y)
    results = search.cv_results_
    feasible = (results["mean_test_recall"] >= 0.6) & (results["mean_test_model_size"] <= 2500)
    assert 0 < feasible.sum() < 4
    assert list(results["is_feasible"]) == list(feasible)
    assert search.objective_names_ == ["precision"]
    assert search.best_score_ == results["mean_test_precision"][feasible].max()


@SCORINGS
def test_objectives_may_be_some_of_the_metrics(scoring):
    options = {"objectives": ["down", "fit_time"], "constraints": {"up": (0.75, None)}}
    search = dial_search(scoring=scoring, refit="down", **options).fit(X, y)
    assert search.objective_names_ == ["down", "fit_time"]
    assert search.best_params_ == {"x": 0.75, "waste": 0}


def test_a_callable_may_define_a_known_name_for_itself():
    search = dial_search(
        scoring=lambda m, X, y: {"roc_auc": m.x, "model_size": -m.x},
        constraints={"roc_auc": (0.5, None), "model_size": (-0.5, None)},
        error_score="raise",
    )
    assert search.fit(X, y).pareto_scores_.tolist() == [[0.5, -0.5]] * 2


def test_costs_are_plain_seconds_and_bytes_and_minimized():
    def slowly(X, seconds):
        time.sleep(seconds)
        return X

    pipe = Pipeline([("wait", FunctionTransformer(slowly)), ("model", DummyClassifier())])
    space = {"wait__kw_args": [{"seconds": 0}, {"seconds": 0.05}]}
    search = ParetoSearchCV(pipe, space, scoring=["fit_time", "predict_time"], cv=2).fit(X, y)
    slow = 1 - search.best_index_
    assert search.pareto_params_ == [{"wait__kw_args": {"seconds": 0}}]
    for name in ("fit_time", "predict_time"):
        assert search.cv_results_[f"mean_test_{name}"][slow] >= 0.05
        assert search.cv_results_[f"rank_test_{name}"][slow] == 2
    assert search.score(X, y) == search.best_estimator_.score(X, y)
    search.set_params(scoring=["model_size"]).fit(X, y)  # Plain pickle refuses a local function.
    assert search.best_score_ > 500

    split = next(KFold(2).split(X))
    scoring = {"bytes": "model_size", "hits": "accuracy"}
    search = tree_search(scoring=scoring, cv=[split], refit="bytes").fit(X, y)
    assert search.score(X, y) == search.best_estimator_.score(X, y)
    sizes = search.cv_results_["mean_test_bytes"]
    assert sizes[search.best_index_] == sizes.min()
    search.refit_with(0, X[split[0]], y[split[0]])
    assert sizes[0] == pytest.approx(len(pickle.dumps(search.best_estimator_, 4)), rel=0.02)


class Sampled:
    def rvs(self, random_state):
        return random_state.uniform(2, 3)


@pytest.mark.parametrize(
    ("variable", "is_allowed"),
    [
        (stats.randint(2, 9), lambda v: type(v) is int and 2 <= v < 9),
        (stats.loguniform(2, 3), lambda v: 2 <= v <= 3),
        (stats.expon(loc=2), lambda v: v >= 2),
        (Sampled(), lambda v: 2 <= v <= 3),
        (skmoo.Real(2, 3, step=0.25), lambda v: v in (2, 2.25, 2.5, 2.75, 3)),
        (optuna.distributions.IntDistribution(2, 8, step=2), lambda v: v in (2, 4, 6, 8)),
        (np.array([8, 2, 4]), lambda v: v in (2, 4, 8)),
        (range(10**12, 2, -7), lambda v: v in range(10**12, 2, -7)),
        ((2, 4, 8), lambda v: v in (2, 4, 8)),
        (("a", "b"), lambda v: v in "ab"),
        ({"a", "b"}, lambda v: v in "ab"),
        ([None, (1, 2), {"a": 1}], lambda v: v in (None, (1, 2), {"a": 1})),
    ],
)
def test_kinds_of_variable(variable, is_allowed):
    first, second = (dial_search({"extra": variable}, n_iter=3).fit(X, y) for _ in range(2))
    values = tried(first, "extra")
    assert len(values) >= 2
    assert all(map(is_allowed, values))
    assert values == tried(second, "extra") == first.cv_results_["param_extra"].tolist()


def test_equal_numbers_of_different_kinds_stay_apart():
    search = dial_search({"extra": [1, 1.0, 2, 3]}).fit(X, y)
    assert sorted(map(repr, tried(search, "extra"))) == ["1", "1.0", "2", "3"]


def test_no_parameters_scores_the_estimator_as_it_is():
    assert dial_search({}).fit(X, y).cv_results_["params"] == [{}]
    assert len(dial_search([{}, {"x": [1]}]).fit(X, y).pareto_params_) == 2


def test_alternative_pipelines_leave_the_given_estimators_alone():
    tree, bayes = DecisionTreeClassifier(), GaussianNB()
    pipe = Pipeline([("scale", StandardScaler()), ("model", DummyClassifier())])
    space = [
        {"model": [tree], "model__max_depth": [1, 2, 3]},
        {"model": [bayes], "scale": ["passthrough", None]},
    ]
    search = ParetoSearchCV(pipe, space, scoring=["accuracy", "model_size"], cv=2).fit(X, y)
    assert sorted(tried(search, "model__max_depth")) == [1, 2, 3]
    assert tried(search, "model").count(bayes) == 2
    assert search.cv_results_["param_scale"].mask.sum() == 3
    assert tree.max_depth is None
    assert not any(hasattr(model, "classes_") for model in (tree, bayes))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"space": {"x": (1, 10)}}, TypeError, r"skmoo.Integer\(1, 10\).*\[1, 10\]"),
        ({"space": {"x": (0.1, 1)}}, TypeError, r"skmoo.Real\(0.1, 1\).*\[0.1, 1\]"),
        ({"space": [GRID, {"wast": [0]}]}, ValueError, "Invalid parameter 'wast'"),
        ({"space": {"extra": [Dial(), TREE], "extra__x": [1]}}, ValueError, "parameter 'x'"),
        ({"space": {"extra": [TREE, Dial()], "extra__x": [1]}}, ValueError, "parameter 'x'"),
        ({"space": {"x": []}}, ValueError, r"param_distributions\['x'\]"),
        ({"space": {"x": 3}}, TypeError, r"param_distributions\['x'\]"),
        ({"space": [(0, 1)]}, TypeError, "param_distributions must be a dict"),
        ({"scoring": ["recal"]}, ValueError, "unknown metric 'recal'"),
        ({"scoring": []}, ValueError, "scoring must hold"),
        ({"scoring": [up]}, ValueError, "scoring must hold"),
        ({"scoring": 3}, TypeError, "scoring must be"),
        ({"objectives": ["left"]}, ValueError, "objectives names the unknown metric 'left'"),
        ({"objectives": "up"}, TypeError, "objectives must be a list"),
        ({"constraints": {"left": (0, 1)}}, ValueError, "constraints names the unknown"),
        ({"constraints": {"up": "high"}}, TypeError, r"\(low, high\)"),
        ({"constraints": {"up": (1, 0)}}, ValueError, "low <= high"),
        ({"refit": "left"}, ValueError, "refit must name"),
        ({"refit": {"left": 1}}, ValueError, "refit: .*'left'"),
        ({"refit": 2}, TypeError, "refit must be"),
        ({"refit": [1, 2, 3]}, ValueError, "refit: weights must have"),
        ({"n_iter": 0}, ValueError, "n_iter"),
        ({"batch_size": 0}, ValueError, "batch_size"),
        ({"random_state": "a"}, TypeError, "random_state"),
        ({"error_score": "ignore"}, ValueError, "error_score"),
        ({"cv": []}, ValueError, "cv must yield"),
        ({"optimizer": skmoo.NSGA2}, TypeError, "optimizer must be"),
        ({"optimizer": skmoo.NSGA2(checkpoint="run")}, ValueError, "no checkpoint"),
    ],
)
def test_bad_arguments_fail_before_any_fit(options, error, message):
    search, before = dial_search(**options), Dial.fitted
    with pytest.raises(error, match=message):
        search.fit(X, y)
    assert Dial.fitted == before


@pytest.mark.parametrize("options", [{"refit": "left"}, {"constraints": {"left": (0, 1)}}])
def test_names_that_a_callable_lacks_fail_after_one_batch(options):
    before = Dial.fitted
    with pytest.raises(ValueError, match="'left'"):
        dial_search(scoring=both, batch_size=1, **options).fit(X, y)
    assert Dial.fitted == before + 2


@SCORINGS
@pytest.mark.parametrize("error_score", [np.nan, 5])
def test_the_search_outlasts_whole_batches_of_failures(scoring, error_score):
    stop = Dial.fitted + 16
    search = dial_search(
        fails=lambda *_: Dial.fitted <= stop, scoring=scoring, error_score=error_score
    )
    with pytest.warns(FitFailedWarning, match="8 of 10.*\n  8 x RuntimeError: the dial is stuck"):
        results = search.fit(X, y).cv_results_
    np.testing.assert_equal(results["mean_test_up"][:8], error_score)
    assert search.failures_ == dict.fromkeys(range(8), "RuntimeError: the dial is stuck")
    assert list(results["is_feasible"]) == [False] * 8 + [True] * 2
    assert search.best_index_ >= 8


def test_a_numeric_error_score_makes_up_for_one_fold():
    rows = np.arange(len(X))
    options = {
        "fails": lambda model, X: model.x == 1 and len(X) == 50,
        "cv": [(rows[:50], rows[50:]), (rows[50:], rows[:50])],
        "scoring": {"up": up, "size": "model_size"},
        "refit": "up",
    }
    with pytest.warns(FitFailedWarning):
        excused = dial_search({"x": [0.25, 1.0]}, error_score=0, **options).fit(X, y)
    assert excused.best_score_ == 0.5
    sizes = [excused.cv_results_[f"{k}_test_size"][excused.best_index_] for k in ("split1", "mean")]
    assert sizes[0] == sizes[1] > 0
    with pytest.warns(FitFailedWarning):
        assert dial_search({"x": [0.25, 1.0]}, **options).fit(X, y).best_score_ == 0.25


def test_a_failing_scorer_spares_the_other_scores():
    search = dial_search({"x": [0, 1]}, scoring={"up": up, "inverse": lambda m, X, y: 1 / m.x})
    with pytest.warns(FitFailedWarning, match="1 x ZeroDivisionError"):
        search.fit(X, y)
    assert sorted(search.cv_results_["mean_test_up"]) == [0, 1]
    assert search.pareto_params_ == [{"x": 1}]
    with pytest.raises(ZeroDivisionError):
        search.set_params(error_score="raise").fit(X, y)


@SCORINGS
def test_only_an_all_failed_search_raises(scoring):
    search = dial_search(fails=lambda *_: True, scoring=scoring)
    with pytest.raises(ValueError, match="All 10 candidates failed:\n  10 x RuntimeError: the"):
        search.fit(X, y)
    with pytest.raises(RuntimeError, match="stuck"):
        search.set_params(error_score="raise").fit(X, y)


@pytest.mark.parametrize(("score", "message"), [(np.nan, "No finite score"), ("a", "a number")])
def test_scores_that_are_not_numbers(score, message):
    for scoring in (lambda *_: {"odd": score}, lambda *_: score):
        with pytest.raises(ValueError, match=message):
            dial_search(scoring=scoring).fit(X, y)


def test_ctrl_c_keeps_the_candidates_already_scored():
    def press(*_):
        if Dial.fitted == stop:
            raise KeyboardInterrupt

    stop = Dial.fitted + 14  # The second fold of the seventh candidate, within a batch.
    with pytest.warns(UserWarning, match="interrupted; it keeps the 6 candidates"):
        search = dial_search(fails=press).fit(X, y)
    assert search.cv_results_["params"] == dial_search().fit(X, y).cv_results_["params"][:6]
    assert len(search.predict(X)) == len(X)
    stop = Dial.fitted + 1
    with pytest.raises(KeyboardInterrupt):
        dial_search(fails=press).fit(X, y)


def test_an_error_that_ends_the_search_keeps_the_candidates_too():
    stop = Dial.fitted + 11
    search = dial_search(fails=lambda *_: Dial.fitted == stop, error_score="raise")
    with pytest.raises(RuntimeError, match="are kept"):
        search.fit(X, y)
    assert len(search.cv_results_["params"]) == 5
    assert search.refit_with(True, X, y).best_index_ in search.pareto_indices_


def test_progress_bar_and_summary(capsys):
    search = dial_search(refit="down").fit(X, y)
    assert capsys.readouterr() == ("", "")
    search.set_params(verbose=1, n_iter=10).fit(X, y).summary(3)
    out, err = capsys.readouterr()
    assert "10/10" in err
    counts, title, _, headings, *rows = out.splitlines()
    assert counts == "10 candidates: 10 feasible, 0 infeasible, 0 failed"
    assert title == "5 on the front, 3 shown (* chosen):"
    assert headings.split() == ["up", "(max)", "down", "(max)", "|", "x", "waste"]
    assert rows[-1].split() == ["*", str(search.best_index_), "0", "1", "|", "0", "0"]
