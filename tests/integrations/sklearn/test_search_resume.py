"""The search's checkpoint, time limit and initial candidates."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_wine
from sklearn.model_selection import KFold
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
