"""ParetoSearchCV among the other parts of scikit-learn, and on joblib's backends."""

import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn import clone, config_context
from sklearn.base import is_classifier, is_regressor
from sklearn.cluster import KMeans
from sklearn.datasets import make_classification
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError, UnsetMetadataPassedError
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import accuracy_score, get_scorer, make_scorer, recall_score
from sklearn.model_selection import GroupKFold, KFold, RandomizedSearchCV, cross_validate
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

import skmoo
from skmoo.integrations import ParetoSearchCV

X, y = make_classification(90, 6, flip_y=0.2, random_state=0)
WEIGHTS = np.random.default_rng(0).uniform(0.1, 5, len(y))
GROUPS = np.arange(len(y)) % 6
C = {"C": [0.01, 1.0]}


def small_search(estimator=None, space=C, **options):
    defaults = {"scoring": ["accuracy", "recall"], "cv": 3, "error_score": "raise"}
    estimator = LogisticRegression() if estimator is None else estimator
    return ParetoSearchCV(estimator, space, random_state=0, **defaults | options)


def assert_scores_as_randomized_search(search, *data, **params):
    options = {"scoring": search.scoring, "cv": search.cv, "n_iter": 2, "refit": False}
    theirs = RandomizedSearchCV(search.estimator, search.param_distributions, **options)
    expected = theirs.fit(*data, **params).cv_results_
    results = search.fit(*data, **params).cv_results_
    order = [results["params"].index(candidate) for candidate in expected["params"]]
    keys = [key for key in expected if key.startswith("split")]
    assert keys
    for key in keys:
        np.testing.assert_allclose(results[key][order], expected[key])


@pytest.mark.parametrize(
    ("estimator", "space", "metric"),
    [(Ridge(), {"alpha": [0.1, 1.0]}, "r2"), (LogisticRegression(), {"C": [0.1, 1]}, "accuracy")],
)
def test_estimator_checks_pass_as_far_as_for_randomized_search(estimator, space, metric):
    search = small_search(estimator, space, scoring=[metric, "model_size"], cv=2)
    with warnings.catch_warnings(action="ignore"):
        results = check_estimator(search, on_fail=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    # scikit-learn expects its own searches to fail these two.
    for name in ("check_supervised_y_2d", "check_requires_y_none"):
        failed.pop(name, None)
    assert len(results) > 40
    assert not failed


def test_methods_and_tags_follow_the_inner_estimator():
    search = small_search()
    assert is_classifier(search)
    assert is_regressor(small_search(Ridge()))
    assert not any(hasattr(search, name) for name in ("transform", "classes_", "n_features_in_"))
    assert not hasattr(small_search(SVC()), "predict_proba")
    with pytest.raises(NotFittedError):
        search.predict(X)
    model = search.fit(X, y).best_estimator_
    for name in ("predict", "predict_proba", "predict_log_proba", "decision_function"):
        np.testing.assert_array_equal(getattr(search, name)(X), getattr(model, name)(X))
    assert (list(search.classes_), search.n_features_in_) == ([0, 1], 6)
    expected = LogisticRegression(**search.best_params_).fit(X, y)
    np.testing.assert_array_equal(model.coef_, expected.coef_)


def test_inside_a_pipeline_inside_cross_validate():
    pipe = make_pipeline(StandardScaler(), small_search())
    results = cross_validate(pipe, X, y, cv=2, scoring=["roc_auc"], return_estimator=True)
    assert (results["test_roc_auc"] > 0.6).all()
    assert all(fitted[-1].pareto_params_ for fitted in results["estimator"])


def test_clone_and_pickle():
    search = small_search(space={"C": skmoo.Real(0.01, 9, log=True)}, n_iter=3).fit(X, y)
    loaded, fresh = pickle.loads(pickle.dumps(search)), clone(search)
    np.testing.assert_array_equal(loaded.predict_proba(X), search.predict_proba(X))
    assert loaded.refit_with("recall", X, y).best_index_ in search.pareto_indices_
    assert not hasattr(fresh, "cv_results_")
    assert fresh.fit(X, y).cv_results_["params"] == search.cv_results_["params"]


@pytest.mark.parametrize("make_cv", [lambda: KFold(3, shuffle=True), lambda: KFold(3).split(X)])
def test_all_candidates_meet_the_same_folds(make_cv):
    space = {"var_smoothing": skmoo.Real(0, 1)}
    search = small_search(GaussianNB(), space, scoring=lambda m, X, y: X.sum(), n_iter=9)
    results = search.set_params(cv=make_cv()).fit(X, y).cv_results_
    assert [len(set(results[f"split{k}_test_score"])) for k in range(3)] == [1, 1, 1]


@pytest.mark.parametrize("convert", [pd.DataFrame, sparse.coo_matrix, np.ndarray.tolist])
def test_kinds_of_input(convert):
    assert_scores_as_randomized_search(small_search(), convert(X), pd.Series(y, index=-GROUPS))


def test_feature_names_are_kept():
    frame = pd.DataFrame(X, columns=list("abcdef"))
    assert list(small_search().fit(frame, y).feature_names_in_) == list("abcdef")


def test_precomputed_kernel():
    search = small_search(SVC(kernel="precomputed"))
    assert get_tags(search).input_tags.pairwise
    assert_scores_as_randomized_search(search, X @ X.T, y)
    with pytest.raises(ValueError, match="square"):
        search.fit(X, y)


def test_without_a_target():
    def tightness(model, X):
        return model.score(X)

    kmeans = KMeans(n_init=1, random_state=0)
    search = small_search(kmeans, {"n_clusters": [2, 5]}, scoring={"a": tightness, "b": None})
    assert_scores_as_randomized_search(search, X)
    assert search.score(X) == search.best_estimator_.score(X)
    scoring = {"likelihood": None, "seconds": "predict_time"}
    reducer = small_search(PCA(), {"n_components": [2]}, scoring=scoring).fit(X)
    assert reducer.inverse_transform(reducer.transform(X)).shape == X.shape


def test_groups():
    assert_scores_as_randomized_search(small_search(cv=GroupKFold(3)), X, y, groups=GROUPS)


def test_sample_weight_reaches_fit_and_the_scorers_that_take_it():
    def plain(truth, predicted):
        return accuracy_score(truth, predicted)

    def custom(model, X, y, sample_weight=None):
        return model.score(X, y, sample_weight)

    train, test = next(KFold(2).split(X))
    scoring = {"named": "accuracy", "own": None, "custom": custom, "plain": make_scorer(plain)}
    search = small_search(space={"C": [1.0]}, scoring=scoring, cv=[(train, test)])
    with pytest.warns(UserWarning, match="plain.* does not support sample_weight") as caught:
        search.fit(X, y, sample_weight=list(WEIGHTS))
    assert sum("sample_weight" in str(warning.message) for warning in caught) == 1
    model = LogisticRegression().fit(X[train], y[train], WEIGHTS[train])
    expected = [model.score(X[test], y[test], WEIGHTS[test])] * 3 + [model.score(X[test], y[test])]
    assert list(search.pareto_scores_[0]) == pytest.approx(expected)
    np.testing.assert_allclose(search.best_estimator_.coef_, model.fit(X, y, WEIGHTS).coef_)
    with pytest.raises(ValueError, match="metadata routing"):
        search.score(X, y, sample_weight=WEIGHTS)


@config_context(enable_metadata_routing=True)
def test_metadata_routing():
    model = LogisticRegression().set_fit_request(sample_weight="fit_weight")
    scoring = {
        "recall": make_scorer(recall_score).set_score_request(sample_weight="score_weight"),
        "accuracy": get_scorer("accuracy").set_score_request(sample_weight=False),
    }
    params = {"fit_weight": WEIGHTS, "score_weight": WEIGHTS[::-1], "groups": GROUPS}
    search = small_search(model, scoring=scoring, cv=GroupKFold(2))
    assert_scores_as_randomized_search(search, X, y, **params)
    expected = recall_score(y, search.predict(X), sample_weight=WEIGHTS)
    assert search.score(X, y, score_weight=WEIGHTS) == expected
    refitted = search.refit_with(0, X, y, **params).best_estimator_
    expected = LogisticRegression(**search.best_params_).fit(X, y, WEIGHTS)
    np.testing.assert_allclose(refitted.coef_, expected.coef_)
    nested = cross_validate(search, X, y, cv=GroupKFold(2), params=params, error_score="raise")
    assert np.isfinite(nested["test_score"]).all()
    undecided = LogisticRegression().set_fit_request(sample_weight=None)
    with pytest.raises(UnsetMetadataPassedError):
        small_search(undecided).fit(X, y, sample_weight=WEIGHTS)


def fingerprint(**options):
    pipe = make_pipeline(StandardScaler(), DecisionTreeClassifier(random_state=0))
    space = {"decisiontreeclassifier__ccp_alpha": skmoo.Real(1e-3, 0.1, log=True)}
    search = small_search(pipe, space, scoring=["accuracy", "model_size"], n_iter=18, **options)
    results = search.fit(X, y).cv_results_
    return results["params"], list(results["mean_test_model_size"]), search.best_index_


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
@pytest.mark.slow
def test_one_seed_gives_one_result_on_every_backend(backend):
    with joblib.parallel_config(backend):
        parallel = fingerprint(n_jobs=2)
    assert parallel == fingerprint()


@pytest.mark.slow
def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.Client(processes=False, n_workers=1, threads_per_worker=2, **options) as client,
        distributed.get_task_stream(client) as stream,
        joblib.parallel_config("dask"),
    ):
        parallel = fingerprint(n_jobs=-1)
    assert stream.data
    assert parallel == fingerprint()
