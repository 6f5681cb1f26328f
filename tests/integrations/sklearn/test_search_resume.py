"""The search's checkpoint, time limit and initial candidates."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn import clone
from sklearn.datasets import load_wine
from sklearn.model_selection import KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder
from sklearn.tree import DecisionTreeClassifier

import skmoo
from skmoo.integrations import ParetoSearchCV

X, y = load_wine(return_X_y=True)
SPACE = {"max_depth": [1, 2, 3, 4, 6], "ccp_alpha": skmoo.Real(1e-3, 0.3, log=True)}
INITIAL = [{}, {"max_depth": 2, "ccp_alpha": 0.01}]
FITS = {"done": [], "most": 999}


class Tree(DecisionTreeClassifier):
    def fit(self, X, y):
        if len(FITS["done"]) == FITS["most"]:
            raise SystemExit
        FITS["done"].append((self.max_depth, self.ccp_alpha, X.tobytes()))
        return super().fit(X, y)


@pytest.fixture(autouse=True)
def fits():
    FITS.update(done=[], most=999)
    return FITS["done"]


def search(**options):
    defaults = {"scoring": ["accuracy", "model_size"], "n_iter": 11, "cv": 3, "refit": False}
    defaults |= {"optimizer": skmoo.NSGA2(pop_size=4), "random_state": 0}
    return ParetoSearchCV(options.pop("tree", Tree(random_state=0)), SPACE, **defaults | options)


@pytest.mark.parametrize("initial", [None, INITIAL])
@pytest.mark.parametrize("is_seeded", [True, False])
def test_a_resumed_search_fits_nothing_twice_on_the_same_folds(path, fits, initial, is_seeded):
    options = {"initial_params": initial}
    options |= {} if is_seeded else {"random_state": None, "cv": KFold(3, shuffle=True)}
    for FITS["most"] in (1, 5, 16, 26):
        with pytest.raises(SystemExit):
            search(checkpoint=path, **options).fit(X, y)
    FITS["most"] = 999
    resumed, again = (search(checkpoint=path, **options).fit(X, y) for _ in range(2))
    assert len(set(fits)) == len(fits) == 33 and len({fit[2] for fit in fits}) == 3
    for other in [again, search(**options).fit(X, y)][: 1 + is_seeded]:
        assert resumed.cv_results_["params"] == other.cv_results_["params"]
        assert_array_equal(resumed.pareto_scores_, other.pareto_scores_)
    if not initial:
        assert_array_equal(skmoo.load(path).pareto_F_, resumed.pareto_scores_)


def two_scores(tree, X, y):
    return {"accuracy": tree.score(X, y), "leaves": -tree.get_n_leaves()}


def test_the_checkpoint_of_a_callable_scoring_has_the_scores_in_their_own_signs(path, fits):
    search(checkpoint=path, scoring=two_scores, n_iter=4).fit(X, y)
    resumed = search(checkpoint=path, scoring=two_scores).fit(X, y)
    assert len(fits) == 33 and (resumed.pareto_scores_[:, 0] > 0).all()
    assert_array_equal(skmoo.load(path).pareto_F_, resumed.pareto_scores_)


@pytest.mark.parametrize(
    ("change", "data", "cause"),
    [
        ({}, (X + np.eye(*X.shape), y), "other data"),
        ({}, (X, y[::-1]), "other data"),
        ({"scoring": ["f1_macro", "model_size"]}, (X, y), "other objectives"),
        ({"constraints": {"recall_macro": 0.5}}, (X, y), "other metrics"),
        ({"cv": 4}, (X, y), "other folds"),
        ({"cv": KFold(3, shuffle=True, random_state=0)}, (X, y), "other folds"),
        ({"tree": Tree(criterion="entropy")}, (X, y), "other parameters"),
    ],
)
def test_another_searchs_file_is_refused(path, fits, change, data, cause):
    search(checkpoint=path, n_iter=2).fit(X, y)
    with pytest.raises(ValueError, match=cause):
        search(checkpoint=path, **change).fit(*data)
    assert len(search(checkpoint=path, n_iter=3).fit(X, y).cv_results_["params"]) * 3 == len(fits)


def test_initial_params_come_first_and_count():
    fitted = search(initial_params=[*INITIAL, {}]).fit(X, y)
    assert fitted.cv_results_["params"][:2] == INITIAL and len(fitted.cv_results_["params"]) == 11
    with pytest.raises(ValueError, match="initial_params has a name"):
        search(initial_params=[{"depth": 1}]).fit(X, y)


def test_max_time_leaves_one_candidate_and_a_model():
    fitted = search(max_time=0, refit=True).fit(X, y)
    assert len(fitted.cv_results_["params"]) == 1 and len(fitted.predict(X)) == len(y)


def test_a_pipeline_on_text_resumes_with_another_string_type(path, fits):
    frame = pd.DataFrame({"kind": np.where(X[:, 0] > 13, "strong", "weak")}, dtype=object)
    steps = make_pipeline(OneHotEncoder(), Tree())
    options = {"scoring": ["accuracy", "model_size"], "cv": 2, "refit": False, "checkpoint": path}
    steps.set_params(onehotencoder__sparse_output=False)
    for data in (frame, frame.astype("string")):
        ParetoSearchCV(steps, {"tree__max_depth": [1, 2]}, **options).fit(data, y)
    assert len(fits) == 4


def test_an_edited_scorer_is_refused_and_its_count_of_calls_is_no_edit(path):
    calls, price = [], 1

    def leaves(tree, X, y):
        calls.append(tree)
        return -price * tree.get_n_leaves()

    scoring = {"accuracy": "accuracy", "leaves": leaves}
    for n_iter in (2, 2, 3):
        search(checkpoint=path, scoring=scoring, n_iter=n_iter).fit(X, y)
    assert len(calls) == 9
    price = 2
    with pytest.raises(ValueError, match=r"other metrics \(see scoring/leaves/reads/price"):
        search(checkpoint=path, scoring=scoring).fit(X, y)


def test_an_edited_function_among_the_choices_is_refused(path):
    def fit(function):
        steps = make_pipeline(FunctionTransformer(), Tree())
        space = {"functiontransformer__func": [None, function]}
        ParetoSearchCV(steps, space, cv=2, checkpoint=path).fit(X, y)

    fit(lambda X: X[:, :2])
    fit(lambda X: X[:, :2])
    with pytest.raises(ValueError, match="other choices"):
        fit(lambda X: X[:, :3])


def test_a_splitter_that_an_upgrade_has_changed_meets_the_stored_folds(path, fits, monkeypatch):
    search(checkpoint=path, n_iter=2, cv=KFold(3)).fit(X, y)
    split = KFold.split
    monkeypatch.setattr(KFold, "split", lambda *args, **kw: list(split(*args, **kw))[::-1])
    search(checkpoint=path, n_iter=3, cv=KFold(3)).fit(X, y)
    assert [fit[2] for fit in fits[6:]] == [fit[2] for fit in fits[:3]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("backend", ["sequential", "threading", "loky"])
@pytest.mark.slow
def test_every_outer_fold_scores_and_resumes(path, backend):
    def outer(checkpoint):
        tree = DecisionTreeClassifier(random_state=0)
        inner = search(tree=tree, checkpoint=checkpoint, n_iter=2, refit=True)
        return cross_validate(inner, X, y, cv=3, return_estimator=True, error_score="raise")

    with joblib.parallel_config(backend, n_jobs=2):
        first = outer(path)
    again = outer(path)
    assert_array_equal(first["test_score"], outer(None)["test_score"])
    assert {fitted.checkpoint_ for fitted in again["estimator"]} == set(path.parent.glob("*.db"))
    for one, other in zip(first["estimator"], again["estimator"], strict=True):
        assert_array_equal(one.cv_results_["mean_fit_time"], other.cv_results_["mean_fit_time"])


def test_a_clone_with_other_settings_warns_and_has_its_own_file(path, fits):
    first = clone(search(checkpoint=path, n_iter=2)).fit(X, y)
    with pytest.warns(UserWarning, match="starts afresh.*other folds"):
        second = clone(first).set_params(cv=2).fit(X, y)
    assert first.checkpoint_ == path != second.checkpoint_ == clone(second).fit(X, y).checkpoint_
    assert len(fits) == 6 + 4
    with pytest.raises(ValueError, match="folder that exists"):
        clone(search(checkpoint=path.parent / "no" / "run.db")).fit(X, y)
