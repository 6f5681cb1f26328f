"""What works in RandomizedSearchCV works alike, and what works in predict does too."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import config_context
from sklearn.base import BaseEstimator
from sklearn.datasets import load_wine
from sklearn.metrics import accuracy_score, make_scorer
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV

X, y = load_wine(return_X_y=True)
pytestmark = pytest.mark.filterwarnings("error")


class Echo(BaseEstimator):
    def __init__(self, v=None):
        self.v = v

    def fit(self, X, y):
        return self

    def score(self, X, y):
        return self.v if isinstance(self.v, int | float) else 0


def search(space, **options):
    defaults = {"cv": 2, "random_state": 0, "optimizer": skmoo.NSGA2(pop_size=6), "n_iter": 40}
    return ParetoSearchCV(Echo(), space, **defaults | options).fit(X, y)


def tried(*variables):
    return [p["v"] for p in search([{"v": v} for v in variables]).cv_results_["params"]]


@pytest.mark.parametrize(
    ("branches", "count"),
    [
        ([[lambda: 0], [lambda: 1]], 2),
        ([[1], [1.0], [True], ["1"]], 4),
        ([[{0: 1}, {0: 1}], [{0: 1}, {0: 2}]], 2),
        ([[1, 2, 3], [2, 3, 4], range(3, 7), [6]], 6),
    ],
)
def test_alternatives_are_told_apart_by_identity_or_equality(branches, count):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The choices of 'v' repeat")
        assert len(tried(*branches)) == count


@pytest.mark.parametrize(
    "prior",
    [
        stats.uniform(0, 1),
        stats.loguniform(0.1, 1),
        stats.norm,
        stats.pareto(1),
        stats.poisson(3),
        stats.zipf(2),
        stats.binom(40, 0.5),
    ],
)
def test_a_distribution_is_searched_without_its_ends(prior):
    values = tried(prior)
    assert prior.ppf(0.0009) <= min(values) < max(values) <= prior.ppf(0.9991)


def test_a_table_of_values_and_a_distribution_of_vectors():
    table = stats.rv_discrete(values=([0.01, 0.1, 2.5], [0.0001, 0.3, 0.6999]))
    assert sorted(tried(table)) == sorted(tried(table())) == [0.01, 0.1, 2.5]
    assert {np.shape(v) for v in tried(stats.uniform([0, 5], 1))} == {(2,)}


def test_one_metric():
    assert search({"v": [1, 2, 3]}, refit="anything").best_params_ == {"v": 3}
    second = search({"v": [1, 2, 3]}, refit=lambda results: results["rank_test_score"].argsort()[1])
    assert second.best_params_ == {"v": 2}


def up_and_down(model, X, y):
    return {"up": model.v, "down": -model.v}


@pytest.mark.parametrize("weights", [[4, 1], np.array([4, 1]), pd.Series({"down": 1, "up": 4})])
def test_weights_take_the_forms_of_predict(weights):
    fitted = search({"v": range(11)}, scoring=up_and_down, refit=weights)
    assert fitted.best_params_ == skmoo.load(fitted).predict(weights) == {"v": 8}
    assert fitted.refit_with("down", X, y).refit_with(weights, X, y).best_estimator_.v == 8


@pytest.mark.parametrize("constraints", [{"down": -3}, {1: -3}, pd.Series({"up": (None, 3)})])
def test_constraints_take_the_forms_of_limits(constraints):
    fitted = search({"v": range(6)}, scoring=up_and_down, constraints=constraints)
    assert fitted.pareto_scores_[:, 0].tolist() == [3, 2, 1, 0]


def test_a_refitted_model_that_breaks_its_bound_is_reported():
    options = {"constraints": {"model_size": 15_000}, "cv": 2}
    with pytest.warns(UserWarning, match="Fitted on all data.*model_size.*bound of 15000"):
        ParetoSearchCV(KNeighborsClassifier(algorithm="brute"), {}, **options).fit(X, y)


def test_the_front_is_scored_on_held_out_data():
    models = {"n_neighbors": [1, 5, 40], "algorithm": ["brute", "kd_tree"]}
    fitted = ParetoSearchCV(
        KNeighborsClassifier(), models, scoring=["accuracy", "model_size"], cv=2
    )
    scores = fitted.fit(X, y).score_front(X[::2], y[::2], X[1::2], y[1::2])
    refitted = [KNeighborsClassifier(**p).fit(X[::2], y[::2]) for p in fitted.pareto_params_]
    assert scores[:, 0].tolist() == [model.score(X[1::2], y[1::2]) for model in refitted]
    assert (
        scores.shape == fitted.pareto_scores_.shape
        and fitted.best_estimator_.n_samples_fit_ == len(X)
    )


def test_latency_times_one_row():
    class Counting(Echo):
        def predict(self, X):
            shapes.add(X.shape)

    shapes = set()
    fitted = ParetoSearchCV(Counting(), {"v": [1]}, scoring=["latency"], cv=2).fit(
        pd.DataFrame(X), y
    )
    assert shapes == {(1, X.shape[1])} and fitted.pareto_scores_.min() > 0


@pytest.mark.parametrize("is_routed", [False, True])
def test_score_front_gives_each_side_its_own_weights(is_routed):
    w, w_test = np.random.default_rng(0).random((2, 40)) ** 4
    train, test = (X[:80:2], y[:80:2]), (X[1:80:2], np.arange(40) % 2)
    model = GaussianNB().fit(*train, sample_weight=w)
    with config_context(enable_metadata_routing=is_routed):
        bayes, scorer = GaussianNB(), make_scorer(accuracy_score)
        if is_routed:
            bayes.set_fit_request(sample_weight=True)
            scorer.set_score_request(sample_weight=True)
        fitted = ParetoSearchCV(bayes, {}, scoring={"hits": scorer}, cv=2).fit(X, y)
        own = fitted.score_front(
            *train, *test, sample_weight=w, test_params={"sample_weight": w_test}
        )
        assert own == model.score(*test, w_test) != model.score(*test)
        assert fitted.score_front(*train, *train, sample_weight=w) == model.score(*train, w)
        with pytest.warns(UserWarning, match="test_params={'sample_weight'"):
            assert fitted.score_front(*train, *test, sample_weight=w) == model.score(*test)
        with pytest.raises((TypeError, ValueError), match="weigth"):
            fitted.score_front(*train, *test, test_params={"weigth": w_test})


def test_score_front_routes_what_only_a_scorer_asks_for():
    def total(y_true, y_pred, *, group, factor):
        return factor * group.sum()

    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(total).set_score_request(group="site", factor=True)
        fitted = ParetoSearchCV(GaussianNB(), {}, scoring={"total": scorer, "hits": "accuracy"})
        given = {"site": np.ones(len(y)), "factor": 2}
        fitted.fit(X, y, **given)
        scores = fitted.score_front(X, y, X[:3], y[:3], test_params={"site": np.ones(3)}, **given)
    assert scores[0, 0] == 6
